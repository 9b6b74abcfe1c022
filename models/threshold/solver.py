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
from models.threshold.payback import in_words, payback_of
from models.units import RATE

FEWEST_BEYOND = 20  # paths on each side of the quantile, for its standard error to hold
ROUNDING = 1e-10  # of a rate
# These hold no figure, so that a sweep prints each once, and the answer does not repeat them.
NO_RATE_PAYS = "A negative break_even_rate means that no positive rate on offer pays the fees."
NO_RATE_BEATS_WAITING = (
    "A negative optimal_threshold means that no positive rate on offer makes refinancing now the "
    "better choice."
)
NO_RATE_IS_SURE = (
    "A negative threshold means that at no positive rate on offer does now prove the best month, "
    "in hindsight, on behaviour.confidence of the paths. Act on optimal_threshold."
)
NO_FALL_IS_ENOUGH = (
    "A negative adl_threshold means that the closed form refinances at no positive rate on offer."
)
NO_PAYBACK = (
    "payback_months has no value where the offer does not pay the fees back before the loan ends."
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
    fall, payback = case.adl.fall(case.fees_today, case.rates.sigma), payback_of(case)
    closed_form = case.mortgage.contract_rate - fall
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
        NO_FALL_IS_ENOUGH: closed_form,
    }
    warnings += [meaning for meaning, rate in meanings.items() if rate < -ROUNDING]
    if case.balance is not None and isnan(payback.months):
        warnings.append(NO_PAYBACK)
    return ThresholdOutcome(
        threshold=threshold,
        optimal_threshold=optimal,
        break_even_rate=even,
        probability_now=Estimate(shares[0], errors[0]),
        probability_never=Estimate(shares[-1], errors[-1]),
        best_month_distribution=Estimates(shares[:-1], errors[:-1]),
        adl_threshold=closed_form,
        adl_fall=fall,
        monthly_saving=payback.saving,
        payback_months=payback.months,
        no_solution=_no_solution(threshold.value, optimal, even),
        warnings=tuple(warnings),
        answer=f"{_advice(case, optimal, even)} {in_words(payback)}".rstrip(),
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


def _advice(case: ThresholdCase, optimal: float, even: float) -> str:
    if isnan(even):
        return f"Do not refinance: no rate on offer pays fees of {100 * case.fees_today:.4g}%."
    if isnan(optimal):
        return "Wait: no rate on offer makes refinancing now better than waiting."
    offer = case.rates.r0
    # As many decimals as it takes for the printed threshold to give the same verdict.
    digits = next((n for n in range(2, 8) if abs(offer - optimal) > 0.5 * 10.0 ** -(n + 2)), 2)
    verdict = "refinance now" if offer < optimal - ROUNDING else "wait"
    return (
        f"Refinance if the rate on offer is under {optimal:.{digits}%}. "
        f"Today's offer is {100 * offer:.10g}%, so {verdict}."
    )
