"""A fair fee: the first value, coming from below, at which the mean profit is zero.

Where the cap binds, a higher premium changes who refinances. The mean profit may then fall as p
rises, have several zeros, or jump over zero. So the search climbs from a premium that is sure to
lose, in secant steps that at most double the distance covered, and bisects once it has overshot.
"""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import Any

from models.borrower import DIFFERENTIAL
from models.contract import PENALTY_LIMIT
from models.premium.calibration import PER_UNIT, differential_of
from models.premium.case import PremiumCase
from models.premium.terms import PREMIUM_LIMIT

Mean = Callable[[PremiumCase], float]  # the mean profit of a case with every fee known

TOLERANCE = 1e-8  # 0.0001 bp
PRECISION = 1e-6  # a fair fee is good to 0.01 bp, or there is none
ROUGH = 1e-4  # a penalty this close has the differential of the fair one, within 1 bp

ALWAYS_A_LOSS = f"No premium up to {PREMIUM_LIMIT:.0%} makes up for the lender's expected loss."
ALWAYS_A_PROFIT = f"The lender expects a profit even at a premium of -{PREMIUM_LIMIT:.0%}."
JUMPS = "No premium is fair: the expected profit jumps over zero where the cap lets borrowers go."
NO_PENALTY_NEEDED = "No penalty is fair: the lender expects a profit without one."
NO_PENALTY_ENOUGH = f"No penalty up to {PENALTY_LIMIT:.0%} makes up for the lender's expected loss."
PENALTY_JUMPS = "No penalty is fair: the expected profit jumps over zero as it deters borrowers."
ONLY_AT_A_LOSS = (
    "No penalty is fair without a premium or an upfront fee, since these borrowers refinance only "
    "at the lender's expense."
)


def with_fee(case: PremiumCase, value: float) -> PremiumCase:
    """The case with `value` in place of its fair fee, if it has one."""
    fee: dict[str, Any] = {case.fees.unknown: value} if case.fees.unknown else {}
    return replace(case, fees=replace(case.fees, **fee))


def no_fair_penalty(case: PremiumCase) -> str:
    """Why no penalty can be fair whatever the rates do, or "" if one may be.

    The expected profit then only tends to zero as the penalty deters everyone, which a search would
    take for a root. The ellipse ignores turnover, so with it a borrower can overpay, as at X < 0.
    """
    who = case.behaviour
    overpays = who.bias < 0 or who.spread > 0 or (who.rule == "ellipse" and who.turnover + who.psa)
    return ONLY_AT_A_LOSS if _unpaid(case) and not overpays else ""


def fair_penalty(
    case: PremiumCase,
    mean_of: Mean,
    deters_all: Callable[[PremiumCase], bool],
) -> tuple[PremiumCase, float] | str:
    """The fair penalty, after the case with the differential that belongs to it; or why none is.

    For a case with every fee known, the engine gives the mean profit, and says whether so few
    borrowers still refinance that a zero there is a false root.
    """
    if reason := no_fair_penalty(case):
        return reason
    if mean_of(with_fee(case, 0.0)) > PRECISION:
        return NO_PENALTY_NEEDED
    penalty = _least_penalty(case, mean_of, ROUGH if calibrated(case) else PRECISION / 2)
    if calibrated(case) and penalty is not None:
        case, penalty = _at_one_differential(case, mean_of, penalty)
    if penalty is None or (_unpaid(case) and penalty > 0 and deters_all(with_fee(case, penalty))):
        return NO_PENALTY_ENOUGH
    return case, penalty


def _least_penalty(case: PremiumCase, mean_of: Mean, tolerance: float) -> float | None:
    return first_zero(lambda fee: mean_of(with_fee(case, fee)), 0.0, 1.0, PENALTY_LIMIT, tolerance)


def _at_one_differential(
    case: PremiumCase, mean_of: Mean, rough: float
) -> tuple[PremiumCase, float | None]:
    """The differential moves in whole basis points, and the profit in steps with it: hold it.

    Where a step outweighs the penalty, that leads to a penalty with quite another differential. The
    zero then lies within the step, so the penalty is held, and the differential takes a fraction.
    """

    def held(differential: float) -> PremiumCase:
        return replace(case, behaviour=replace(case.behaviour, differential=differential))

    whole = differential_of(with_fee(case, rough))
    penalty = _least_penalty(held(whole), mean_of, PRECISION / 2)
    if penalty is None or abs(differential_of(with_fee(case, penalty)) - whole) > 1.5 / PER_UNIT:
        ends = max(whole - 1 / PER_UNIT, 0.0), min(whole + 1 / PER_UNIT, DIFFERENTIAL.high)
        losing, gaining = sorted(ends, key=lambda end: mean_of(with_fee(held(end), rough)))

        def profit(part: float) -> float:
            return mean_of(with_fee(held(losing + part * (gaining - losing)), rough))

        if part := first_zero(profit, 0.0, 1e-4, 1.0, 1e-4):
            return held(losing + part * (gaining - losing)), rough
    return held(whole), penalty


def calibrated(case: PremiumCase) -> bool:
    return case.behaviour.rule == "ellipse" and case.behaviour.differential == "calibrate"


def _unpaid(case: PremiumCase) -> bool:
    return case.fees.penalty == "fair" and case.fees.premium == 0 and case.fees.upfront == 0


def first_zero(
    profit: Callable[[float], float],
    bottom: float,
    slope: float,
    top: float = PREMIUM_LIMIT,
    tolerance: float = TOLERANCE,
) -> float | None:
    """Where `profit` stops being negative; None if it never does. `slope` guides the first step.

    >>> round(first_zero(lambda p: (p - 0.01) * (p - 0.05) * (p - 0.09), 0.0, 0.01), 7)
    0.01
    """
    point, value = bottom, profit(bottom)
    if value >= 0:
        return bottom
    low, high, longest, steepest = bottom, inf, top, slope
    while high - low > tolerance:
        step = -value / slope if slope > 0 else inf
        if abs(step) < tolerance and abs(value) < tolerance * steepest:
            return point
        if high == inf:
            if point >= top:
                return None
            trial = min(point + min(step, longest), top)
            longest = trial - bottom
        else:
            useful = low < point + step < high and abs(step) < longest
            trial = point + step if useful else (low + high) / 2
            longest = abs(trial - point) / 2
        found = profit(trial)
        point, value, slope = trial, found, (found - value) / (trial - point)
        low, high = (point, high) if value < 0 else (low, point)
    return high
