"""The premium study by simulation (Caspari 2018, chapter 5).

`simulate` reduces a range of paths to the month and the rate of each decision, for many cells at
once. `summarise` solves for the fair fee and measures the risk, from the ranges of all paths. A
cell's result depends neither on the other cells nor on where the ranges were cut.

Where the decisions depend on the fair fee itself, `simulate` records nothing, and `summarise`
simulates all paths at each trial value, with the same shocks.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from statistics import NormalDist
from typing import Any

import numpy as np

from models.contract.fees import PENALTY_LIMIT, PREMIUM_LIMIT
from models.engines import fair
from models.engines.deal import Deal, market_limits, term_discount
from models.engines.fair import PRECISION, TOLERANCE, fair_penalty
from models.engines.frictions import frictions_of
from models.engines.rules import rule_of
from models.engines.search import Rule, band
from models.parameters import InputError
from models.premium.case import PremiumCase, PremiumOutcome
from models.premium.decisions import Borrowers, Paths, decide
from models.premium.estimates import Search, estimates, timing
from models.premium.outcome import bottom_of, fee_moves_decisions, outcome_of, without_borrower
from models.premium.sample import NO_RECORD, Record, Records, Sample, Valuation
from models.simulation import FEWEST_TAIL_PATHS

STAIRS = 0.005  # a change in the penalty that spans several steps of a calibrated differential


def price(case: PremiumCase) -> PremiumOutcome:
    """Value one cell.

    >>> from models.borrower import Behaviour
    >>> round(price(PremiumCase(behaviour=Behaviour(differential=0.006))).premium.value * 1e4)
    29
    """
    return summarise([case], [simulate([case], 0, case.simulation.paths)])[0]


def simulate(cases: Sequence[PremiumCase], start: int, stop: int) -> Records:
    """The decisions on paths start..stop. Cells share what they can of paths and thresholds."""
    if not 0 <= start <= stop:
        raise InputError(f"Paths {start}..{stop} are no range from 0 up. Example: 0..1000")
    groups: dict[Any, dict[Deal, list[int]]] = {}
    for index, case in enumerate(cases):
        if fee_moves_decisions(case):
            continue
        by_rule = groups.setdefault((case.rates, case.simulation.seed), {})
        by_rule.setdefault(without_borrower(case), []).append(index)

    found: dict[int, Record] = {}
    for (rates, seed), by_rule in groups.items():
        order = [index for indices in by_rule.values() for index in indices]
        members = [cases[index] for index in order]
        cells = Borrowers(
            rule=np.array([n for n, indices in enumerate(by_rule.values()) for _ in indices]),
            months=np.array([case.horizon for case in members]),
            bias=np.array([case.behaviour.bias for case in members], np.float32),
            spread=np.array([case.behaviour.spread for case in members], np.float32),
            inert=np.array([_score(case.behaviour.inert) for case in members], np.float32),
            bottom=np.array([bottom_of(case) for case in members], np.float32),
        )
        step = rates.step(int(cells.months.max()))
        rules = [_rule(case) for case in by_rule]
        frictions = frictions_of(list(by_rule), [bottom_of(case) for case in by_rule])
        decisions = decide(Paths(step, float(rates.r0), seed, start, stop), rules, frictions, cells)
        found.update(zip(order, decisions, strict=True))
    return Records(start, stop, tuple(found.get(index, NO_RECORD) for index in range(len(cases))))


def summarise(cases: Sequence[PremiumCase], parts: Sequence[Records]) -> list[PremiumOutcome]:
    """Each cell's results, from the records of all its paths in order."""
    ranges = [(part.start, part.stop) for part in parts]
    for case in cases:
        if [0, *(stop for _, stop in ranges)] != [*(a for a, _ in ranges), case.simulation.paths]:
            raise InputError(
                f"The parts hold the paths {ranges}, and must cover simulation.paths="
                f"{case.simulation.paths} in order. Example: [(0, {case.simulation.paths})]"
            )
    return [
        _outcome(case, records)
        for case, *records in zip(cases, *(part.cells for part in parts), strict=True)
    ]


