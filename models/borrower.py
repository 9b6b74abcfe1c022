"""How a borrower decides (Caspari 2018, equations 3.17 and 4.1)."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from models.limits import LONGEST_TERM
from models.parameters import Group, InputError, Parameter
from models.results import Array
from models.units import MONTHS, NUMBER, RATE, SHARE, SPREAD

Turnover = Annotated[
    float, Parameter("Turnover, the yearly repayment at par for other reasons (CPR)", RATE, 0, 0.99)
]
DIFFERENTIAL = Parameter(
    "Differential, how far under the starting rate the ellipse begins", SPREAD, 0, 0.2
)
Bias = Annotated[
    float,
    Parameter(
        "Borrowers' bias, the mean extra fall in rates that they wait for", SPREAD, -0.2, 0.2
    ),
]
Spread = Annotated[
    float,
    Parameter("Spread among borrowers, the standard deviation of that extra fall", SPREAD, 0, 0.2),
]
Lag = Annotated[int, Parameter("Lag, from decision to execution", MONTHS, 0, LONGEST_TERM)]
TaxRate = Annotated[
    float, Parameter("Tax rate, at which interest and penalties are deductible", SHARE, 0, 0.99)
]


@dataclass(frozen=True, kw_only=True)
class Habits(Group, key="behaviour"):
    """What a borrower does whatever the rates are."""

    attention: Annotated[
        float,
        Parameter("Attention, the chance that the borrower looks in a given month", SHARE, 0, 1),
    ] = 1.0
    turnover: Turnover = 0.0
    psa: Annotated[
        float,
        Parameter("Turnover as a PSA speed, where 100 is the standard curve", NUMBER, 0, 1650),
    ] = 0.0

    def check(self) -> None:
        if self.turnover and self.psa:
            raise InputError(
                f"behaviour.turnover={RATE.show(self.turnover)} and behaviour.psa={self.psa:g} "
                "both say how fast loans are repaid: give one. Example: behaviour.turnover=0"
            )

    def staying(self, last: int) -> Array:
        """The share of the balance that turnover leaves after each of the payments 0..`last`.

        >>> round(float(Habits(turnover=0.06).staying(12).prod()), 12)
        0.94
        """
        month = np.arange(last + 1)
        cpr = self.turnover * (month > 0) + self.psa / 100 * 0.002 * np.minimum(month, 30)
        return np.exp(np.log1p(-cpr) / 12)


@dataclass(frozen=True)
class Behaviour(Habits):
    """The threshold lies X ~ N(bias, spread²) under the rule's. X is drawn once a path."""

    rule: Annotated[Literal["ellipse", "optimal"], Parameter("The shape of the threshold")] = (
        "ellipse"
    )
    differential: Annotated[float | Literal["calibrate"], DIFFERENTIAL] = "calibrate"
    bias: Bias = 0.0
    spread: Spread = 0.0
    lag_months: Lag = 1
    tax_rate: TaxRate = 0.0
