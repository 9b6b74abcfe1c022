"""What the calibration study is asked, and what it answers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

from models.calibration.fit import Fit, fit
from models.parameters import Case
from models.rates.history import History
from models.rates.one_factor import CIR, VOLATILITY, Hybrid, OneFactor
from models.results import Array, Estimate, Outcome, Variable
from models.units import PER_YEAR, RATE

ABSENT = "the model has none"


@dataclass(frozen=True)
class CalibrationCase(Case):
    history: History
    rates: OneFactor = Hybrid()

    def check(self) -> None:
        self.history.check_as_labels()
        _ = self.fit  # a history that cannot be fitted is bad input

    @cached_property
    def fit(self) -> Fit:
        return fit(self.rates, self.history)


@dataclass(frozen=True)
class CalibrationOutcome(Outcome):
    r0: Annotated[float, Variable("Last observed rate", RATE)]
    theta: Annotated[Estimate, Variable("Long-term mean", RATE, gaps=ABSENT)]
    kappa: Annotated[Estimate, Variable("Speed of mean reversion", PER_YEAR, gaps=ABSENT)]
    sigma: Annotated[Estimate, Variable("Volatility of the rate", VOLATILITY)]
    observed_rate: Annotated[
        Array, Variable("Observed rate, as read from the file", RATE, ("date",))
    ]


@dataclass(frozen=True)
class RootOutcome(CalibrationOutcome):
    sigma: Annotated[Estimate, Variable("Volatility, per root of the rate", RATE)]


def outcome_type(case: CalibrationCase) -> type[CalibrationOutcome]:
    """σ has the unit of the model's own `rates.sigma`."""
    return RootOutcome if isinstance(case.rates, Hybrid | CIR) else CalibrationOutcome
