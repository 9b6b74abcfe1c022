"""From ranges of paths to the outcomes, and the advice in words."""

from collections.abc import Sequence
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from models.numerics.moments import share_of
from models.parameters import LOWEST_RATE
from models.results import Array, Estimate, Estimates, Integers
from models.threshold import hindsight
from models.threshold.case import ThresholdCase, ThresholdOutcome
from models.threshold.optimal import optimal_and_break_even
from models.units import RATE, SHARE

FEWEST_BEYOND = 20  # paths on each side of the quantile, for its standard error to hold
ROUNDING = 1e-10  # of a rate
# What a rate under 0 means. They hold no figure, so that a sweep prints each once.
NO_RATE_PAYS = "A negative break_even_rate means that no positive rate on offer pays the fees."
NO_RATE_BEATS_WAITING = (
    "A negative optimal_threshold means that no positive rate on offer makes refinancing now the "
    "better choice."
)
NO_RATE_IS_SURE = (
    "A negative threshold means that at no positive rate on offer does now prove the best month, "
    "in hindsight, on behaviour.confidence of the paths. It is no rate to wait for: act on "
    "optimal_threshold."
)


class Record(NamedTuple):
    """What one cell keeps of a range of paths."""

    critical_rates: Array
    counts: Integers


def simulate(cases: Sequence[ThresholdCase], start: int, stop: int) -> list[Record]:
    lowest = hindsight.low_critical_rates(cases, start, stop)
    return list(map(Record, lowest, hindsight.best_months(cases, start, stop)))


def summarise(case: ThresholdCase, records: Sequence[Record]) -> ThresholdOutcome:
    paths, confidence = case.simulation.paths, case.behaviour.confidence
    threshold = hindsight.threshold(case, np.concatenate([r.critical_rates for r in records]))
    if threshold.value < LOWEST_RATE:
        threshold = Estimate(nan, nan)
    optimal, even = optimal_and_break_even(case)
    shares, errors = share_of(np.sum([record.counts for record in records], axis=0), paths)
    warnings = []
    if paths * min(confidence, 1 - confidence) < FEWEST_BEYOND:
        warnings.append(
            f"Fewer than {FEWEST_BEYOND} paths lie beyond the threshold, so neither it nor its "
            "standard error is reliable. Raise simulation.paths."
        )
    meanings = {
        NO_RATE_PAYS: even,
        NO_RATE_BEATS_WAITING: optimal,
        NO_RATE_IS_SURE: threshold.value,
    }
    warnings += [meaning for meaning, rate in meanings.items() if rate < -ROUNDING]
    return ThresholdOutcome(
        threshold=threshold,
        optimal_threshold=optimal,
        break_even_rate=even,
        probability_now=Estimate(shares[0], errors[0]),
        probability_never=Estimate(shares[-1], errors[-1]),
        best_month_distribution=Estimates(shares[:-1], errors[:-1]),
        no_solution=_no_solution(threshold.value, optimal, even),
        warnings=tuple(warnings),
        answer=_answer(case, optimal, even) + _on_hindsight(case, threshold.value, optimal),
    )


def _no_solution(threshold: float, optimal: float, even: float) -> str:
    anywhere = f"at any rate down to {RATE.show(LOWEST_RATE)}, the lowest that rates.r0 takes."
    if isnan(even):
        return f"Refinancing is never worthwhile: it does not pay the fees {anywhere}"
    if isnan(optimal):
        return f"Refinancing now does not beat waiting {anywhere}"
    if isnan(threshold):
        return f"Now is not the best month on behaviour.confidence of the paths {anywhere}"
    return ""


def _answer(case: ThresholdCase, optimal: float, even: float) -> str:
    if isnan(even):
        return f"Do not refinance: no rate on offer pays fees of {SHARE.show(case.fee)}."
    if isnan(optimal):
        return "Wait: no rate on offer makes refinancing now better than waiting."
    offer = case.rates.r0
    # As many decimals as it takes for the printed threshold to give the same verdict.
    digits = next((n for n in range(2, 8) if abs(offer - optimal) > 0.5 * 10.0 ** -(n + 2)), 2)
    verdict = "refinance now" if offer < optimal - ROUNDING else "wait"
    fees = " No positive rate pays the fees." if case.fee and even <= 0 else ""
    if optimal < -ROUNDING and offer >= 0:
        return (
            "No positive rate on offer makes refinancing now the better choice: it would take one "
            f"under {optimal:.{digits}%}. Today's offer is {100 * offer:.10g}%, so wait.{fees}"
        )
    return (
        f"Refinance if the rate on offer is under {optimal:.{digits}%}. "
        f"Today's offer is {100 * offer:.10g}%, so {verdict}.{fees}"
    )


def _on_hindsight(case: ThresholdCase, threshold: float, optimal: float) -> str:
    """Where the paper's threshold alone is under 0, it seems to contradict the advice."""
    if not threshold < -ROUNDING <= optimal:
        return ""
    return (
        f" The hindsight threshold of {threshold:.2%} is no rate to wait for: it says that no "
        f"positive offer makes now the best month on {SHARE.show(case.behaviour.confidence)} of "
        "the paths."
    )
