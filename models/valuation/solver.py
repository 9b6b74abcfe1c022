"""The borrower's right to repay, as an optimal stopping problem: Caspari (2018), equation 3.13.

Just after a payment, the borrower may pay what is owed and all fees. The lender gets that less the
costs of third parties, so where there are any, each side has a value of its own.

>>> round(100 * market_value(ValuationCase()), 2)
97.83
"""

from dataclasses import fields
from functools import lru_cache
from math import isfinite, nan
from typing import Any, NamedTuple

import numpy as np

from models.contract.amortisation import balance
from models.engines.backward import Option, Payments, roll_back
from models.engines.deal import Deal, over_months
from models.engines.forward import survival
from models.numerics.roots import bisect, nearest_root, root_between
from models.rates.grid import Discounting, fit_discounting
from models.rates.one_factor import OneFactor
from models.results import Array
from models.units import RATE, SHARE
from models.valuation.case import ValuationCase, ValuationOutcome

TOLERANCE = 1e-5  # between the values on two grids, of which the finer is used
REFINEMENTS = (1.0, 1.5, 2.25, 3.5)
SPREADS = (-0.2, 1.0)  # where the OAS is sought
COUPONS = (-0.9, 5.0)  # where the par rate is sought
STEEPEST = 100.0  # the longest annuity at a rate of 0; a higher bound would stall that search
RIM = 4  # nodes at the grid's ends, where steps are cut off and a boundary is not to be trusted
GONE = 1e-6  # the share of borrowers under which a prepayment rate would be noise

_chain = lru_cache(maxsize=len(REFINEMENTS))(fit_discounting)


class Flows(NamedTuple):
    """Over the months 0..T, for a borrower who has not yet used the option."""

    cash: Array
    owed: Array
    staying: Array  # the share of borrowers whom turnover has left
    payoff: Array  # of the borrower, and of the lender if that differs
    limits: Array  # as in an `Option`
    attention: float

    def without_option(self) -> "Flows":
        return self._replace(payoff=self.payoff[:1], limits=np.full_like(self.limits, -np.inf))


def flows_of(case: Deal, rate: float) -> Flows:
    """Turnover takes its share of what is owed before the borrower decides, and pays no fee."""
    loan, who, last = case.mortgage.unchecked(rate=rate), case.behaviour, case.horizon
    left = who.turnover_from(None).staying(loan.ages(last))
    owed = left * balance(loan.type, rate / 12, loan.months - loan.age_months, np.arange(last + 1))
    owed[-1] = 0
    cash = np.append(0.0, owed[:-1] * (1 + rate / 12) - owed[1:])
    fees = [case.fees.charges(loan, last, weight) for weight in (1.0, 0.0)]
    payoff = np.array([(1 + share) * owed + amount * left for share, amount in fees])
    limits = over_months(loan.rate_limits(last), last)
    limits[1, ~(loan.open_months(last) & (owed > 0) & (who.attention > 0))] = limits[1, 0] = -np.inf
    parties = 1 if np.array_equal(*payoff) else 2
    return Flows(cash, owed, left, payoff[:parties], limits, float(who.attention))


def _value(
    chain: Discounting, flows: Flows, spread: float = 0.0, boundary: Array | None = None
) -> float:
    """M today. `boundary`, from −inf, becomes the short rate under which the borrower repays."""
    carry, months = chain.between * np.exp(-spread / 12), len(flows.cash)
    payoff = flows.payoff.reshape(-1, months, 1)
    option = Option(payoff, flows.limits, flows.attention, flows.staying)
    loan = Payments(carry * flows.cash[1:], carry, chain.ends, np.empty((0, 0)))
    boundary = np.full(months, -np.inf) if boundary is None else boundary
    nodes = np.zeros((2, months), np.int64)
    nodes[1] = chain.grid.nodes - 1
    return roll_back(chain.grid, option, boundary, nodes, loan)