def _score(chance: float) -> float:
    """The level under which a standard normal falls with this chance."""
    return NormalDist().inv_cdf(chance) if 0 < chance < 1 else np.inf if chance else -np.inf


def _rule(case: Deal) -> Rule:
    r0, discount = case.rates.r0, term_discount(case.mortgage)
    floor, barrier = market_limits(case)
    cap = case.behaviour.cap(np.inf if case.fees.premium == "fair" else case.fees.premium)
    rows = discount, rule_of(case)[1] - r0, *band(floor, barrier, r0 + discount, cap)
    return Rule(*np.array(rows, np.float32))


def _outcome(case: PremiumCase, records: Sequence[Record]) -> PremiumOutcome:
    unknown = case.fees.unknown
    if unknown == "penalty":
        case, results = _at_fair_penalty(case)
    elif fee_moves_decisions(case):
        results = _fair_premium(case, partial(_simulated_at, case), afresh=True)
    else:
        without_upfront = case.with_fee(0.0) if unknown == "upfront" else case
        sample = Sample(without_upfront, bottom_of(case), records)
        if unknown == "premium":
            results = _fair_premium(case, sample.at, afresh=False)
        elif unknown == "upfront":
            search = Search(partial(sample.at, sample.bottom), slope=1.0)
            upfront = 0.0 - search.at(0.0).mean
            results = estimates(search.at(upfront), upfront, search)
        else:
            results = estimates(sample.at(sample.bottom))
        if "no_solution" in results and len(sample.candidates.month) == 0:  # the cap moves no path
            at = sample.at(sample.bottom)
            results |= timing(case, at, np.zeros_like(at.share), 0.0)
    return outcome_of(case, results)


def _simulated_at(case: PremiumCase, fee: float) -> Valuation:
    return _simulated(case.with_fee(fee))


def _simulated(case: PremiumCase) -> Valuation:
    """All paths anew, with the same shocks, for a case with every fee known."""
    sample = Sample(case, bottom_of(case), simulate([case], 0, case.simulation.paths).cells)
    return sample.at(sample.bottom)


def _fair_premium(
    case: PremiumCase, valued: Callable[[float], Valuation], afresh: bool
) -> dict[str, Any]:
    at, bottom = lru_cache(maxsize=4)(valued), bottom_of(case)
    slope, tolerance = case.premium_worth, PRECISION / 2 if afresh else TOLERANCE
    premium = fair.fair_premium(case, lambda trial: at(trial).mean, tolerance)
    if isinstance(premium, str):
        return {"no_solution": premium}
    search = Search(at, slope, bottom, PREMIUM_LIMIT, same_order=not afresh)
    results = estimates(at(premium), premium, search)
    return {"no_solution": fair.JUMPS} if _jumps(results, slope) else results


def _at_fair_penalty(case: PremiumCase) -> tuple[PremiumCase, dict[str, Any]]:
    """The case, with the differential that belongs to the fair penalty, and its results."""
    valued = lru_cache(maxsize=4)(_simulated)
    mean_of = cache(lambda trial: valued(trial).mean)

    def deters_all(trial: PremiumCase) -> bool:
        return bool(valued(trial).share[:-1].sum() * case.simulation.paths < FEWEST_TAIL_PATHS)

    found = fair_penalty(case, mean_of, deters_all)
    if isinstance(found, str):
        return case, {"no_solution": found}
    (held, penalty), without = found, mean_of(case.with_fee(0.0))
    slope = -without / penalty if penalty > 0 > without else 1.0
    step = STAIRS if case.behaviour.calibrated else 1e-6
    search = Search(partial(_simulated_at, case), slope, 0.0, PENALTY_LIMIT, step, same_order=False)
    results = estimates(valued(held.with_fee(penalty)), penalty, search)
    return (case, {"no_solution": fair.PENALTY_JUMPS}) if _jumps(results, 1.0) else (held, results)


def _jumps(results: dict[str, Any], slope: float) -> bool:
    # One path that changes its month makes a jump too, but that is within the sampling error.
    profit = results["expected_profit"]
    return bool(abs(profit.value) > PRECISION * slope + 2 * profit.stderr)
