"""The premium study on a grid of rates: every result without sampling noise.

The fair fee is solved on the coarsest grid. Each finer grid corrects it by Newton's steps, until
two grids agree. The finer one is reported, and their difference stands for its error.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from models.contract import PENALTY_LIMIT
from models.premium import fair
from models.premium.case import PremiumCase, PremiumOutcome
from models.premium.distribution import risk
from models.premium.estimates import by_month
from models.premium.fair import PRECISION, fair_penalty, first_zero, with_fee
from models.premium.outcome import outcome_of, unsolved
from models.premium.passage import Chain, Passage
from models.premium.schedule import premium_worth
from models.premium.terms import PREMIUM_LIMIT, lowest_premium
from models.results import Array, Estimate, Estimates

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
    case: PremiumCase


class Level(NamedTuple):
    """What one grid says."""

    fee: float
    mean: float
    shortfall: float
    value_at_risk: float
    quantiles: Array
    share: Array  # over the month of the decision, T for never


def price(case: PremiumCase) -> PremiumOutcome:
    """Value one cell.

    >>> from models.borrower import Behaviour
    >>> round(price(PremiumCase(behaviour=Behaviour(differential=0.006))).premium.value * 1e4, 1)
    29.2
    """
    chain = Chain(case, REFINEMENTS[0])
    root = fair_fee(case, chain)
    if isinstance(root, str):
        return outcome_of(case, unsolved(case, root) | _timing_at_any_premium(case, chain))
    case, worth, spread = root.case, premium_worth(case), case.behaviour.spread
    coarse = fine = _level(root, chain)
    errors = LEAST_ERROR * np.array([(case.fees.premium == "fair") / worth, 1, 1])
    settled = timed = True  # a certain rate needs no second grid
    for refinement in REFINEMENTS[1:] if chain.grid.nodes > 1 else ():
        coarse, fine = fine, _level(root._replace(fee=fine.fee), Chain(case, refinement))
        moved = abs(fine.fee - coarse.fee)
        profit = abs(fine.mean - coarse.mean) + moved * abs(root.slope) + LEAST_ERROR
        premium = max(moved, profit / worth) if case.fees.premium == "fair" else 0.0
        errors = np.array([premium, profit, abs(fine.shortfall - coarse.shortfall) + profit])
        settled = profit < PREMIUM_GOAL * worth and errors[2] < SHORTFALL_GOAL
        timed = bool(abs(_times(case, fine.share - coarse.share)[2:]).max() < TIMING_GOAL)
        if settled and timed:
            break
    if chain.grid.nodes > 1:
        # The tail's edge falls anywhere between nodes and values of X, so it converges unevenly.
        errors[2] = 2 * errors[2] + (SPREAD_ERROR * abs(fine.shortfall) if spread else 0.0)
    names = "premium_error", "expected_profit_error", "expected_shortfall_error"
    results = {
        "fee": Estimate(fine.fee),
        "expected_profit": Estimate(fine.mean),
        "expected_shortfall": Estimate(fine.shortfall),
        "value_at_risk": Estimate(fine.value_at_risk),
        "profit_quantile": fine.quantiles,
        "warnings": (UNRESOLVED,) if not settled else () if timed else (ROUGH_TIMING,),
        **dict(zip(names, errors.tolist(), strict=True)),
    }
    return outcome_of(case, results | _timing(case, fine.share))


def _mean_profit(case: PremiumCase, chain: Chain) -> Callable[[float], float]:
    @cache
    def mean(fee: float) -> float:
        trial = with_fee(case, fee)
        return chain.mean(trial, chain.walk(trial))

    return mean


def fair_fee(case: PremiumCase, chain: Chain) -> Root | str:
    """The fair fee, or why there is none."""
    if case.fees.unknown == "penalty":
        return _penalty_root(case, chain)
    if case.fees.unknown != "premium":
        return Root(0.0, 1.0 if case.fees.unknown else 0.0, case)
    mean, bottom, worth = _mean_profit(case, chain), lowest_premium(case), premium_worth(case)
    if bottom == -PREMIUM_LIMIT and mean(bottom) > 0:
        return fair.ALWAYS_A_PROFIT
    premium = first_zero(mean, bottom, worth)
    if premium is None:
        return fair.ALWAYS_A_LOSS
    if abs(mean(premium)) > PRECISION * worth:
        return fair.JUMPS
    return Root(premium, _slope(mean, premium), case)


def _penalty_root(case: PremiumCase, chain: Chain) -> Root | str:
    @cache
    def mean_of(trial: PremiumCase) -> float:
        return chain.mean(trial, chain.walk(trial))

    found = fair_penalty(case, mean_of, lambda trial: _shares(chain.walk(trial))[-1] > 1 - FEWEST)
    if isinstance(found, str):
        return found
    held, penalty = found

    def mean(fee: float) -> float:
        return mean_of(with_fee(held, fee))

    if penalty > 0 and abs(mean(penalty)) > PRECISION:
        return fair.PENALTY_JUMPS
    return Root(penalty, _slope(mean, penalty), held)


def _slope(mean: Callable[[float], float], fee: float) -> float:
    other = fee + (10 * PRECISION if fee < PREMIUM_LIMIT / 2 else -10 * PRECISION)
    return (mean(other) - mean(fee)) / (other - fee)


def _level(root: Root, chain: Chain) -> Level:
    """The results on one grid, at the fee that is fair on it."""
    fee, slope, case = root
    if case.fees.upfront == "fair":  # it moves nobody, and adds the same to every profit
        free = _level(Root(0.0, 0.0, with_fee(case, 0.0)), chain)
        loss = 0.0 - free.mean
        shortfall, value_at_risk = free.shortfall - loss, free.value_at_risk - loss
        return Level(loss, 0.0, shortfall, value_at_risk, free.quantiles + loss, free.share)
    penalty = case.fees.penalty == "fair"
    lowest, highest = (0.0, PENALTY_LIMIT) if penalty else (-PREMIUM_LIMIT, PREMIUM_LIMIT)
    trial = with_fee(case, fee)
    for steps_left in range(NEWTON_STEPS, -1, -1):
        passage = chain.walk(trial, with_cells=True)
        mean = chain.mean(trial, passage)
        solved = chain.refinement == REFINEMENTS[0] or abs(mean) < LEAST_ERROR / 100
        if solved or slope <= 0 or not steps_left:
            break
        before, fee = fee, min(max(fee - mean / slope, lowest), highest)
        trial = with_fee(case, fee)
        if abs(fee - before) < PREMIUM_GOAL:  # too little to be worth another walk
            mean = chain.mean(trial, passage)
            break
    return Level(fee, mean, *risk(trial, chain, passage), _shares(passage))


def _shares(passage: Passage) -> Array:
    return passage.sums[0, :, 0]


def _times(case: PremiumCase, share: Array) -> Array:
    """The chance of refinancing, its mean time, and then its chance in each year."""
    return by_month(case.mortgage.fixed_months, case.behaviour.lag_months)[0] @ share


def _timing(case: PremiumCase, share: Array) -> dict[str, Any]:
    means = np.maximum(_times(case, share), 0.0)
    return {
        "refinance_probability": Estimate(min(float(means[0]), 1.0)),
        "refinance_time": Estimate(float(means[1])),
        "refinance_distribution": Estimates(means[2:], np.zeros(len(means) - 2)),
    }


def _timing_at_any_premium(case: PremiumCase, chain: Chain) -> dict[str, Any]:
    """When borrowers refinance, if no premium is fair and none would move them."""
    if case.fees.premium != "fair":
        return {}
    ends = lowest_premium(case), PREMIUM_LIMIT
    low, high = (_shares(chain.walk(with_fee(case, premium))) for premium in ends)
    return _timing(case, low) if np.abs(high - low).max() < LEAST_ERROR else {}
