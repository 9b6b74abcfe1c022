"""A contract and a borrower in a rate model: its limits and cash flows, over the months d = 0..T.

The symbols v, B, S and D are those of `models.contract.schedule`. The loan's rate is r0 + g + p,
with the premium p, and g = 0 unless the loan has a rate of its own.

A path that decides in month d at the available rate a executes after payment e = d + L. Its margin
falls from n = g + p to m = a − r0 + p, or to a − r0 without the premium, and

    loss   = max(n·D(e; n) − m·D(e; m), 0)
    fee    = (1 − free share)·(φ + fixed penalty/B_e + compensation·loss)
    profit = upfront + p·D(0; n) + v^e·S_e·B_e·[fee + m·D(e; m) − n·D(e; n)].

Every function takes the premium as an argument, and needs a number for each other fee that it uses.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from models.borrower.behaviour import Behaviour
from models.borrower.turnover import Turnover
from models.contract.fees import PREMIUM_LIMIT, Fees, after_compensation
from models.contract.loan import OWN_MARKET, Loan, years_over
from models.contract.schedule import Schedule
from models.numerics.jit import lean
from models.parameters import Case, InputError
from models.rates.one_factor import Hybrid, OneFactor
from models.results import Array

NEW_LOAN = {
    "mortgage.rate": "a new loan's rate is the market rate plus fees.premium",
    "mortgage.age_months": "the loan is new",
    "mortgage.price": "the loan is made at par",
    **OWN_MARKET,
}
IN_CASH = dict.fromkeys(
    ["mortgage.term_discounts", "mortgage.discount_rule", "fees.reinvest", "fees.compensation"],
    "the borrower repays in cash, so there is no new loan for it to refer to",
) | {
    "fees.premium": "the loan's rate includes any premium",
    "fees.upfront": "it values what is still to be paid",
}

term_discount = lru_cache(maxsize=256)(Loan.term_discount)
_at_rate = lru_cache(maxsize=256)(lambda loan, rate: loan.unchecked(rate=rate))


@dataclass(frozen=True)
class Deal(Case):
    rates: OneFactor = Hybrid()
    mortgage: Loan = Loan()
    behaviour: Behaviour = Behaviour()
    fees: Fees = Fees()
    calendar_month: int | None = field(default=None, kw_only=True)  # today's, from 1 to 12

    @property
    def horizon(self) -> int:
        """T, the months left of the fixed period."""
        return self.mortgage.fixed_months - self.mortgage.age_months

    @property
    def months(self) -> range:
        """The labels of results by month."""
        return range(1, self.horizon + 1)

    @property
    def years(self) -> range:
        return years_over(self.horizon)

    @property
    def rate(self) -> float:
        """The loan's rate before any premium."""
        return self.rates.r0 if self.mortgage.rate is None else self.mortgage.rate

    @cached_property
    def loan(self) -> Loan:
        """The loan as its terms see it: with its rate."""
        return _at_rate(self.mortgage, self.rate)

    @cached_property
    def schedule(self) -> Schedule:
        turnover = self.behaviour.turnover_from(self.calendar_month)
        return schedule_of(self.mortgage, self.rates.r0, turnover)

    @cached_property
    def own_schedule(self) -> Schedule:
        """As a rule of thumb has it: at the loan's own rate, and without turnover."""
        return schedule_of(self.mortgage, self.rate, Turnover())

    @property
    def premium_worth(self) -> float:
        """What a unit of premium is worth if the loan runs to its end."""
        return float(self.own_schedule.at_par.duration[0])

    def with_fee(self, value: float) -> Self:
        """The deal with `value` in place of its fair fee, if it has one."""
        fee: dict[str, Any] = {self.fees.unknown: value} if self.fees.unknown else {}
        return replace(self, fees=self.fees.unchecked(**fee))

    def with_differential(self, differential: float) -> Self:
        return replace(self, behaviour=replace(self.behaviour, differential=differential))

    def as_planned(self) -> "Deal":
        """The deal at X = 0 and p = 0, less all that has no bearing on when to refinance."""
        if self.fees.penalty == "fair":
            raise InputError(
                "fees.penalty=fair leaves the borrower's rule open: it takes a number here. "
                "Example: fees.penalty=1%"
            )
        rule = "flat" if self.behaviour.rule == "flat" else "ellipse"
        who = self.behaviour.unchecked(rule=rule, differential=0.0, bias=0.0, spread=0.0, inert=0.0)
        fees = self.fees.unchecked(premium=0.0, upfront=0.0, reinvest=Fees.reinvest)
        return Deal(self.rates, self.mortgage, who, fees, calendar_month=self.calendar_month)


@lru_cache(maxsize=256)
def schedule_of(loan: Loan, r0: float, turnover: Turnover) -> Schedule:
    return Schedule(loan, r0, turnover.staying(loan.ages(loan.fixed_months)))


def profits(case: Deal, premium: float, changes: Array) -> Array:
    """The profit over (d, j) of a decision in month d at a = r0 + changes[j], or changes[d, j].

    A month too late for an execution, as T is, stands for a path that never refinances.
    """
    return Receipts(case)(premium, changes)


