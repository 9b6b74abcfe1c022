"""A fair fee: the first value, coming from below, at which the mean profit is zero.

Where the cap binds, a higher premium changes who refinances. The mean profit may then fall as p
rises, have several zeros, or jump over zero. So the search climbs from a sure loss.

A fair penalty is sought from 0. There is none if the lender expects a profit without it, or a loss
at the highest. With no premium and no upfront fee, there is also none where:

- X ≥ 0. Such borrowers refinance only at the lender's expense, so the loss shrinks with the penalty
  and never turns. The exceptions misjudge their gain, and so overpay: the flat rule, and the
  ellipse under turnover.
- Almost nobody still refinances at the root (in a simulation, fewer than 20 paths), which is then
  an accident.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from models.borrower.behaviour import WIDEST
from models.contract.fees import PENALTY_LIMIT, PREMIUM_LIMIT
from models.engines.deal import Deal, lowest_premium
from models.engines.optimal import PER_UNIT, differential_of
from models.numerics.roots import first_zero

D = TypeVar("D", bound=Deal)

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


class Hint(NamedTuple):
    """Where a search may begin if the lender still loses there: no zero lies under it."""

    start: float = 0.0
    slope: float = 1.0  # roughly that of the mean profit


NO_HINT = Hint()


def fair_penalty(
    case: D,
    mean_of: Callable[[D], float],
    deters_all: Callable[[D], bool],
    hint: Hint = NO_HINT,
) -> tuple[D, float] | str:
    """The fair penalty, after the case with the differential that belongs to it; or why none is.

    For a case with every fee known, the engine gives the mean profit, and says whether so few
    borrowers still refinance that a zero there is a false root.
    """
    who, unpaid = case.behaviour, case.fees.premium == 0 and case.fees.upfront == 0
    # Unless borrowers overpay, the profit then only tends to zero as the penalty deters everyone.
    # The ellipse ignores turnover, so with it a borrower can overpay, as at X < 0. The flat
    # rule ignores that the months left grow fewer.
    misjudges = who.rule == "flat" or (who.rule == "ellipse" and who.turnover + who.psa)
    overpays = who.bias < 0 or who.spread > 0 or misjudges
    if unpaid and not overpays:
        return ONLY_AT_A_LOSS
    if mean_of(case.with_fee(hint.start)) >= 0:
        hint = NO_HINT
    if mean_of(case.with_fee(hint.start)) > PRECISION:
        return NO_PENALTY_NEEDED
    penalty = _least_penalty(case, mean_of, hint, ROUGH if who.calibrated else PRECISION / 2)
    if who.calibrated and penalty is not None:
        case, penalty = _at_one_differential(case, mean_of, hint, penalty)
    if penalty is None or (unpaid and penalty > 0 and deters_all(case.with_fee(penalty))):
        return NO_PENALTY_ENOUGH
    return case, penalty


def _least_penalty(
    case: D, mean_of: Callable[[D], float], hint: Hint, tolerance: float
) -> float | None:
    def mean(penalty: float) -> float:
        return mean_of(case.with_fee(penalty))

    start, slope = hint if mean(hint.start) < 0 else NO_HINT
    return first_zero(mean, start, slope, PENALTY_LIMIT, tolerance)


def _at_one_differential(
    case: D, mean_of: Callable[[D], float], hint: Hint, rough: float
) -> tuple[D, float | None]:
    """The differential moves in whole basis points, and the profit in steps with it: hold it.

    Where a step outweighs the penalty, that leads to a penalty with quite another differential. The
    zero then lies within the step, so the penalty is held, and the differential takes a fraction.
    """
    held = case.with_differential
    whole = differential_of(case.with_fee(rough))
    penalty = _least_penalty(held(whole), mean_of, hint, PRECISION / 2)
    if penalty is None or abs(differential_of(case.with_fee(penalty)) - whole) > 1.5 / PER_UNIT:
        ends = max(whole - 1 / PER_UNIT, 0.0), min(whole + 1 / PER_UNIT, WIDEST)
        losing, gaining = sorted(ends, key=lambda end: mean_of(held(end).with_fee(rough)))

        def profit(part: float) -> float:
            return mean_of(held(losing + part * (gaining - losing)).with_fee(rough))

        if part := first_zero(profit, 0.0, 1e-4, 1.0, 1e-4):
            return held(losing + part * (gaining - losing)), rough
        return held(whole), rough  # the caller sees whether the profit jumps there
    return held(whole), penalty


def fair_premium(
    case: Deal, mean: Callable[[float], float], tolerance: float, start: float | None = None
) -> float | str:
    """The premium at which the `mean` profit stops being negative, or why there is none.

    `start` is as in a `Hint`.
    """
    bottom = start if start is not None and mean(start) < 0 else lowest_premium(case)
    if bottom == -PREMIUM_LIMIT and mean(bottom) > 0:
        return ALWAYS_A_PROFIT
    premium = first_zero(mean, bottom, case.premium_worth, PREMIUM_LIMIT, tolerance)
    return ALWAYS_A_LOSS if premium is None else premium
