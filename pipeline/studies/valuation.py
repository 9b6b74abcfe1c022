"""`study=valuation`."""

from collections.abc import Sequence

from models.rates.one_factor import ONE_FACTOR
from models.units import MONTHS, YEARS
from models.valuation.case import ValuationCase, ValuationOutcome
from models.valuation.solver import solve
from pipeline.study import Dimension, Effort, Study


class Valuation(Study):
    example = ValuationCase()
    models = ONE_FACTOR
    outcome = ValuationOutcome
    dimensions = (
        Dimension("month", "Month of the decision", MONTHS, lambda case: case.months),
        Dimension("year", "Year of the loan", YEARS, lambda case: case.years),
    )
    headline = ("value", "option_value", "par_rate", "duration", "convexity", "oas")
    shared = ("study", "fees", "behaviour", "mortgage")  # the grid depends on the rates and term

    def effort(self, case: ValuationCase) -> Effort:
        return Effort(0.005, case.mortgage.months * (5e-4 if case.fees.cost else 1e-4))

    def compute(self, cases: Sequence[ValuationCase]) -> Sequence[ValuationOutcome]:
        return [solve(case) for case in cases]


STUDY = Valuation()
