"""`study=equilibrium`."""

from collections.abc import Sequence

from models.equilibrium.case import EquilibriumCase, EquilibriumOutcome
from models.equilibrium.solver import solve
from models.rates.chain import Chain
from models.rates.one_factor import ONE_FACTOR
from models.units import NUMBER, RATE
from pipeline.study import Dimension, Effort, Study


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

    def effort(self, case: EquilibriumCase) -> Effort:
        states = case.mortgage.payments * len(case.states) ** 2
        return Effort(0, 0.005 + 2e-7 * states, states)

    def compute(self, cases: Sequence[EquilibriumCase]) -> Sequence[EquilibriumOutcome]:
        return [solve(case) for case in cases]


STUDY = Equilibrium()
