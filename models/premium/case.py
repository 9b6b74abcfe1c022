"""What the premium study is asked, and what it answers."""

from dataclasses import dataclass
from math import nan
from typing import Annotated, Literal

from models.engines.deal import NEW_LOAN, Deal
from models.parameters import Parameter
from models.results import Array, Estimate, Estimates, Outcome, Variable, of_principal
from models.simulation import Risk, Simulation
from models.units import RATE, SHARE, SPREAD, YEARS, Unit


@dataclass(frozen=True)
class Engine(Simulation):
    engine: Annotated[
        Literal["monte_carlo", "grid"],
        Parameter("Engine, which simulates paths of rates or solves on a grid without noise"),
    ] = "monte_carlo"


@dataclass(frozen=True)
class PremiumCase(Deal):
    simulation: Engine = Engine()
    study: Risk = Risk()

    refused = NEW_LOAN

    def check(self) -> None:
        self.rates.check_term(self.horizon / 12)
        if self.simulation.engine == "monte_carlo":
            self.study.check_paths(self.simulation.paths)


def _grid_error(result: str, unit: Unit) -> Variable:
    return Variable(
        f"Estimated error of the grid in the {result}", unit, gaps="paths are simulated"
    )


@dataclass(frozen=True)
class PremiumOutcome(Outcome):
    premium: Annotated[
        Estimate,
        Variable(
            "Premium on the rate, paid after refinancing too unless fees.reinvest=without_premium",
            SPREAD,
        ),
    ]
    differential: Annotated[
        float, Variable("Initial differential of the ellipse", SPREAD, gaps="the rule is another")
    ]
    penalty: Annotated[Estimate, Variable("Penalty, as a share of the balance", SHARE)]
    upfront: Annotated[Estimate, of_principal("Upfront fee")]
    expected_profit: Annotated[Estimate, of_principal("Expected profit")]
    expected_shortfall: Annotated[
        Estimate, of_principal("Expected shortfall, the mean loss in the tail")
    ]
    value_at_risk: Annotated[Estimate, of_principal("Value at risk")]
    refinance_probability: Annotated[Estimate, Variable("Chance of refinancing", SHARE)]
    refinance_time: Annotated[
        Estimate,
        Variable(
            "Mean time to refinance, with the whole fixed period for a loan that never does", YEARS
        ),
    ]
    refinance_distribution: Annotated[
        Estimates, Variable("Chance of refinancing in each year", SHARE, ("year",))
    ]
    profit_quantile: Annotated[Array, of_principal("Quantile of the profit", ("probability",))]
    threshold: Annotated[
        Array,
        Variable(
            "Threshold, the market rate under which the average borrower refinances",
            RATE,
            ("month",),
            gaps="no decision can fall in that month, or only ten points or more under r0",
        ),
    ]
    premium_error: Annotated[float, _grid_error("premium", SPREAD)] = nan
    expected_profit_error: Annotated[float, _grid_error("expected profit", SHARE)] = nan
    expected_shortfall_error: Annotated[float, _grid_error("expected shortfall", SHARE)] = nan