def certain_boundary(chain: Discounting, flows: Flows, decay: float, weight: float) -> Array:
    """The boundary where rates are certain, and the grid is one path that cannot show it.

    A rate that lies x off that path in month d lies x·decay^(t − d) off it in month t. All months
    bisect their x at once, within 100% of the path.
    """
    months, path, strike = len(flows.cash) - 1, chain.grid.rates[:, 0], flows.payoff[0]
    step = chain.between * chain.ends[:-1, 0] * chain.ends[1:, 0]
    left = decay ** np.arange(months - 1.0, -1, -1)

    def holds_on(offset: Array) -> Array:
        cost = np.zeros(months + 1)  # of going on, on the path from each earlier month
        for month in range(months, 0, -1):
            earlier, off = cost[:month], offset[:month] * left[-month:]
            (floor, barrier), rate = flows.limits[:, month], path[month] + decay * off
            looks = flows.attention * ((floor < rate) & (rate < barrier))
            earlier += looks * np.minimum(strike[month] - earlier, 0) + flows.cash[month]
            earlier *= step[month - 1] * np.exp(-weight * (1 + decay) * off)
        return cost <= strike

    offset = bisect(holds_on, -np.ones(months + 1), np.ones(months + 1), 30) + 0.5**30
    return np.where(abs(offset) < 1 - 1e-8, path + offset, np.nan)


def market_value(case: ValuationCase, refinement: float = 1.0) -> float:
    """M alone, on one grid."""
    chain = fit_discounting(case.rates, case.horizon, refinement=refinement)
    return _value(chain, flows_of(case, case.rate))


def solve(case: ValuationCase) -> ValuationOutcome:
    flows = flows_of(case, case.rate)
    chain, warnings = _settled_grid(case, flows)
    boundary = np.full(len(flows.cash), -np.inf)
    value = _value(chain, flows, 0.0, boundary)
    option_free = _value(chain, flows.without_option())
    if not (isfinite(value) and isfinite(option_free)):
        return _unsolved(case, "Rates spread so far under zero that the value overflows.")

    shift, price = case.study.shift, case.mortgage.price
    # A shifted rate lies as much nearer to a floor or a barrier.
    up, down = (_value(chain, flows._replace(limits=flows.limits - s), s) for s in (shift, -shift))
    par_rate = _par_rate(case, chain)
    oas = nan if price is None else _oas(chain, flows, price)
    reasons = []
    if not isfinite(par_rate):
        reasons.append("No contract rate from {} to {} gives par.".format(*map(RATE.show, COUPONS)))
    if price is not None and not isfinite(oas):
        reasons.append(
            "No spread from {} to {} reaches the price.".format(*map(RATE.show, SPREADS))
        )

    limits = np.array([flows.limits[0], np.minimum(boundary, flows.limits[1])])
    # Quadrature weights can leave a chance a rounding error outside its bounds.
    alive = np.minimum.accumulate(survival(chain.grid, limits, flows.attention, None)).clip(0)
    return ValuationOutcome(
        option_free_value=option_free,
        value=value,
        option_value=option_free - value,
        par_rate=par_rate,
        exercise_boundary=_reported(case.rates, chain, flows, boundary)[1:],
        duration=(down - up) / (2 * shift * value),
        convexity=(up + down - 2 * value) / (shift**2 * value),
        oas=oas,
        average_life=float((alive * flows.owed).sum() / 12),
        cpr=_cpr(alive, flows.staying),
        no_solution=" ".join(reasons),
        warnings=warnings,
        answer="" if reasons else _answer(case, value, option_free, par_rate, oas),
    )


def _answer(case: ValuationCase, value: float, option_free: float, par: float, oas: float) -> str:
    words = (
        f"At a contract rate of {100 * case.rate:.10g}%, the mortgage is worth "
        f"{value:.2%} of its principal with the borrower's option, and {option_free:.2%} without "
        f"it. With the option, it takes a rate of {par:z.2%} to be worth par."
    )
    if case.mortgage.price is None:
        return words
    price = SHARE.show(case.mortgage.price)
    return f"{words} At a price of {price}, its option-adjusted spread is {1e4 * oas:z.1f} bp."


