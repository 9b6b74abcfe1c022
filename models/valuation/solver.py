"""Every result of the valuation study, from repeated passes of `exercise.lender_value`.

>>> round(100 * market_value(ValuationCase()), 2)
97.83
"""

from dataclasses import fields
from functools import lru_cache
from math import exp, isfinite, nan
from typing import Any

import numpy as np

from models.numerics.roots import first_root, root_between
from models.rates.discounting import Discounting, fit_discounting
from models.rates.one_factor import OneFactor
from models.results import Array
from models.schedules import balance
from models.units import RATE, SHARE
from models.valuation.case import ValuationCase, ValuationOutcome
from models.valuation.exercise import Flows, certain_boundary, lender_value, survival

TOLERANCE = 1e-5  # between the values on two grids, of which the finer is used
REFINEMENTS = (1.0, 1.5, 2.25, 3.5)
SPREADS = (-0.2, 1.0)  # where the OAS is sought
COUPONS = (-0.9, 5.0)  # where the par rate is sought
STEEPEST = 100.0  # the longest annuity at a rate of 0; a higher bound would stall that search
RIM = 4  # nodes at the grid's ends, where steps are cut off and a boundary is not to be trusted
GONE = 1e-6  # the share of borrowers under which a prepayment rate would be noise

_chain = lru_cache(maxsize=len(REFINEMENTS))(fit_discounting)


def market_value(case: ValuationCase, refinement: float = 1.0) -> float:
    """M alone, on one grid."""
    chain = fit_discounting(case.rates, case.mortgage.months, refinement=refinement)
    return _value(chain, _flows(case, case.mortgage.rate))


def solve(case: ValuationCase) -> ValuationOutcome:
    flows = _flows(case, case.mortgage.rate)
    chain, warnings = _settled_grid(case, flows)
    boundary = np.empty(len(flows.cash))
    value = lender_value(chain, flows, 1.0, boundary)
    option_free = _value(chain, _without_option(flows))
    if not (isfinite(value) and isfinite(option_free)):
        return _unsolved(case, "Rates spread so far under zero that the value overflows.")

    shift, price = case.study.shift, case.mortgage.price
    up, down = _value(chain, flows, shift), _value(chain, flows, -shift)
    par_rate = _par_rate(case, chain)
    oas = nan if price is None else _oas(chain, flows, price)
    reasons = []
    if not isfinite(par_rate):
        reasons.append("No contract rate from {} to {} gives par.".format(*map(RATE.show, COUPONS)))
    if price is not None and not isfinite(oas):
        reasons.append(
            "No spread from {} to {} reaches the price.".format(*map(RATE.show, SPREADS))
        )

    # Quadrature weights can leave a chance a rounding error outside its bounds.
    alive = np.minimum.accumulate(survival(chain.grid, boundary, flows.attention)).clip(0)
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
        cpr=_cpr(case, alive),
        no_solution=" ".join(reasons),
        warnings=warnings,
        answer="" if reasons else _answer(case, value, option_free, par_rate, oas),
    )


def _answer(case: ValuationCase, value: float, option_free: float, par: float, oas: float) -> str:
    words = (
        f"At a contract rate of {100 * case.mortgage.rate:.10g}%, the mortgage is worth "
        f"{value:.2%} of its principal with the borrower's option, and {option_free:.2%} without "
        f"it. With the option, it takes a rate of {par:z.2%} to be worth par."
    )
    if case.mortgage.price is None:
        return words
    price = SHARE.show(case.mortgage.price)
    return f"{words} At a price of {price}, its option-adjusted spread is {1e4 * oas:z.1f} bp."


def _flows(case: ValuationCase, rate: float) -> Flows:
    """Turnover takes its share of what is owed before the borrower decides, and pays no fee."""
    loan, months = case.mortgage, case.mortgage.months
    owed = balance(loan.type, rate / 12, months, np.arange(months + 1))
    owed = owed * case.behaviour.staying(months).cumprod()
    cash = np.append(0.0, owed[:-1] * (1 + rate / 12) - owed[1:])
    attention = float(case.behaviour.attention) * (loan.open_months(months) & (owed > 0))
    return Flows(cash, owed, attention, float(case.fees.penalty), float(case.fees.cost))


