"""`study=premium`."""

from collections.abc import Mapping, Sequence

from models.contract.fees import SOLVABLE
from models.engines.tails import PROBABILITIES
from models.premium import monte_carlo
from models.premium.band import MOST_IN_ALL
from models.premium.case import PremiumCase, PremiumOutcome
from models.premium.monte_carlo import Records
from models.premium.outcome import fee_moves_decisions
from models.rates.one_factor import ONE_FACTOR
from models.units import MONTHS, SHARE, YEARS
from pipeline.study import AS_CPR, AS_MORTGAGE_RATE, Dimension, Effort, Picture, SplitStudy
from pipeline.terms import Cell, fair_fees, given, lenders_zeros

PICTURES = (
    Picture(
        "The lender's profit, and its tail",
        "The chance that the profit falls under each level. The shaded tail holds the worst "
        "outcomes: the value at risk is where it begins, and the expected shortfall is its mean.",
        ("profit_quantile",),
        "probability",
        kind="tail",
        axis="Profit, as a share of the principal",
        marks=("value_at_risk", "expected_shortfall"),
    ),
    Picture(
        "The threshold over time",
        "The average borrower refinances in the first month in which the market rate lies under "
        "this line. It steps up where a shorter remaining term earns a larger discount.",
        ("threshold",),
        "month",
        axis="Market rate",
    ),
    Picture(
        "When borrowers refinance",
        "Loans that are never refinanced are in no bar.",
        ("refinance_distribution",),
        "year",
        kind="bars",
    ),
)


class Premium(SplitStudy):
    example = PremiumCase()
    models = ONE_FACTOR
    outcome = PremiumOutcome
    dimensions = (
        Dimension("month", "Month of the decision", MONTHS, lambda case: case.months),
        Dimension("year", "Year of the loan", YEARS, lambda case: case.years),
        Dimension("probability", "Chance of a lower profit", SHARE, lambda case: PROBABILITIES),
    )
    headline = ("premium", "expected_profit", "expected_shortfall", "refinance_time")
    readings = {
        "premium": "The premium of study=book stops at refinancing, so for the same new loan it "
        "is higher.",
        "expected_profit": "It is zero by construction where a fee is fair.",
        "expected_shortfall": "A loss is positive, and is net of the premium earned.",
    }
    pictures = PICTURES
    notes = (
        AS_MORTGAGE_RATE | AS_CPR | {"behaviour.seasonality": "With no calendar, it counts as 0."}
    )
    # The paths depend on `rates` and `simulation` alone, and one threshold serves every X.
    shared = ("behaviour.bias", "behaviour.spread", "study", "fees", "behaviour", "mortgage")
    apart = ("simulation.paths", "simulation.engine")

    def headline_of(self, case: PremiumCase) -> tuple[str, ...]:
        solved = (case.fees.unknown,) if case.fees.unknown else ()
        return solved + self.headline + ("premium_error",) * (case.simulation.engine == "grid")

    def foregone(self, cell: Cell) -> Mapping[str, float]:
        found = given(cell, "fees", *SOLVABLE)
        found |= lenders_zeros(cell, "expected_profit", "expected_shortfall")
        if fair_fees(cell):
            found["expected_profit"] = 0.0
        if "premium" in found:
            found["premium_error"] = 0.0
        return found

    def effort(self, case: PremiumCase) -> Effort:
        if case.simulation.engine == "grid":
            return Effort(0.005, 0.06 if case.behaviour.spread else 0.004)
        paths = case.simulation.paths
        shared = 0.005 + 4e-7 * paths
        if case.fees.penalty == "fair":
            return Effort(shared, 0.02 + 3e-7 * paths, min(60 * paths, 10 * MOST_IN_ALL))
        if fee_moves_decisions(case):
            return Effort(shared, 0.005 + 1e-7 * paths, min(30 * paths, 10 * MOST_IN_ALL))
        return Effort(shared, 3e-4 + 1e-8 * paths, 4.5 * paths)

    def size(self, case: PremiumCase) -> int:
        """A grid has no paths, so its tiles stay whole."""
        return 1 if case.simulation.engine == "grid" else case.simulation.paths

    def part(self, cases: Sequence[PremiumCase], start: int, stop: int) -> Records:
        if cases[0].simulation.engine == "grid":
            return Records(start, stop, ())
        return monte_carlo.simulate(cases, start, stop)

    def finish(
        self, cases: Sequence[PremiumCase], parts: Sequence[Records]
    ) -> Sequence[PremiumOutcome]:
        if cases[0].simulation.engine == "grid":
            from models.premium.pricing import price

            return [price(case) for case in cases]
        return monte_carlo.summarise(cases, parts)


STUDY = Premium()