def _settled_grid(case: ValuationCase, flows: Flows) -> tuple[Discounting, tuple[str, ...]]:
    """The first grid on which B and M agree with those on the one before."""
    before = (nan, nan)
    for refinement in REFINEMENTS:
        with np.errstate(over="ignore"):  # `solve` reports a value that overflows
            chain = _chain(case.rates, case.horizon, 12, refinement)
        values = _value(chain, flows), _value(chain, flows.without_option())
        if all(abs(new - old) < TOLERANCE for new, old in zip(values, before, strict=True)):
            return chain, ()
        before = values
    return chain, (
        f"The values on the two finest grids differ by more than {SHARE.show(TOLERANCE)} of the "
        "principal: the rate's volatility is extreme, or all but vanishes near zero.",
    )


def _par_rate(case: ValuationCase, chain: Discounting) -> float:
    """M ≤ B, so the search starts where B = 1, and M cannot rise faster than an annuity.

    With third-party costs the lender loses whenever more borrowers repay, so M is not monotone.
    """
    flows = flows_of(case, 0.0).without_option()
    annuity = _value(chain, flows._replace(cash=np.full(len(flows.cash), 1 / 12)))

    def above_par(rate: float) -> float:
        return _value(chain, flows_of(case, rate).without_option()) - 1

    # Where rates spread far under zero, B is above par at any contract rate.
    start = COUPONS[0] if above_par(COUPONS[0]) > 0 else root_between(above_par, *COUPONS)
    if not isfinite(start):
        return nan
    return nearest_root(
        lambda rate: _value(chain, flows_of(case, rate)) - 1,
        start,
        COUPONS[1],
        min(annuity, STEEPEST),
        monotone=len(flows_of(case, case.rate).payoff) == 1,
    )


def _oas(chain: Discounting, flows: Flows, price: float) -> float:
    """The spread nearest 0. No cash flow's duration is longer than the term."""
    value = _value(chain, flows)
    return nearest_root(
        lambda spread: _value(chain, flows, spread) - price,
        0.0,
        SPREADS[value > price],
        max(value, price) * len(flows.cash) / 12,
        monotone=len(flows.payoff) == 1,
    )


def _reported(model: OneFactor, chain: Discounting, flows: Flows, boundary: Array) -> Array:
    step, rates, (floor, barrier) = model.step(1), chain.grid.rates, flows.limits
    if chain.grid.nodes == 1:
        boundary = certain_boundary(chain, flows, step.decay, model.discount(1).weight)
        lowest, highest = np.where(step.nonnegative, 0, -np.inf), np.array(np.inf)
    else:
        lowest = np.where(step.nonnegative & (rates[:, 0] == 0), 0, rates[:, RIM])
        highest = rates[:, -1 - RIM]
    boundary = np.minimum(boundary, barrier)
    shown = (boundary >= lowest) & (boundary <= highest) & (boundary > floor)
    return np.where(shown, boundary, nan)


def _cpr(alive: Array, staying: Array) -> Array:
    """The share of the pool that a year takes beyond the schedule; a short year is annualised."""
    months, pool = len(alive) - 1, alive * staying
    first = np.arange(0, months, 12)
    last = np.minimum(first + 12, months)
    kept = pool[last] / np.where(alive[first] > GONE, pool[first], nan)
    return 1 - kept ** (12 / (last - first))


def _unsolved(case: ValuationCase, reason: str) -> ValuationOutcome:
    results: dict[str, Any] = {f.name: nan for f in fields(ValuationOutcome) if not f.kw_only}
    results["exercise_boundary"] = np.full(len(case.months), nan)
    results["cpr"] = np.full(len(case.years), nan)
    return ValuationOutcome(**results, no_solution=reason)
