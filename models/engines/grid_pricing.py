"""A deal on a grid of rates: its fair fee and every result without sampling noise.

The fair fee is solved on the coarsest grid. Each finer grid corrects it by Newton's steps, until
two grids agree. The finer one is reported, and their difference stands for its error.

Each grid is 1.5 times as fine as the last, in the rate and in X. Two to four are used, until they
meet the three goals below. On each, the rule's threshold (`rules`) moves the running loans forwards
for each X (`forward`), and `distribution` turns that into the profit's law.

    premium_error              the change in a fair premium; 0 for a given one
    expected_profit_error      the change in the mean profit at one fee, and so in a fair upfront
    expected_shortfall_error   twice the sum of that and the change in the shortfall; with a
                               spread, plus 0.1% of the shortfall

They leave out the error of the rule itself, which both engines take from the coarsest grid.
Quantiles are least exact with a spread, which also takes a pass for each of dozens of values of X.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from models.contract.fees import PENALTY_LIMIT, PREMIUM_LIMIT
from models.engines import fair
from models.engines.deal import Deal, lowest_premium
from models.engines.distribution import Pricer, risk
from models.engines.fair import PRECISION, D, fair_penalty
from models.engines.tails import timing_results, timing_weights
from models.results import Array, Estimate

REFINEMENTS = (1.0, 1.5, 2.25, 3.375)
NEWTON_STEPS = 4
PREMIUM_GOAL = 3e-6  # two grids agree if their profits differ by less than this premium is worth,
SHORTFALL_GOAL = 2e-4  # their shortfalls by less than this share of the principal,
TIMING_GOAL = 1e-3  # and each year's chance of refinancing by less than this
LEAST_ERROR = 1e-7  # of the principal, for the series, and since two grids can agree by chance
SPREAD_ERROR = 1e-3  # of the shortfall: what the quadrature over X can hide from two grids
FEWEST = 2e-4  # with a smaller chance of refinancing, a penalty deters and does not pay

UNRESOLVED = (
    "The finest grid did not settle: see premium_error, expected_profit_error and "
    "expected_shortfall_error."
)
ROUGH_TIMING = (
    f"On the two finest grids, a year of refinance_distribution differs by over {TIMING_GOAL:.1%}: "
    "compare with simulation.engine=monte_carlo."
)


class Root(NamedTuple):
    """A fair fee, the slope of the mean profit there, and the case that it belongs to."""

    fee: float
    slope: float
    case: Deal


class Level(NamedTuple):
    """What one grid says."""

    fee: float
    expected_profit: float
    expected_shortfall: float
    value_at_risk: float
    quantiles: Array
    share: Array  # over the month of the decision, T for never


def price(case: D, alpha: float = 0.05) -> tuple[D, dict[str, Any]]:
    """The deal with the differential that belongs to its fair fee, and its results by name.

    That fee is among them as "fee", and the tail has the share `alpha`.
    """
    pricer = Pricer(case, REFINEMENTS[0])
    root = fair_fee(case, pricer)
    if isinstance(root, str):
        return case, {"no_solution": root, **_timing_at_any_premium(case, pricer)}
    case = replace(case, behaviour=root.case.behaviour)
    worth, spread = case.premium_worth, case.behaviour.spread
    coarse = fine = _level(root, pricer, alpha)
    errors = LEAST_ERROR * np.array([(case.fees.premium == "fair") / worth, 1, 1])
    settled = timed = True  # a certain rate needs no second grid
    for refinement in REFINEMENTS[1:] if pricer.grid.nodes > 1 else ():
        coarse, fine = fine, _level(root._replace(fee=fine.fee), Pricer(case, refinement), alpha)
        moved = abs(fine.fee - coarse.fee)
        profit = abs(fine.expected_profit - coarse.expected_profit)
        profit += moved * abs(root.slope) + LEAST_ERROR
        premium = max(moved, profit / worth) if case.fees.premium == "fair" else 0.0
        tail = abs(fine.expected_shortfall - coarse.expected_shortfall) + profit
        errors = np.array([premium, profit, tail])
        settled = profit < PREMIUM_GOAL * worth and tail < SHORTFALL_GOAL
        timed = bool(abs(_timing(case, fine.share - coarse.share)[2:]).max() < TIMING_GOAL)
        if settled and timed:
            break
    if pricer.grid.nodes > 1:
        # The tail's edge falls anywhere between nodes and values of X, so it converges unevenly.
        errors[2] = 2 * errors[2] + (SPREAD_ERROR * abs(fine.expected_shortfall) if spread else 0.0)
    names = "premium_error", "expected_profit_error", "expected_shortfall_error"
    means = _timing(case, fine.share)
    return case, {
        **dict(zip(Level._fields[:4], map(Estimate, fine[:4]), strict=True)),
        **dict(zip(names, errors.tolist(), strict=True)),
        **timing_results(means, np.zeros_like(means)),
        "profit_quantile": fine.quantiles,
        "warnings": (UNRESOLVED,) if not settled else () if timed else (ROUGH_TIMING,),
    }


def fair_fee(case: Deal, pricer: Pricer) -> Root | str:
    """The fair fee, or why there is none."""

    @cache
    def mean_of(trial: Deal) -> float:
        return pricer.mean(trial, pricer.walk(trial))

    def mean(fee: float) -> float:
        return mean_of(case.with_fee(fee))

    if case.fees.unknown == "premium":
        fee = fair.fair_premium(case, mean, fair.TOLERANCE)
        if isinstance(fee, str):
            return fee
        if abs(mean(fee)) > PRECISION * case.premium_worth:
            return fair.JUMPS
    elif case.fees.unknown == "penalty":
        found = fair_penalty(case, mean_of, lambda deal: pricer.walk(deal).share[-1] > 1 - FEWEST)
        if isinstance(found, str):
            return found
        case, fee = found
        if fee > 0 and abs(mean(fee)) > PRECISION:
            return fair.PENALTY_JUMPS
    else:
        return Root(0.0, 1.0 if case.fees.unknown else 0.0, case)
    return Root(fee, _slope(mean, fee), case)


def _slope(mean: Callable[[float], float], fee: float) -> float:
    other = fee + (10 * PRECISION if fee < PREMIUM_LIMIT / 2 else -10 * PRECISION)
    return (mean(other) - mean(fee)) / (other - fee)


def _level(root: Root, pricer: Pricer, alpha: float) -> Level:
    """The results on one grid, at the fee that is fair on it."""
    fee, slope, case = root
    if case.fees.upfront == "fair":  # it moves nobody, and adds the same to every profit
        free = _level(Root(0.0, 0.0, case.with_fee(0.0)), pricer, alpha)
        loss = 0.0 - free.expected_profit
        shortfall, value_at_risk = free.expected_shortfall - loss, free.value_at_risk - loss
        return Level(loss, 0.0, shortfall, value_at_risk, free.quantiles + loss, free.share)
    penalty = case.fees.penalty == "fair"
    lowest, highest = (0.0, PENALTY_LIMIT) if penalty else (-PREMIUM_LIMIT, PREMIUM_LIMIT)
    trial = case.with_fee(fee)
    for steps_left in range(NEWTON_STEPS, -1, -1):
        passage = pricer.walk(trial, with_cells=True)
        mean = pricer.mean(trial, passage)
        solved = pricer.refinement == REFINEMENTS[0] or abs(mean) < LEAST_ERROR / 100
        if solved or slope <= 0 or not steps_left:
            break
        before, fee = fee, min(max(fee - mean / slope, lowest), highest)
        trial = case.with_fee(fee)
        if abs(fee - before) < PREMIUM_GOAL:  # too little to be worth another walk
            mean = pricer.mean(trial, passage)
            break
    return Level(fee, mean, *risk(trial, pricer, passage, alpha), passage.share)


def _timing(case: Deal, share: Array) -> Array:
    """The chance of refinancing, its mean time, and then its chance in each year."""
    return timing_weights(case.horizon, case.behaviour.lag_months)[0] @ share


def _timing_at_any_premium(case: Deal, pricer: Pricer) -> dict[str, Any]:
    """When borrowers refinance, if no premium is fair and none would move them."""
    if case.fees.premium != "fair":
        return {}
    low, high = (pricer.walk(case.with_fee(p)).share for p in (lowest_premium(case), PREMIUM_LIMIT))
    means, unmoved = _timing(case, low), abs(high - low).max() < LEAST_ERROR
    return timing_results(means, np.zeros_like(means)) if unmoved else {}
