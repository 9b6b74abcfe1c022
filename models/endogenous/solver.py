"""One cell of the endogenous study, by the method that it names.

The Treasury signal does not depend on m(r), so under it the levels and the iteration both solve one
plain root at each short rate.
"""

import numpy as np

from models.endogenous import iteration, levels, regression, two_factor
from models.endogenous.case import SIGNAL_TENOR, TENORS, EndogenousCase, EndogenousOutcome
from models.endogenous.factor import yield_line, zero_rates
from models.endogenous.par import Lender, lender_of, plain_roots
from models.rates.curve_answer import at_short_rate, curve_answer
from models.rates.one_factor import CIR
from models.results import Array, Estimates


def solve(case: EndogenousCase) -> EndogenousOutcome:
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
    yields = np.column_stack([zero_rates([model], [short_rates], tenor) for tenor in TENORS])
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
        slope = yield_line(model, SIGNAL_TENOR)[1]
        return plain_roots(lender, short_rates, lender.hurdles / slope), True
    method = levels.mortgage_rates if case.study.method == "levels" else iteration.mortgage_rates
    return method(lender, short_rates, float(case.study.tolerance))
