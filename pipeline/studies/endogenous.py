"""`study=endogenous`."""

from collections.abc import Mapping, Sequence

from models.endogenous.case import TENORS, EndogenousCase, EndogenousOutcome, TwoFactorOutcome
from models.endogenous.solver import solve
from models.rates.cir2 import CIR2
from models.rates.one_factor import ONE_FACTOR
from models.results import Outcome
from models.units import RATE, YEARS
from pipeline.loan_words import loan_in_words
from pipeline.study import AS_INTENSITY, Dimension, Effort, Picture, Study
from pipeline.terms import Cell

SECONDS = {"levels": 0.01, "iteration": 1.0, "regression": 5.0}

PICTURES = (
    Picture(
        "The mortgage rate at each short rate",
        "The curve may jump where a new loan first has room to be refinanced, since lenders "
        "must then charge for that.",
        ("mortgage_rate", "no_prepayment_rate"),
        "short_rate",
    ),
    Picture(
        "What prepayment adds",
        "The mortgage rate less the rate without prepayment.",
        ("prepayment_spread",),
        "short_rate",
    ),
    Picture(
        "The mortgage rate over the two factors",
        "The short rate is the sum of the factors.",
        ("mortgage_rate",),
        "factor_1",
        "factor_2",
        "map",
    ),
    Picture(
        "What prepayment adds",
        "The mortgage rate less the rate without prepayment.",
        ("prepayment_spread",),
        "factor_1",
        "factor_2",
    ),
)


class Endogenous(Study):
    example = EndogenousCase()
    # The case says why it refuses the models that have no lowest rate.
    models = (example.rates, CIR2(), *(model for model in ONE_FACTOR if model.name != "cir"))
    outcome = EndogenousOutcome
    dimensions = (
        Dimension("short_rate", "The short rate", RATE, lambda case: case.short_rates),
        Dimension("factor_1", "The short rate's first factor", RATE, lambda case: case.short_rates),
        Dimension(
            "factor_2", "The short rate's second factor", RATE, lambda case: case.short_rates
        ),
        Dimension("tenor", "Term of the zero bond", YEARS, lambda case: TENORS),
    )
    headline = ("mortgage_rate", "no_prepayment_rate", "prepayment_spread")
    pictures = PICTURES
    notes = AS_INTENSITY
    unread = ("rates.r0",)

    def outcome_of(self, case: EndogenousCase) -> type[Outcome]:
        return TwoFactorOutcome if isinstance(case.rates, CIR2) else EndogenousOutcome

    def foregone(self, cell: Cell) -> Mapping[str, float]:
        prepays = cell["behaviour.intensity"] or cell["behaviour.turnover"]
        return {} if prepays else {"prepayment_spread": 0.0}

    def loan_of(self, cell: Cell) -> str:
        return loan_in_words(cell, "the rate that makes it worth par, paid continuously")

    def effort(self, case: EndogenousCase) -> Effort:
        if isinstance(case.rates, CIR2):
            return Effort(0, 2.0 * len(case.pool), 64 * len(case.short_rates) ** 2)
        return Effort(0, SECONDS[case.study.method] * len(case.pool))

    def compute(self, cases: Sequence[EndogenousCase]) -> Sequence[Outcome]:
        return [solve(case) for case in cases]


STUDY = Endogenous()