def outlays(case: Deal, changes: Array) -> Array:
    """What a decision adds to the borrower's outlay at p = 0, laid out as `profits`.

    The upfront fee is paid either way, and is left out.
    """
    return Receipts(case, by_borrower=True)(0.0, changes)


def decision_months(case: Deal) -> NDArray[np.bool_]:
    """Whether the contract and the lag let a decision fall in each month."""
    month = np.arange(case.horizon + 1)
    in_time = (month > 0) & (month + case.behaviour.lag_months < case.horizon)
    return case.loan.open_months(case.horizon) & in_time


def market_limits(case: Deal) -> Array:
    """The floor and the barrier over months, infinite where there is none."""
    return over_months(case.loan.rate_limits(case.horizon), case.horizon)


def rate_limits(case: Deal) -> Array:
    """`market_limits` as available rates."""
    return market_limits(case) - term_discount(case.mortgage)


def charges(case: Deal, cost_weight: float) -> tuple[Array | float, Array | float]:
    """`Fees.charges` of the deal's loan."""
    return case.fees.charges(case.loan, case.horizon, cost_weight)


def over_months(pair: tuple[Array | float, Array | float], last: int) -> Array:
    """Two terms of a contract, which may be constant, as rows over the months 0..`last`."""
    rows = np.empty((2, last + 1))
    rows[0], rows[1] = pair
    return rows


def kink(case: Deal, premium: float) -> float:
    """The a − r0 under which the lender has a loss. Compensation bends the profit there."""
    return case.rate - case.rates.r0 + (0.0 if case.fees.reinvest == "with_premium" else premium)


def lowest_premium(case: Deal) -> float:
    """A premium, at most 0, under which every path makes a loss.

    At p ≤ 0 the cap keeps the new rate under the old, and compensation makes good no more than
    that. So no profit exceeds p·D(0) plus the upfront fee and the largest penalty.
    """
    return _lowest_premium(case.schedule, case.loan, case.fees, case.behaviour.lag_months)


@lru_cache(maxsize=1024)
def _lowest_premium(schedule: Schedule, loan: Loan, fees: Fees, lag: int) -> float:
    last, most = schedule.months, float(fees.upfront)
    if loan.open_months(last)[1 : max(last - lag, 0)].any():
        share, amount = over_months(fees.charges(loan, last, 0.0), last)[:, :-1]
        most += (share * schedule.at_par.owed + amount * schedule.weights).max()
    bound = -PREMIUM_LIMIT if most > 0 else 0.0
    for _ in range(3):  # an annuity's D rises with its rate, so each bound gives a tighter one
        bound = max(bound, 0.0 - max(most, 0.0) / schedule.plan(bound).duration[0])
    return float(bound)


class Receipts:
    """`profits` for any premium, or with `by_borrower` what `outlays` counts."""

    def __init__(self, case: Deal, by_borrower: bool = False, compensated: bool = True) -> None:
        self._case, self._schedule = case, case.schedule
        weight = case.behaviour.cost_weight if by_borrower else 0.0
        self._fees = over_months(charges(case, weight), case.horizon)
        self._upfront = 0.0 if by_borrower else float(case.fees.upfront)
        self._share = float(case.fees.compensated) if compensated else 0.0

    def __call__(self, premium: float, changes: Array) -> Array:
        case, schedule, lag = self._case, self._schedule, self._case.behaviour.lag_months
        margin = case.rate - case.rates.r0 + premium
        margins = by_execution(changes + (margin - kink(case, premium)), schedule.months, lag)
        old, result = schedule.plan(margin), np.empty((schedule.months + 1, changes.shape[-1]))
        numbers = self._upfront + premium * old.duration[0], float(margin), self._share
        new = margins, schedule.durations(margins)
        _fill_receipts(result, lag, new, (*old, schedule.weights), self._fees, numbers)
        return result


def by_execution(margins: Array, months: int, lag: int) -> Array:
    """Margins over (d, j) as rows over the payments e = d + L. Those over j alone make one row."""
    if margins.ndim == 1:
        return margins[None]
    moved = np.zeros((months, margins.shape[1]))
    moved[lag:] = margins[: max(months - lag, 0)]
    return moved


@lean
def _fill_receipts(out: Array, lag: int, new: Any, old: Any, fees: Array, numbers: Any) -> None:
    """The module's equations. One row of margins, or one column of durations, serves all."""
    (margins, durations), (owed, duration, weights), (kept, margin, compensated) = new, old, numbers
    rows, columns = len(margins) > 1, durations.shape[1] > 1
    for d in range(len(out)):
        e, row = d + lag, out[d]
        if e >= len(owed):
            for j in range(len(row)):
                row[j] = kept
            continue
        new_margin, new_duration, before = margins[e * rows], durations[e], margin * duration[e]
        share, balance, amount = fees[0, e], owed[e], fees[1, e] * weights[e]
        for j in range(len(row)):
            gain = new_margin[j] * (new_duration[j] if columns else new_duration[0]) - before
            row[j] = kept + ((after_compensation(gain, compensated) + share) * balance + amount)
