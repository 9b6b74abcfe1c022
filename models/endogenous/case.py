"""What the endogenous study is asked, and what it answers."""

from dataclasses import dataclass, replace
from math import fsum
from typing import Annotated, Literal

from models.contract import Loan
from models.parameters import Case, Group, InputError, Parameter
from models.rates.chain import ShortRates, check_states, sums_to_one
from models.rates.one_factor import CIR, RateModel
from models.results import Array, Estimates, Outcome, Variable
from models.simulation import Simulation
from models.units import PER_YEAR, RATE, SPREAD

SHORT_RATES = tuple(step / 2000 for step in range(201))
FACTORS = ("factor_1", "factor_2")
TENORS = (5, 10, 30)
SIGNAL_TENOR = 10
HIGHEST_HURDLE = 0.2
FEWEST_PATHS = 4_000  # to regress on
MOST_LABELS = 1001  # of each of two factors


@dataclass(frozen=True)
class Prepayment(Group, key="behaviour"):
    """Unlike `Behaviour`, it acts in continuous time: it prepays with the intensity γ₁ while the
    signal has fallen by more than the hurdle, and else with γ₀."""

    turnover: Annotated[
        float,
        Parameter("Turnover, the intensity of other prepayment", PER_YEAR, 0, 1, example="6%"),
    ] = 0.0
    intensity: Annotated[
        float,
        Parameter("Intensity of prepayment, per year while refinancing pays", PER_YEAR, 0, 12),
    ] = 0.65
    hurdle: Annotated[
        float,
        Parameter(
            "Hurdle, how far rates must fall before refinancing pays", SPREAD, 0, HIGHEST_HURDLE
        ),
    ] = 0.01
    groups: Annotated[
        tuple[tuple[float, float], ...] | None,
        Parameter(
            "Groups of borrowers, pairs of a hurdle and its share of the pool; null for one",
            example="[[70bp,0.5],[130bp,0.5]]",
        ),
    ] = None
    signal: Annotated[
        Literal["mortgage_rate", "treasury"], Parameter("Signal, the rate that borrowers watch")
    ] = "mortgage_rate"

    def check(self) -> None:
        if self.groups is not None and (fault := _fault(self.groups)):
            shown = ",".join(f"[{','.join(f'{x:.6g}' for x in pair)}]" for pair in self.groups)
            raise InputError(
                f"behaviour.groups=[{shown}] {fault}. "
                "Example: 'behaviour.groups=[[70bp,1/3],[100bp,1/3],[130bp,1/3]]'"
            )

    @property
    def pool(self) -> tuple[tuple[float, float], ...]:
        """(hurdle, weight) by rising hurdle. The weights are positive and sum to 1.

        >>> Prepayment(groups=((0.02, 0.5), (0.01, 0.5), (0.0, 0.0))).pool
        ((0.01, 0.5), (0.02, 0.5))
        """
        groups = self.groups or ((self.hurdle, 1.0),)
        total = fsum(weight for _, weight in groups)
        return tuple(sorted((float(hurdle), w / total) for hurdle, w in groups if w))


def _fault(groups: tuple[tuple[float, float], ...]) -> str:
    if not groups or any(len(pair) != 2 for pair in groups):
        return "is not valid: it takes one or more pairs of a hurdle and a weight"
    if not all(0 <= hurdle <= HIGHEST_HURDLE for hurdle, _ in groups):
        return f"has a hurdle out of range: a hurdle lies from 0 to {RATE.show(HIGHEST_HURDLE)}"
    weights = [weight for _, weight in groups]
    if min(weights) < 0:
        return "has a negative weight, and a weight is 0 or more"
    if not sums_to_one(weights):
        return f"has weights that sum to {fsum(weights):.6g}, and they must sum to 1"
    return ""


