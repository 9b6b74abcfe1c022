"""What both engines report alike: the fees, the differential and the threshold."""

from dataclasses import replace
from functools import lru_cache
from math import isnan, nan
from typing import Any

import numpy as np

from models.borrower import Behaviour
from models.contract.fees import SOLVABLE
from models.engines.deal import lowest_premium, rate_limits, term_discount
from models.engines.ellipse import ellipse
from models.engines.rules import rule_of
from models.engines.tails import PROBABILITIES
from models.premium.answer import answer_of
from models.premium.case import Engine, PremiumCase, PremiumOutcome
from models.results import Array, Estimate, Estimates

DEEPEST_REPORTED = 0.1  # how far under r0 an optimal threshold is reported


def outcome_of(case: PremiumCase, results: dict[str, Any]) -> PremiumOutcome:
    """`results` holds the fields of the outcome, with the solved value as "fee"."""
    solved = results.pop("fee")
    fees: dict[str, Any] = {
        name: solved if name == case.fees.unknown else Estimate(float(getattr(case.fees, name)))
        for name in SOLVABLE
    }
    differential, threshold = _reported(case, solved.value)
    results |= fees
    answer = "" if "no_solution" in results else answer_of(case, results)
    return PremiumOutcome(differential=differential, threshold=threshold, answer=answer, **results)


def unsolved(case: PremiumCase, reason: str) -> dict[str, Any]:
    unknown, years = Estimate(nan, nan), np.full(len(case.years), nan)
    return {
        "no_solution": reason,
        **dict.fromkeys(["fee", "expected_profit", "expected_shortfall"], unknown),
        **dict.fromkeys(["value_at_risk", "refinance_probability", "refinance_time"], unknown),
        "refinance_distribution": Estimates(years, years),
        "profit_quantile": np.full(len(PROBABILITIES), nan),
    }


def fee_moves_decisions(case: PremiumCase) -> bool:
    """Whether the fair fee does more than move the cap, so that no record serves all its values."""
    if case.fees.premium == "fair" and case.fees.compensated:
        level = case.mortgage.type == "annuity" and case.behaviour.rule == "ellipse"
        return level or case.fees.reinvest == "without_premium"
    return case.fees.penalty == "fair"


def without_borrower(case: PremiumCase) -> PremiumCase:
    """The case less what does not shape its rule, so that cells with one rule compare equal."""
    behaviour, simulation = _without_chance(case.behaviour, case.simulation)
    return replace(case, behaviour=behaviour, simulation=simulation)


@lru_cache(maxsize=1024)
def _without_chance(behaviour: Behaviour, simulation: Engine) -> tuple[Behaviour, Engine]:
    return replace(behaviour, bias=0.0, spread=0.0), replace(simulation, seed=0)


def bottom_of(case: PremiumCase) -> float:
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
    threshold = np.minimum(np.minimum(threshold, barrier), r0 + premium)
    market = np.where(threshold > floor, threshold + term_discount(case.mortgage), np.nan)
    if case.behaviour.rule == "optimal":
        market[market < r0 - DEEPEST_REPORTED] = np.nan
    return market[1:]
