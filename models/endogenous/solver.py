"""One cell of the endogenous study, by the method that it names."""

from dataclasses import replace
from math import log

import numpy as np

from models.curve_answer import at_short_rate, curve_answer
from models.endogenous import iteration, levels, regression, two_factor
from models.endogenous.case import SIGNAL_TENOR, TENORS, EndogenousCase, EndogenousOutcome
from models.endogenous.par import Lender, lender_of, plain_roots
from models.rates.one_factor import CIR
from models.results import Array, Estimates, Outcome


def solve(case: EndogenousCase) -> Outcome:
    """An `EndogenousOutcome` for one factor, and a `TwoFactorOutcome` for two."""
    if isinstance(case.rates, CIR):
        return _one_factor(case, case.rates)
    return two_factor.solve(case)


def _one_factor(case: EndogenousCase, model: CIR) -> EndogenousOutcome:
    lender, short_rates = lender_of(case), np.array(case.short_rates, float)
    if case.study.method == "regression":
        curve, converged = regression.mortgage_rates(case), True
    else:
        rates, converged = _curve(case, model, lender, short_rates)
        curve = Estimates(rates, np.zeros(len(rates)))
    nobody = lender._replace(base_intensity=0.0, intensity=0.0, weights=np.ones(1))
    held = plain_roots(nobody, short_rates, np.ones(1))
    yields = np.column_stack([_yields(model, tenor, short_rates) for tenor in TENORS])
    warning = (
        f"study.method={case.study.method} did not converge, and mortgage_rate holds its last "
        "values: compare them with another method's."
    )
    answer = curve_answer(
        curve.value, held, "Prepayment", lambda at: at_short_rate(short_rates[at])
    )
    return EndogenousOutcome(
        curve,
        held,
        curve.value - held,
        yields,
        converged,
        warnings=() if converged else (warning,),
        answer=answer if converged else "",
    )


def _curve(
    case: EndogenousCase, model: CIR, lender: Lender, short_rates: Array
) -> tuple[Array, bool]:
    if case.behaviour.signal == "treasury":
        slope = np.diff(_yields(model, SIGNAL_TENOR, np.array([0.0, 1.0])))
        return plain_roots(lender, short_rates, lender.hurdles / slope), True
    method = levels.mortgage_rates if case.study.method == "levels" else iteration.mortgage_rates
    return method(lender, short_rates, float(case.study.tolerance))


def _yields(model: CIR, years: float, short_rates: Array) -> Array:
    """The zero rate, which is linear in the short rate."""
    low, high = (-log(replace(model, r0=r0).zero_bond(years)) / years for r0 in (0.0, 0.5))
    return low + (high - low) * short_rates / 0.5
