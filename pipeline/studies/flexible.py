"""`study=flexible`."""

from collections.abc import Mapping, Sequence

from models.flexible.case import FlexibleCase, FlexibleOutcome
from models.flexible.solver import solve_all
from models.rates.lattice import Lattice
from models.rates.one_factor import ONE_FACTOR
from models.units import NUMBER
from pipeline.study import AS_MORTGAGE_RATE, Dimension, Effort, Picture, Study
from pipeline.terms import Cell, has_no_option

PICTURES = (
    Picture(
        "When each option is used",
        "The exact distribution of each time of exercise. An option may also go unused.",
        ("refinance_distribution",),
        "period",
        "option",
        axis="Chance of use in the period",
    ),
    Picture(
        "The threshold over time",
        "A borrower who still pays the first rate refinances once the market rate lies under "
        "the line for the options left.",
        ("threshold",),
        "period",
        "options_left",
        axis="Market rate",
    ),
)


class Flexible(Study):
    example = FlexibleCase()
    models = (Lattice(), *ONE_FACTOR)
    outcome = FlexibleOutcome
    dimensions = (
        Dimension("option", "The option, in the order of use", NUMBER, lambda case: case.options),
        Dimension("options_left", "Options not yet used", NUMBER, lambda case: case.options),
        Dimension("period", "Payments made before the decision", NUMBER, lambda case: case.periods),
    )
    headline = ("expected_cost", "cost_without_options", "option_value", "premium", "sampled_cost")
    readings = {
        "expected_cost": "It counts all payments and fees, the principal too, and is not "
        "discounted unless study.discount_rate is set.",
        "premium": "It is paid after each refinancing too.",
    }
    pictures = PICTURES
    notes = AS_MORTGAGE_RATE
    shared = ("mortgage.options", "simulation", "rates.r0")

    def foregone(self, cell: Cell) -> Mapping[str, float]:
        cannot_fall = "rates.lowest" in cell and cell["rates.lowest"] == cell["rates.r0"]
        return {"option_value": 0.0, "premium": 0.0} if has_no_option(cell) or cannot_fall else {}

    def effort(self, case: FlexibleCase) -> Effort:
        (markets, contracts), loan = case.size, case.mortgage
        states = loan.periods * (loan.options + 1) * markets * contracts
        sampling = 1e-8 * loan.periods * case.simulation.paths
        if isinstance(case.rates, Lattice):
            return Effort(1e-10 * states, 0.002 + 2e-9 * states + sampling)
        return Effort(0.005, 8e-9 * states + sampling)  # each r0 has a grid of its own

    def compute(self, cases: Sequence[FlexibleCase]) -> Sequence[FlexibleOutcome]:
        return solve_all(cases)


STUDY = Flexible()
