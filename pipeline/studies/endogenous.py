"""`study=endogenous`."""

from collections.abc import Sequence

from models.endogenous.case import TENORS, EndogenousCase, EndogenousOutcome
from models.endogenous.solver import solve
from models.rates.one_factor import ONE_FACTOR
from models.results import Outcome
from models.units import RATE, YEARS
from pipeline.study import Dimension, Effort, Study

SECONDS = {"levels": 0.01, "iteration": 1.0, "regression": 5.0}


class Endogenous(Study):
    example = EndogenousCase()
    # The case says why it refuses the models that have no lowest rate.
    models = (example.rates, *(model for model in ONE_FACTOR if model.name != "cir"))
    outcome = EndogenousOutcome
    dimensions = (
        Dimension("short_rate", "The short rate", RATE, lambda case: case.short_rates),
        Dimension("tenor", "Term of the zero bond", YEARS, lambda case: TENORS),
    )
    headline = ("mortgage_rate", "no_prepayment_rate", "prepayment_spread")

    def effort(self, case: EndogenousCase) -> Effort:
        return Effort(0, SECONDS[case.study.method] * len(case.pool))

    def compute(self, cases: Sequence[EndogenousCase]) -> Sequence[Outcome]:
        return [solve(case) for case in cases]


STUDY = Endogenous()