@dataclass(frozen=True)
class Method(Group, key="study"):
    method: Annotated[
        Literal["levels", "iteration", "regression"], Parameter("Method of solution")
    ] = "levels"
    tolerance: Annotated[
        float, Parameter("Tolerance, the error allowed in the mortgage rate", SPREAD, 1e-6, 0.001)
    ] = 0.00005
    short_rates: ShortRates = None

    def check(self) -> None:
        if self.short_rates is None:
            return
        check_states("study.short_rates", self.short_rates)
        if self.short_rates[0] < 0:
            raise InputError(
                f"study.short_rates holds {RATE.show(self.short_rates[0])}, and the short rate of "
                "study=endogenous is 0 or more. Example: study.short_rates=0%..10%/5bp"
            )


@dataclass(frozen=True)
class EndogenousCase(Case):
    rates: RateModel = CIR(theta=0.07, kappa=0.3, sigma=0.115)
    mortgage: Loan = Loan("annuity")  # paid continuously
    behaviour: Prepayment = Prepayment()
    simulation: Simulation = Simulation()
    study: Method = Method()

    only = ("mortgage.years",)

    def check(self) -> None:
        if self.rates.name not in ("cir", "cir2"):
            raise InputError(
                f"rates={self.rates.name} has no lowest rate, and study=endogenous builds the "
                "curve upwards from the lowest: it takes cir or cir2. Example: rates=cir"
            )
        if self.rates.name == "cir2":
            self._check_two_factors()
        elif self.study.method == "regression" and self.simulation.paths < FEWEST_PATHS:
            raise InputError(
                f"simulation.paths={self.simulation.paths} is too few for study.method=regression: "
                f"it takes {FEWEST_PATHS} or more. Example: simulation.paths=100000"
            )

    def _check_two_factors(self) -> None:
        if self.study.method != "levels":
            raise InputError(
                f"study.method={self.study.method} solves for one factor, and rates=cir2 has two: "
                "it takes the method of levels. Example: study.method=levels, or rates=cir"
            )
        if len(self.short_rates) > MOST_LABELS:
            raise InputError(
                f"study.short_rates holds {len(self.short_rates)} rates, and rates=cir2 pairs each "
                f"with each: it takes up to {MOST_LABELS}. Example: study.short_rates=0%..10%/25bp"
            )

    @property
    def pool(self) -> tuple[tuple[float, float], ...]:
        """The borrowers, as pairs of a hurdle and a weight."""
        return self.behaviour.pool

    @property
    def short_rates(self) -> tuple[float, ...]:
        """The labels of `short_rate`."""
        return self.study.short_rates or SHORT_RATES


# The results of one factor and of two differ in their dimensions alone.
NEW_RATE = Variable("Rate of a new loan", RATE)
PLAIN_RATE = Variable("Rate without prepayment, of a new loan", RATE)
ADDED = Variable("Prepayment spread, what prepayment adds to the rate", SPREAD)
YIELD = Variable("Treasury yield, as a continuously compounded zero rate", RATE)


@dataclass(frozen=True)
class EndogenousOutcome(Outcome):
    mortgage_rate: Annotated[Estimates, replace(NEW_RATE, dims=("short_rate",))]
    no_prepayment_rate: Annotated[Array, replace(PLAIN_RATE, dims=("short_rate",))]
    prepayment_spread: Annotated[Array, replace(ADDED, dims=("short_rate",))]
    treasury_yield: Annotated[Array, replace(YIELD, dims=("short_rate", "tenor"))]
    converged: Annotated[bool, Variable("Convergence flag, 1 if the method met study.tolerance")]


@dataclass(frozen=True)
class TwoFactorOutcome(EndogenousOutcome):
    mortgage_rate: Annotated[Estimates, replace(NEW_RATE, dims=FACTORS)]
    no_prepayment_rate: Annotated[Array, replace(PLAIN_RATE, dims=FACTORS)]
    prepayment_spread: Annotated[Array, replace(ADDED, dims=FACTORS)]
    treasury_yield: Annotated[Array, replace(YIELD, dims=(*FACTORS, "tenor"))]