def _without_option(flows: Flows) -> Flows:
    return flows._replace(attention=0 * flows.attention, cost=0.0)


def _value(chain: Discounting, flows: Flows, spread: float = 0.0) -> float:
    return lender_value(chain, flows, exp(-spread / 12), np.empty(len(flows.cash)))


def _settled_grid(case: ValuationCase, flows: Flows) -> tuple[Discounting, tuple[str, ...]]:
    """The first grid on which B and M agree with those on the one before."""
    before = (nan, nan)
    for refinement in REFINEMENTS:
        with np.errstate(over="ignore"):  # `solve` reports a value that overflows
            chain = _chain(case.rates, case.mortgage.months, 12, refinement)
        values = _value(chain, flows), _value(chain, _without_option(flows))
        if all(abs(new - old) < TOLERANCE for new, old in zip(values, before, strict=True)):
            return chain, ()
        before = values
    return chain, (
        f"The values on the two finest grids differ by more than {SHARE.show(TOLERANCE)} of the "
        "principal: the rate's volatility is extreme, or all but vanishes near zero.",
    )


def _par_rate(case: ValuationCase, chain: Discounting) -> float:
    """M ≤ B, so the search starts where B = 1, and M cannot rise faster than an annuity."""
    flows = _without_option(_flows(case, 0.0))
    annuity = _value(chain, flows._replace(cash=np.full(len(flows.cash), 1 / 12)))

    def above_par(rate: float) -> float:
        return _value(chain, _without_option(_flows(case, rate))) - 1

    # Where rates spread far under zero, B is above par at any contract rate.
    start = COUPONS[0] if above_par(COUPONS[0]) > 0 else root_between(above_par, *COUPONS)
    if not isfinite(start):
        return nan
    return first_root(
        lambda rate: _value(chain, _flows(case, rate)) - 1,
        start,
        COUPONS[1],
        min(annuity, STEEPEST),
        monotone=not case.fees.cost,
    )


def _oas(chain: Discounting, flows: Flows, price: float) -> float:
    """The spread nearest 0. No cash flow's duration is longer than the term."""
    value = _value(chain, flows)
    return first_root(
        lambda spread: _value(chain, flows, spread) - price,
        0.0,
        SPREADS[value > price],
        max(value, price) * len(flows.cash) / 12,
        monotone=not flows.cost,
    )


def _reported(model: OneFactor, chain: Discounting, flows: Flows, boundary: Array) -> Array:
    step, rates = model.step(1), chain.grid.rates
    if chain.grid.nodes == 1:
        boundary = certain_boundary(chain, flows, step.decay, model.discount(1).weight)
        return np.where(step.nonnegative & (boundary < 0), nan, boundary)
    lowest = np.where(step.nonnegative & (rates[:, 0] == 0), 0, rates[:, RIM])
    return np.where((boundary >= lowest) & (boundary <= rates[:, -1 - RIM]), boundary, nan)


def _cpr(case: ValuationCase, alive: Array) -> Array:
    """The share of the pool that a year takes beyond the schedule; a short year is annualised."""
    months = case.mortgage.months
    pool = alive * case.behaviour.staying(months).cumprod()
    first = np.arange(0, months, 12)
    last = np.minimum(first + 12, months)
    kept = pool[last] / np.where(alive[first] > GONE, pool[first], nan)
    return 1 - kept ** (12 / (last - first))


def _unsolved(case: ValuationCase, reason: str) -> ValuationOutcome:
    results: dict[str, Any] = {f.name: nan for f in fields(ValuationOutcome) if not f.kw_only}
    results["exercise_boundary"] = np.full(len(case.months), nan)
    results["cpr"] = np.full(len(case.years), nan)
    return ValuationOutcome(**results, no_solution=reason)
