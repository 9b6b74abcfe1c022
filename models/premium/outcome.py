"""What both engines report alike: the fees, the differential, the threshold, and the answer."""

from collections.abc import Mapping
from math import floor, isnan, log10, nan
from typing import Any

import numpy as np

from models.contract.fees import SOLVABLE
from models.engines.deal import Deal, lowest_premium, rate_limits, term_discount
from models.engines.ellipse import ellipse
from models.engines.rules import rule_of
from models.engines.tails import PROBABILITIES, timing_results
from models.premium.case import PremiumCase, PremiumOutcome
from models.results import Array, Estimate
from models.units import SHARE

DEEPEST_REPORTED = 0.1  # how far under r0 an optimal threshold is reported
NO_CALENDAR = "behaviour.seasonality counts as 0, since the loan has no date in the calendar."


def outcome_of(case: PremiumCase, results: dict[str, Any]) -> PremiumOutcome:
    """`results` holds the fields of the outcome, with the solved value as "fee"."""
    if "no_solution" in results:
        names = "fee", "expected_profit", "expected_shortfall", "value_at_risk"
        timing = timing_results(*np.full((2, 2 + len(case.years)), nan))
        quantiles = {"profit_quantile": np.full(len(PROBABILITIES), nan)}
        results = dict.fromkeys(names, Estimate(nan, nan)) | timing | quantiles | results
    solved = results.pop("fee")
    fees: dict[str, Any] = {
        name: solved if name == case.fees.unknown else Estimate(float(getattr(case.fees, name)))
        for name in SOLVABLE
    }
    differential, threshold = _reported(case, solved.value)
    results |= fees
    answer = "" if "no_solution" in results else answer_of(case, results)
    if case.behaviour.rule == "flat":
        differential = nan
    if case.behaviour.seasonality and case.calendar_month is None:
        results["warnings"] = (*results.get("warnings", ()), NO_CALENDAR)
    return PremiumOutcome(differential=differential, threshold=threshold, answer=answer, **results)


def fee_moves_decisions(case: PremiumCase) -> bool:
    """Whether the fair fee does more than move the cap, so that no record serves all its values."""
    if case.fees.premium == "fair" and case.fees.compensated:
        level = case.mortgage.type == "annuity" and case.behaviour.rule != "optimal"
        return level or case.fees.reinvest == "without_premium"
    return case.fees.penalty == "fair"


def without_borrower(case: PremiumCase) -> Deal:
    """The case less what does not shape its rule, so that cells with one rule compare equal."""
    who = case.behaviour.unchecked(bias=0, spread=0, inert=0)
    return Deal(case.rates, case.mortgage, who, case.fees, calendar_month=case.calendar_month)


def bottom_of(case: Deal) -> float:
    """The lowest that the premium can turn out."""
    return lowest_premium(case) if case.fees.premium == "fair" else float(case.fees.premium)


def _reported(case: PremiumCase, fee: float) -> tuple[float, Array]:
    """The differential and the threshold, as far as they are known if the fair fee is not."""
    who, nothing = case.behaviour, np.full(len(case.months), nan)
    if case.fees.penalty == "fair":
        if isnan(fee):
            given = who.rule == "ellipse" and who.differential != "calibrate"
            return float(who.differential) if given else nan, nothing
        case = case.with_fee(fee)
    premium = fee if case.fees.premium == "fair" else float(case.fees.premium)
    differential, threshold = rule_of(without_borrower(case))
    if who.rule == "optimal" or not case.fees.compensated:
        threshold = threshold - who.bias
    elif isnan(premium) and fee_moves_decisions(case):
        return differential, nothing
    else:
        threshold = ellipse(case, differential, who.bias, 0.0 if isnan(premium) else premium)
    if isnan(premium):  # no premium caps what lies under the bottom
        known = threshold <= case.rates.r0 + bottom_of(case)
        threshold, premium = np.where(known, threshold, nan), np.inf
    return differential, _market_threshold(case, threshold, premium)


def _market_threshold(case: PremiumCase, threshold: Array, premium: float) -> Array:
    """A threshold on the available rate as it is reported: a market rate over the months 1..T.

    It is held under the cap and the barrier, and is NaN where it leaves no rate above the floor.
    """
    r0, (floor, barrier) = case.rates.r0, rate_limits(case)
    threshold = np.minimum(np.minimum(threshold, barrier), r0 + case.behaviour.cap(premium))
    market = np.where(threshold > floor, threshold + term_discount(case.mortgage), np.nan)
    if case.behaviour.rule == "optimal":
        market[market < r0 - DEEPEST_REPORTED] = np.nan
    return market[1:]


def answer_of(case: PremiumCase, results: Mapping[str, Estimate]) -> str:
    """The price, the chance of refinancing and the tail, from the fields of the outcome."""
    chance, shortfall = results["refinance_probability"], results["expected_shortfall"]
    tail = "loses" if shortfall.value >= 0 else "still gains"
    text = (
        f"{_price(case, results)} The chance that the borrower refinances is "
        f"{_figure(chance, '%', 1)}. In the worst {SHARE.show(1 - case.study.confidence)} of "
        f"outcomes the lender {tail} {_size(shortfall)} of the principal on average"
    )
    return text + (" (± is one standard error)." if "±" in text else ".")


def _price(case: PremiumCase, results: Mapping[str, Estimate]) -> str:
    unknown = case.fees.unknown
    if unknown is None:
        profit = results["expected_profit"]
        verb = "gain" if profit.value >= 0 else "lose"
        return f"At these fees the lender expects to {verb} {_size(profit)} of the principal."
    fee = results[unknown]
    if unknown == "premium":
        price = f"a premium of {_figure(fee, ' bp', 1)} on the rate"
    elif unknown == "upfront":
        price = f"an upfront fee of {_figure(fee, '%', 2)} of the principal"
    else:
        price = f"a penalty of {_figure(fee, '%', 2)} of the balance"
    return f"The lender breaks even with {price}."


def _size(share: Estimate) -> str:
    return _figure(Estimate(abs(share.value), share.stderr), "%", 2)


def _figure(estimate: Estimate, symbol: str, decimals: int) -> str:
    """Up to two more decimals, where the error would otherwise read as zero.

    >>> _figure(Estimate(0.002921, 0.000004), " bp", 1), _figure(Estimate(0.5), "%", 1)
    ('29.21 bp ± 0.04 bp', '50.0%')
    """
    scale = 1e2 if symbol == "%" else 1e4
    value, error = scale * estimate.value, scale * estimate.stderr
    if not error > 0:
        return f"{value:z.{decimals}f}{symbol}"
    decimals = min(max(decimals, -floor(log10(error))), decimals + 2)
    return f"{value:z.{decimals}f}{symbol} ± {error:.{decimals}f}{symbol}"
