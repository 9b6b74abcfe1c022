"""The premium study by simulation (Caspari 2018, chapter 5).

`simulate` reduces a range of paths to the month and the rate of each decision, for many cells at
once. `summarise` solves for the fair fee and measures the risk, from the ranges of all paths. Each
month is summed in the order of the paths, so a cell's result is the same to the last bit, whatever
the other cells and wherever the ranges were cut.

    shocks      numerics.shocks    keyed by seed, stream, path and month
    paths       premium.block      once for all cells with the same rates and seed
    margins     premium.margins    once for all cells with the same threshold
    decisions   premium.decisions  a search of the margin's running maximum for X
    profits     engines.series     for each month, a Chebyshev series in the new rate
    fair fee    engines.fair       secant steps on sums by month, with bisection as a guard
    risk        premium.estimates  standard errors by the delta method

Paths have double precision. Records and ranked profits have single, which is good to about 1e-7 of
the principal. A quantile is a profit that some path has, with no interpolation.

Where the decisions depend on the fair fee itself, they are recorded for a `band` of its values.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from models.contract.fees import PENALTY_LIMIT, PREMIUM_LIMIT
from models.engines import fair
from models.engines.fair import PRECISION, TOLERANCE, fair_penalty
from models.parameters import InputError
from models.premium.band import STAIRS, band_of, trial_of
from models.premium.case import PremiumCase, PremiumOutcome
from models.premium.estimates import Search, estimates, timing
from models.premium.outcome import bottom_of, fee_moves_decisions, outcome_of
from models.premium.records import Record, Records, joined
from models.premium.sample import Sample, Valuation
from models.premium.sampling import recorded
from models.simulation import FEWEST_TAIL_PATHS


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
    bands = {n: band_of(case) for n, case in enumerate(cases) if fee_moves_decisions(case)}
    wanted = [n for n in range(len(cases)) if bands.get(n, True)]
    records = recorded([cases[n] for n in wanted], [bands.get(n) for n in wanted], start, stop)
    found = dict(zip(wanted, records, strict=True))
    return Records(start, stop, tuple(found.get(n, Record()) for n in range(len(cases))))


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
        _outcome(case, joined(records))
        for case, *records in zip(cases, *(part.cells for part in parts), strict=True)
    ]


def _outcome(case: PremiumCase, record: Record) -> PremiumOutcome:
    unknown = case.fees.unknown
    if unknown == "penalty":
        case, results = _at_fair_penalty(case, record)
    elif fee_moves_decisions(case):
        start = record.band and record.band.low
        results = _fair_premium(case, partial(_tried, case, record), afresh=True, start=start)
    else:
        without_upfront = case.with_fee(0.0) if unknown == "upfront" else case
        sample = Sample(without_upfront, bottom_of(case), record)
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


def _tried(case: PremiumCase, record: Record, fee: float) -> Valuation:
    return trial_of(case, record, case.with_fee(fee))


def _fair_premium(
    case: PremiumCase,
    valued: Callable[[float], Valuation],
    afresh: bool,
    start: float | None = None,
) -> dict[str, Any]:
    at = lru_cache(maxsize=1)(valued)
    slope, tolerance = case.premium_worth, PRECISION / 2 if afresh else TOLERANCE
    premium = fair.fair_premium(case, lambda trial: at(trial).mean, tolerance, start)
    if isinstance(premium, str):
        return {"no_solution": premium}
    search = Search(at, slope, bottom_of(case), PREMIUM_LIMIT, same_order=not afresh)
    results = estimates(at(premium), premium, search)
    return {"no_solution": fair.JUMPS} if _jumps(results, slope) else results


def _at_fair_penalty(case: PremiumCase, record: Record) -> tuple[PremiumCase, dict[str, Any]]:
    """The case, with the differential that belongs to the fair penalty, and its results."""
    valued = lru_cache(maxsize=4)(partial(trial_of, case, record))
    mean_of = cache(lambda trial: valued(trial).mean)

    def deters_all(trial: PremiumCase) -> bool:
        return bool(valued(trial).share[:-1].sum() * case.simulation.paths < FEWEST_TAIL_PATHS)

    # From a little too steep a slope, the first step stays short of the zero.
    hint = fair.Hint(record.band.low, 1.2 * record.band.slope) if record.band else fair.NO_HINT
    found, start = fair_penalty(case, mean_of, deters_all, hint), hint.start
    if isinstance(found, str):
        return case, {"no_solution": found}
    (held, penalty), before = found, mean_of(case.with_fee(start))
    slope = -before / (penalty - start) if penalty > start and before < 0 else 1.0
    step = STAIRS if case.behaviour.calibrated else 1e-6
    search = Search(
        partial(_tried, case, record), slope, 0.0, PENALTY_LIMIT, step, same_order=False
    )
    results = estimates(valued(held.with_fee(penalty)), penalty, search)
    return (case, {"no_solution": fair.PENALTY_JUMPS}) if _jumps(results, 1.0) else (held, results)


def _jumps(results: dict[str, Any], slope: float) -> bool:
    # One path that changes its month makes a jump too, but that is within the sampling error.
    profit = results["expected_profit"]
    return bool(abs(profit.value) > PRECISION * slope + 2 * profit.stderr)
