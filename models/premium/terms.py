"""The contract, for both engines: cash flows and limits as arrays over the months d = 0..T.

The symbols v, B, S and D are those of `schedule`.

A path that decides in month d at the available rate a executes after payment e = d + L. Its margin
falls from p to m = a − r0 + p, or to a − r0 without the premium, and

    loss   = max(p·D(e; p) − m·D(e; m), 0)
    fee    = (1 − free share)·(φ + fixed penalty/B_e + compensation·loss)
    profit = upfront + p·D(0; p) + v^e·S_e·B_e·[fee + m·D(e; m) − p·D(e; p)].

Every function takes the premium as an argument, and needs a number for each other fee that it uses.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from models.contract import Mortgage
from models.numerics.jit import kernel
from models.premium.case import PremiumCase
from models.premium.schedule import Schedule, schedule_of
from models.results import Array

PREMIUM_LIMIT = 0.2  # a fair premium is sought no further from zero than a given one may lie

term_discount = lru_cache(maxsize=256)(Mortgage.term_discount)


def profits(case: PremiumCase, premium: float, changes: Array) -> Array:
    """The profit over (d, j) of a decision in month d at a = r0 + changes[j], or changes[d, j].

    A month too late for an execution, as T is, stands for a path that never refinances.
    """
    return _receipts(case, premium, changes, float(case.fees.upfront), 0.0)


def outlays(case: PremiumCase, changes: Array) -> Array:
    """What a decision adds to the borrower's outlay at p = 0, laid out as `profits`.

    Third-party costs weigh 1/(1 − tax). The upfront fee is paid either way, and is left out.
    """
    return _receipts(case, 0.0, changes, 0.0, 1 / (1 - case.behaviour.tax_rate))


@lru_cache(maxsize=256)
def decision_months(mortgage: Mortgage, lag: int) -> NDArray[np.bool_]:
    """Whether lockout, windows and lag let a decision fall in each month."""
    allowed = mortgage.open_months(mortgage.fixed_months)
    allowed[max(mortgage.fixed_months - lag, 0) :] = False
    return allowed


def rate_limits(case: PremiumCase) -> tuple[Array, Array]:
    """The floor and the barrier as available rates over months, infinite where there is none."""
    loan, discount = case.mortgage, term_discount(case.mortgage)
    return (
        (-np.inf if loan.floor is None else loan.floor) - discount,
        (np.inf if loan.barrier is None else loan.barrier) - discount,
    )


def compensated(case: PremiumCase) -> float:
    """The share of its loss that the lender gets back."""
    return case.fees.compensation * (1 - case.fees.free_share)


def kink(case: PremiumCase, premium: float) -> float:
    """The a − r0 under which the lender has a loss. Compensation bends the profit there."""
    return 0.0 if case.fees.reinvest == "with_premium" else premium


def lowest_premium(case: PremiumCase) -> float:
    """A premium, at most 0, under which every path makes a loss.

    At p ≤ 0 the cap keeps the new rate under the old, and compensation makes good no more than
    that. So no profit exceeds p·D(0) plus the upfront fee and the largest penalty.
    """
    ever = decision_months(case.mortgage, case.behaviour.lag_months).any()
    share, amount = charges(case, 0.0) if ever else (0.0, 0.0)
    return _lowest_premium(schedule_of(case), float(case.fees.upfront), share, amount)


@lru_cache(maxsize=1024)
def _lowest_premium(schedule: Schedule, upfront: float, share: float, amount: float) -> float:
    most = upfront + (share * schedule.at_par.owed + amount * schedule.weights).max()
    bound = -PREMIUM_LIMIT
    for _ in range(3):  # an annuity's D rises with its rate, so each bound gives a tighter one
        bound = max(bound, 0.0 - max(most, 0.0) / schedule.plan(bound).duration[0])
    return float(bound)


def charges(case: PremiumCase, cost_weight: float) -> tuple[float, float]:
    """What refinancing costs before compensation: a share of the balance, and an amount."""
    fees, due = case.fees, 1 - case.fees.free_share
    return (
        due * float(fees.penalty) + cost_weight * fees.cost,
        due * fees.fixed_penalty + cost_weight * fees.fixed_cost,
    )


def _receipts(
    case: PremiumCase, premium: float, changes: Array, upfront: float, cost_weight: float
) -> Array:
    schedule, lag = schedule_of(case), case.behaviour.lag_months
    margins = by_execution(changes + (premium - kink(case, premium)), schedule.months, lag)
    result = np.empty((schedule.months + 1, changes.shape[-1]))
    durations, old, weights = schedule.durations(margins), schedule.plan(premium), schedule.weights
    fees = np.array([premium, upfront, *charges(case, cost_weight), compensated(case)], float)
    _fill_receipts(result, lag, margins, durations, old.owed, old.duration, weights, fees)
    return result


def by_execution(margins: Array, months: int, lag: int) -> Array:
    """Margins over (d, j) as rows over the payments e = d + L. Those over j alone make one row."""
    if margins.ndim == 1:
        return margins[None]
    moved = np.zeros((months, margins.shape[1]))
    moved[lag:] = margins[: max(months - lag, 0)]
    return moved


@kernel
def _fill_receipts(
    out: Array,
    lag: int,
    margins: Array,
    durations: Array,
    owed: Array,
    old_duration: Array,
    weights: Array,
    fees: Array,
) -> None:
    """The module's equations. One row of `margins`, or one column of `durations`, serves all."""
    premium, upfront, share, amount, compensation = fees
    rows, columns = len(margins) > 1, durations.shape[1] > 1
    kept = upfront + premium * old_duration[0]
    for d in range(len(out)):
        e = d + lag
        for j in range(out.shape[1]):
            out[d, j] = kept
            if e < len(owed):
                gain = margins[e * rows, j] * durations[e, j * columns] - premium * old_duration[e]
                gain -= compensation * gain if gain < 0 else 0.0
                out[d, j] += (gain + share) * owed[e] + amount * weights[e]
