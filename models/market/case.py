"""What the market study is asked, and what it answers."""

from dataclasses import dataclass
from math import ceil
from typing import Annotated

from models.parameters import Case
from models.rates.one_factor import VOLATILITY, HullWhite
from models.rates.swaptions import BOTH, Implied, Quote, Quotes, check_enough
from models.results import Array, Outcome, Variable
from models.units import NUMBER, PER_YEAR, RATE, SPREAD

FEWEST_MONTHS = 360
EXAMPLE_MODEL = HullWhite(((30, 0.04),), 0.03, 0.01)
# Made up: they fall with the tenor, and have a hump at two years that one factor cannot follow.
EXAMPLE_QUOTES = tuple(
    Quote(expiry, tenor, round(points * (1 - 0.009 * tenor)) / 1e4)
    for expiry, points in {1: 98, 2: 101, 5: 96, 10: 88, 20: 75}.items()
    for tenor in (1, 2, 5, 10, 20)
)


@dataclass(frozen=True)
class MarketCase(Case):
    rates: HullWhite = EXAMPLE_MODEL
    swaptions: Quotes = ()

    def check(self) -> None:
        if not isinstance(self.rates, Implied) and self.swaptions:
            check_enough(self.swaptions, BOTH)

    @property
    def quotes(self) -> Quotes:
        """The synthetic ones go with the example's curve, and with no other."""
        return self.swaptions or EXAMPLE_QUOTES * (self.rates.curve == EXAMPLE_MODEL.curve)

    @property
    def expiries(self) -> tuple[float, ...]:
        return tuple(sorted({float(quote.expiry) for quote in self.quotes}))

    @property
    def tenors(self) -> tuple[float, ...]:
        return tuple(sorted({float(quote.tenor) for quote in self.quotes}))

    @property
    def months(self) -> range:
        """From today to the curve's last tenor, and at least for 30 years."""
        return range(max(ceil(12 * self.rates.curve[-1][0] - 1e-9), FEWEST_MONTHS) + 1)


_NONE, _GRID = "there are no swaptions", ("expiry", "tenor")
_UNQUOTED = "that swaption has no quote"


@dataclass(frozen=True)
class MarketOutcome(Outcome):
    zero_rate: Annotated[Array, Variable("Zero rate, continuously compounded", RATE, ("month",))]
    forward_rate: Annotated[Array, Variable("Forward rate, instantaneous", RATE, ("month",))]
    discount_factor: Annotated[Array, Variable("Discount factor", NUMBER, ("month",))]
    kappa: Annotated[float, Variable("Speed of mean reversion, as implied", PER_YEAR, gaps=_NONE)]
    sigma: Annotated[float, Variable("Volatility, as implied", VOLATILITY, gaps=_NONE)]
    volatility_rmse: Annotated[
        float,
        Variable("Error of the fit, the root mean square over the quotes", SPREAD, gaps=_NONE),
    ]
    quoted_volatility: Annotated[Array, Variable("Quoted volatility", SPREAD, _GRID, _UNQUOTED)]
    model_volatility: Annotated[Array, Variable("Model's volatility", SPREAD, _GRID, _UNQUOTED)]
