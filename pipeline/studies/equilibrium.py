"""`study=equilibrium`."""

from collections.abc import Mapping, Sequence

from models.equilibrium.case import EquilibriumCase, EquilibriumOutcome
from models.equilibrium.solver import solve
from models.rates.chain import Chain
from models.rates.one_factor import ONE_FACTOR
from models.units import NUMBER, RATE
from pipeline.loan_words import loan_in_words
from pipeline.study import AS_CPR, Dimension, Effort, Picture, Study
from pipeline.terms import Cell

PICTURES = (
    Picture(
        "The rate of a new loan",
        "The gap between the lines is what competing lenders charge for the right to refinance.",
        ("mortgage_rate", "hold_to_term_rate"),
        "short_rate",
    ),
    Picture(
        "Where the borrower refinances",
        "By today's short rate, and by that at which the loan began.",
        ("refinance",),
        "short_rate",
        "origin_rate",
        "map",
    ),
)


class Equilibrium(Study):
    example = EquilibriumCase()
    models = (Chain(), *ONE_FACTOR)  # the case says why it refuses hull_white
    outcome = EquilibriumOutcome
    dimensions = (
        Dimension("short_rate", "The short rate", RATE, lambda case: case.states),
        Dimension("origin_rate", "Short rate when the loan began", RATE, lambda case: case.states),
        Dimension("remaining", "Payments still due", NUMBER, lambda case: case.remaining),
    )
    headline = ("mortgage_rate", "hold_to_term_rate", "borrower_cost", "iterations")
    pictures = PICTURES
    notes = AS_CPR
    unread = ("rates.r0",)

    def foregone(self, cell: Cell) -> Mapping[str, float]:
        return {"iterations": 0.0} if cell["mortgage.rates"] else {}

    def loan_of(self, cell: Cell) -> str:
        rate = "the given rate" if cell["mortgage.rates"] else "the rate of competing lenders"
        return loan_in_words(cell, rate)

    def effort(self, case: EquilibriumCase) -> Effort:
        states = case.mortgage.payments * len(case.states) ** 2
        return Effort(0, 0.005 + 6e-8 * states, states)

    def compute(self, cases: Sequence[EquilibriumCase]) -> Sequence[EquilibriumOutcome]:
        return [solve(case) for case in cases]


STUDY = Equilibrium()
