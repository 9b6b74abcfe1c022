"""A loan's value at one spread, and its risk at another: the OAS, where there is a price.

>>> round(100 * market_value(ValuationCase()), 2)
97.83
"""

from dataclasses import fields, replace
from math import isfinite, nan
from typing import Any

import numpy as np

from models.engines.risk import NO_PAR_SPREAD, NO_SPREAD, new_loan
from models.rates.discounting import fit_discounting
from models.units import RATE, SHARE
from models.valuation.case import COUPONS, ValuationCase, ValuationOutcome
from models.valuation.flat import Flat
from models.valuation.optimal import Optimal, flows_of, value_of

NO_PAR_RATE = "No contract rate from {} to {} gives par.".format(*map(RATE.show, COUPONS))
NO_SEASONS = "behaviour.seasonality counts as 0, since this study has no calendar."


def market_value(case: ValuationCase, refinement: float = 1.0) -> float:
    """M alone. The optimal borrower's is on one grid."""
    if case.behaviour.rule == "flat":
        return Flat(case).value(_spread(case))
    chain = fit_discounting(case.rates, case.horizon, refinement=refinement)
    return value_of(chain, flows_of(case, case.rate), _spread(case))


def solve(case: ValuationCase) -> ValuationOutcome:
    loan, spread, study, price = _valuer(case), _spread(case), case.study, case.mortgage.price
    if not isfinite(spread):
        return _unsolved(case, NO_PAR_SPREAD)
    value, option_free = loan.value(spread), loan.option_free_value(spread)
    if not (isfinite(value) and isfinite(option_free)):
        return _unsolved(case, "Rates spread so far under zero that the value overflows.")

    par_rate, oas = loan.par_rate(spread), nan if price is None else loan.spread_at(price)
    held = oas if price is not None and study.spread == "auto" else spread
    duration, convexity, life, cpr = nan, nan, nan, np.full(len(case.years), nan)
    if isfinite(held):
        values = [loan.value(held, shift) for shift in (0.0, study.shift, -study.shift)]
        duration, convexity = study.duration(*values), study.convexity(*values)
        life, cpr = loan.speeds(held)
    reasons = [NO_PAR_RATE] * (not isfinite(par_rate))
    reasons += [NO_SPREAD] * (price is not None and not isfinite(oas))
    found = ValuationOutcome(
        option_free_value=option_free,
        value=value,
        option_value=option_free - value,
        par_rate=par_rate,
        exercise_boundary=loan.boundary(spread),
        duration=duration,
        convexity=convexity,
        oas=oas,
        average_life=life,
        cpr=cpr,
        no_solution=" ".join(reasons),
        warnings=loan.warnings + (NO_SEASONS,) * bool(case.behaviour.seasonality),
    )
    return found if reasons else replace(found, answer=_answer(case, found, spread))


def _valuer(case: ValuationCase) -> Flat | Optimal:
    return Flat(case) if case.behaviour.rule == "flat" else Optimal(case)


def _spread(case: ValuationCase) -> float:
    """That of the value."""
    if case.study.spread == "par":
        return _valuer(replace(case, mortgage=new_loan(case.mortgage, case.offer))).spread_at(1.0)
    return 0.0 if case.study.spread == "auto" else float(case.study.spread)


def _answer(case: ValuationCase, found: ValuationOutcome, spread: float) -> str:
    at = f" and a spread of {1e4 * spread:z.1f} bp" * bool(spread)
    words = (
        f"At a contract rate of {100 * case.rate:.10g}%{at}, the mortgage is worth "
        f"{found.value:.2%} of its principal with the borrower's option, and "
        f"{found.option_free_value:.2%} without it. With the option, it takes a rate of "
        f"{found.par_rate:z.2%} to be worth par."
    )
    if case.mortgage.price is None:
        return words
    price, oas = SHARE.show(case.mortgage.price), 1e4 * found.oas
    words += f" At a price of {price}, its option-adjusted spread is {oas:z.1f} bp."
    return words + " Its duration and convexity are at that spread." * (case.study.spread == "auto")


def _unsolved(case: ValuationCase, reason: str) -> ValuationOutcome:
    results: dict[str, Any] = {f.name: nan for f in fields(ValuationOutcome) if not f.kw_only}
    results["exercise_boundary"] = np.full(len(case.months), nan)
    results["cpr"] = np.full(len(case.years), nan)
    return ValuationOutcome(**results, no_solution=reason)
