"""The premium study by simulation (Caspari 2018, chapter 5).

`simulate` reduces a range of paths to the month and the rate of each decision, for many cells at
once. `summarise` solves for the premium and measures the risk, from the ranges of all paths. A
cell's result depends neither on the other cells nor on where the ranges were cut.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from math import nan
from typing import Any

import numpy as np

from models.premium.calibration import differential_of
from models.premium.case import PROBABILITIES, Engine, PremiumCase, PremiumOutcome
from models.premium.decisions import Borrowers, Decisions, Rule, decide
from models.premium.estimates import estimates, timing
from models.premium.fair import first_zero
from models.premium.sample import Sample
from models.premium.terms import PREMIUM_LIMIT, duration, ellipse, lowest_premium
from models.rates.paths import uniformly_typed
from models.results import Array, Estimate, Estimates

PRECISION = 1e-6  # a fair premium is good to 0.01 bp, or there is none

ALWAYS_A_LOSS = f"No premium up to {PREMIUM_LIMIT:.0%} makes up for the lender's expected loss."
JUMPS = "No premium is fair: the expected profit jumps over zero where the cap lets borrowers go."


@dataclass(frozen=True)
class Records:
    """Paths start..stop. For each cell, its settled decisions and the rungs of its ladders."""

    start: int
    stop: int
    cells: tuple[tuple[Decisions, Decisions], ...]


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
        raise ValueError(f"Paths {start}..{stop} are no range from 0 up. Example: 0..1000")
    groups: dict[Any, dict[PremiumCase, list[int]]] = {}
    for index, case in enumerate(cases):
        by_rule = groups.setdefault((case.rates, case.simulation.seed), {})
        by_rule.setdefault(_without_borrower(case), []).append(index)

    found: dict[int, tuple[Decisions, Decisions]] = {}
    for (rates, seed), by_rule in groups.items():
        order = [index for indices in by_rule.values() for index in indices]
        members = [cases[index] for index in order]
        cells = Borrowers(
            rule=np.array([n for n, indices in enumerate(by_rule.values()) for _ in indices]),
            months=np.array([case.mortgage.fixed_months for case in members]),
            bias=np.array([case.behaviour.bias for case in members], np.float32),
            spread=np.array([case.behaviour.spread for case in members], np.float32),
            bottom=np.array([_bottom(case) for case in members], np.float32),
        )
        step = uniformly_typed(rates.step(int(cells.months.max())))
        rules = [_rule(case) for case in by_rule]
        decisions = decide(step, float(rates.r0), seed, start, stop, rules, cells)
        found.update(zip(order, decisions, strict=True))
    return Records(start, stop, tuple(found[index] for index in range(len(cases))))


def summarise(cases: Sequence[PremiumCase], parts: Sequence[Records]) -> list[PremiumOutcome]:
    """Each cell's results, from the records of all its paths in order."""
    ranges = [(part.start, part.stop) for part in parts]
    for case in cases:
        if [0, *(stop for _, stop in ranges)] != [*(a for a, _ in ranges), case.simulation.paths]:
            raise ValueError(
                f"The parts hold the paths {ranges}, and must cover simulation.paths="
                f"{case.simulation.paths} in order. Example: [(0, {case.simulation.paths})]"
            )
    return [
        _outcome(case, Sample(case, _bottom(case), records))
        for case, *records in zip(cases, *(part.cells for part in parts), strict=True)
    ]


def _without_borrower(case: PremiumCase) -> PremiumCase:
    """The case less what does not shape its rule, so that cells with one rule compare equal."""
    behaviour = replace(case.behaviour, bias=0.0, spread=0.0)
    return replace(case, behaviour=behaviour, simulation=Engine(case.simulation.paths))


@lru_cache(maxsize=256)
def _curves(case: PremiumCase) -> tuple[Array, Array]:
    """f(d), and the threshold on the available rate."""
    return case.mortgage.term_discount(), ellipse(case, differential_of(case))


def _rule(case: PremiumCase) -> Rule:
    discount, threshold = _curves(case)
    cap = np.inf if case.fees.premium == "fair" else case.fees.premium
    rows = np.broadcast_arrays(discount, threshold - case.rates.r0, -np.inf, cap)
    return Rule(*np.array(rows, np.float32))


def _bottom(case: PremiumCase) -> float:
    """The lowest that the premium can turn out."""
    if case.fees.premium == "fair":
        return lowest_premium(case)
    return float(case.fees.premium)


def _outcome(case: PremiumCase, sample: Sample) -> PremiumOutcome:
    results = _solved(sample) if case.fees.premium == "fair" else _given(sample)
    discount, threshold = _curves(_without_borrower(case))
    threshold = threshold - case.behaviour.bias
    capped = np.minimum(threshold, case.rates.r0 + results["premium"].value)
    # No premium caps what lies under the bottom, so that part is known even if none is fair.
    threshold = np.where(threshold <= case.rates.r0 + sample.bottom, threshold, capped) + discount
    return PremiumOutcome(
        differential=differential_of(case),
        penalty=Estimate(float(case.fees.penalty)),
        upfront=Estimate(0.0),
        threshold=np.where(np.isfinite(threshold), threshold, nan)[1:],
        **results,
    )


def _given(sample: Sample) -> dict[str, Any]:
    return estimates(sample, sample.at(sample.bottom), slope=None)


def _solved(sample: Sample) -> dict[str, Any]:
    r0, at = sample.case.rates.r0, cache(sample.at)
    slope = float(duration(sample.case.mortgage, r0, r0)[0])
    premium = first_zero(lambda trial: at(trial).mean, sample.bottom, slope)
    if premium is None:
        return _unsolved(sample, ALWAYS_A_LOSS)
    results = estimates(sample, at(premium), slope)
    # One path that changes its month makes a jump too, but that is within the sampling error.
    profit = results["expected_profit"]
    if abs(profit.value) > PRECISION * slope + 2 * profit.stderr:
        return _unsolved(sample, JUMPS)
    return results


def _unsolved(sample: Sample, reason: str) -> dict[str, Any]:
    unknown, years = Estimate(nan, nan), np.full(len(sample.case.years), nan)
    results: dict[str, Any] = {
        "no_solution": reason,
        **dict.fromkeys(["premium", "expected_profit", "expected_shortfall"], unknown),
        **dict.fromkeys(["value_at_risk", "refinance_probability", "refinance_time"], unknown),
        "refinance_distribution": Estimates(years, years),
        "profit_quantile": np.full(len(PROBABILITIES), nan),
    }
    if len(sample.rungs.month) == 0:  # the cap moves no path, whatever the premium
        at = sample.at(sample.bottom)
        results |= timing(sample.case, at, np.zeros_like(at.share), 0.0)
    return results
