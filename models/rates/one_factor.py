"""One-factor rate models.

    hybrid        dr = κ(θ − r)dt + σ√max(r, ζ) dW      Caspari (2018), section 3.3.3
    vasicek       dr = κ(θ − r)dt + σ dW
    cir           dr = κ(θ − r)dt + σ√r dW
    random_walk   dr = σ dW
    hull_white    dr = κ(θ(t) − r)dt + σ dW             Hull and White (1990)

Each says what one step does, as a `Step`. Paths and grids are built from that alone. Its `Discount`
says what cash loses during the step, where r is the short rate.

The models' defaults have the same volatility at r = 3%, and κ and σ may be zero.

Under a negative κ, the rate's deviation at the end of the term may be 50% and 125 times σ, and that
of ∫r dt may be 5. The flat rule's index counts as a term too. Beyond these limits the engines lose
their accuracy, so the job is refused. At σ = 1%, that leaves κ ≥ −0.168 over 20 years and −0.104
over 30. At the limits, for terms of 10 to 100 years, an option-free value on the grid is within
1e-8 of the curve's, and a value with the option within 1e-6 of a finer and wider grid's, both per
unit of principal. A fair premium from 100,000 paths is within two standard errors of the grid's.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, exp, expm1, factorial, hypot, log1p, sqrt, tanh
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from models.numerics.jit import formula
from models.parameters import Group, InputError, Parameter, any_rate
from models.rates.zero_curve import Curve, check_curve, read_curve
from models.results import Array
from models.units import PER_YEAR, RATE, Unit

VOLATILITY = Unit("year^-1.5", "%", 1e2)

START, MEAN = any_rate("Rate today"), any_rate("Long-term mean, towards which the rate is pulled")
Start = Annotated[float, START]
Mean = Annotated[float, MEAN]
NonnegativeMean = Annotated[float, replace(MEAN, low=0)]
REVERSION = Parameter("Speed of mean reversion, per year", PER_YEAR, 0, 12)
Reversion = Annotated[float, REVERSION]


def absolute_volatility(title: str) -> Parameter:
    """The σ of σ dW."""
    meaning = f"{title}, in rate per √year: 1% means 100 bp per √year at any rate"
    return Parameter(meaning, VOLATILITY, 0, 0.2)


def root_volatility(title: str, of: str) -> Parameter:
    """The σ of σ√x dW, where `of` names x."""
    meaning = (
        f"{title}, which is multiplied by the square root of {of}: where that is 4%, "
        "a volatility of 5% means 100 bp per √year"
    )
    return Parameter(meaning, RATE, 0, 0.9)


Volatility = Annotated[float, absolute_volatility("Volatility")]
RootVolatility = Annotated[float, root_volatility("Volatility", "the rate")]

TIE = 1e-13  # a certain rate can sit on a threshold, and rounding must not put it under
THESIS_SIGMA = 0.00645 * sqrt(12)  # the thesis states 0.645% a month
LOWEST_KAPPA = -0.3  # of Hull and White's model
# Under a negative κ, the engines are held to their accuracy up to these, at the end of the term.
MOST_GROWTH = 125.0  # the deviation of r over σ, to which a grid's nodes are in proportion
WIDEST_RATE = 0.5  # the deviation of r
WIDEST_INTEGRAL = 5.0  # the deviation of ∫r dt


class Step(NamedTuple):
    """The law of the rate r' that follows r in period t = 0, 1, …

        mean       drift[t] + decay·r
        variance   variance + variance_slope·max(r, floor)

    The law is normal, unless `nonnegative`: then it is the quadratic-exponential law of Andersen
    (2008) with those two moments, which never goes under zero.
    """

    drift: Array
    decay: float
    variance: float
    variance_slope: float = 0.0
    floor: float = 0.0
    nonnegative: bool = False


@formula
def moments(step: Step, period: Any, rate: Any) -> tuple[Any, Any]:
    """The mean and the variance of the rate that follows `rate`, which may be an array."""
    variance = step.variance + step.variance_slope * np.maximum(rate, step.floor)
    return step.drift[period] + step.decay * rate, variance


class Discount(NamedTuple):
    """E[exp(−∫r dt) | r, r'] over period t is exp(−offset[t] − weight·(r + r'))."""

    offset: Array
    weight: float


@dataclass(frozen=True)
class RateModel(Group, key="rates"):
    """Any model that `rates=` can name."""

    name: ClassVar[str]


@dataclass(frozen=True)
class OneFactor(RateModel, ABC):
    @property
    @abstractmethod
    def r0(self) -> float:
        """The rate today."""

    @abstractmethod
    def step(self, periods: int, per_year: int = 12) -> Step:
        """The law of each of the first `periods` steps, of 1/`per_year` years."""

    @abstractmethod
    def discount(self, periods: int, per_year: int = 12) -> Discount:
        """The discount factor of each of those steps."""

    def check_term(self, years: float) -> None:
        """Refuse a term over which the rate cannot be followed."""


@dataclass(frozen=True)
class GivenStart(OneFactor, ABC):
    """A model whose rate today is a parameter."""

    r0: Start = 0.03


def decay_integral(kappa: float, time: float) -> float:
    """B(t) = ∫exp(−κs) ds = (1 − exp(−κt))/κ, which is t without mean reversion."""
    return -expm1(-kappa * time) / kappa if abs(kappa * time) > 1e-100 else time


def decay_integrals(kappa: float, years: ArrayLike) -> Array:
    """B(t), for an array."""
    times = np.asarray(years, float)
    return -np.expm1(-kappa * times) / kappa if abs(kappa) > 1e-100 else times


def _decay_squares(kappa: float, time: float) -> float:
    """∫B(t)² dt up to `time`, with B = `decay_integral`: the variance of ∫r dt, over σ²."""
    x = kappa * time
    if abs(x) < 0.5:  # the closed form cancels down to x³; its series does not
        return time**3 * sum((2 ** (n + 2) - 2) * (-x) ** n / factorial(n + 3) for n in range(18))
    return (time - 2 * decay_integral(kappa, time) + decay_integral(2 * kappa, time)) / kappa**2


def _explodes(kappa: float, sigma: float, years: float) -> bool:
    growth = sqrt(decay_integral(2 * kappa, years))
    integral = sigma * sqrt(_decay_squares(kappa, years))
    return growth > MOST_GROWTH or sigma * growth > WIDEST_RATE or integral > WIDEST_INTEGRAL


def _bridge(kappa: float, dt: float) -> tuple[float, float]:
    """w and q: for dx = −κx dt + σ dW between x and x', ∫x dt is N(w·(x + x'), σ²q)."""
    if abs(kappa * dt) < 1e-3:
        spread = dt**3 / 12 * (1 - (kappa * dt) ** 2 / 10)
        return (dt - kappa**2 * spread) / 2, spread
    weight = tanh(kappa * dt / 2) / kappa
    return weight, (dt - 2 * weight) / kappa**2


@dataclass(frozen=True)
class Hybrid(GivenStart):
    """CIR above ζ and Vasicek below it. It is defined by its monthly Euler step, with no floor."""

    name = "hybrid"
    theta: Mean = 0.04
    kappa: Reversion = 0.12
    sigma: Annotated[float, root_volatility("Volatility", "max(rate, rates.zeta)")] = THESIS_SIGMA
    zeta: Annotated[
        float, Parameter("Rate under which the volatility stops falling", RATE, 0, 0.5)
    ] = 0.03

    def step(self, periods: int, per_year: int = 12) -> Step:
        if per_year != 12:
            raise InputError(
                f"rates=hybrid moves once a month, and mortgage.payments_per_year={per_year} is "
                "not monthly. Example: mortgage.payments_per_year=12, or rates=vasicek"
            )
        pull = self.kappa / 12
        drift = np.full(periods, pull * self.theta)
        return Step(drift, 1 - pull, 0.0, self.sigma**2 / 12, float(self.zeta))

    def discount(self, periods: int, per_year: int = 12) -> Discount:
        """The trapezoid rule, by definition."""
        return Discount(np.zeros(periods), 0.5 / per_year)


@dataclass(frozen=True)
class Vasicek(GivenStart):
    name = "vasicek"
    theta: Mean = 0.04
    kappa: Reversion = 0.12
    sigma: Volatility = 0.00387

    def step(self, periods: int, per_year: int = 12) -> Step:
        dt = 1 / per_year
        drift = np.full(periods, -expm1(-self.kappa * dt) * self.theta)
        return Step(
            drift, exp(-self.kappa * dt), self.sigma**2 * decay_integral(2 * self.kappa, dt)
        )

    def discount(self, periods: int, per_year: int = 12) -> Discount:
        weight, spread = _bridge(self.kappa, 1 / per_year)
        offset = (self.theta * self.kappa**2 - self.sigma**2 / 2) * spread
        return Discount(np.full(periods, offset), weight)

    def zero_bond(self, years: float) -> float:
        """E exp(−∫r dt), of an integral that is normal."""
        weight, squares = decay_integral(self.kappa, years), _decay_squares(self.kappa, years)
        mean = self.theta * years + (self.r0 - self.theta) * weight
        return exp(self.sigma**2 * squares / 2 - mean)


@dataclass(frozen=True)
class CIR(GivenStart):
    """The step has the exact mean and variance, also where 2κθ < σ²."""

    name = "cir"
    r0: Annotated[float, replace(START, low=0)] = 0.03
    theta: NonnegativeMean = 0.04
    kappa: Reversion = 0.12
    sigma: RootVolatility = THESIS_SIGMA

    def step(self, periods: int, per_year: int = 12) -> Step:
        dt = 1 / per_year
        decay, time = exp(-self.kappa * dt), decay_integral(self.kappa, dt)
        drift = self.kappa * time * self.theta
        scale = self.sigma**2 * time
        return Step(np.full(periods, drift), decay, scale * drift / 2, scale * decay, 0.0, True)

    def discount(self, periods: int, per_year: int = 12) -> Discount:
        """Vasicek's, with the variance σ²(r + r')/2 during the step."""
        weight, spread = _bridge(self.kappa, 1 / per_year)
        offset = self.theta * self.kappa**2 * spread
        return Discount(np.full(periods, offset), weight - self.sigma**2 * spread / 4)

    def zero_bond(self, years: float) -> float:
        """E exp(−∫r dt), arranged so that nothing is divided by σ² or by κ.

        With γ = √(κ² + 2σ²), F = (1 − exp(−γt))/γ and x = σ²F/(γ + κ), its logarithm is

            −r0·F/(1 − x) − 2κθ/(γ + κ)·[t + F·ln(1 − x)/x].
        """
        gamma = hypot(self.kappa, sqrt(2) * self.sigma)
        if gamma == 0:
            return exp(-self.r0 * years)
        weight = decay_integral(gamma, years)
        x = self.sigma**2 * weight / (gamma + self.kappa)
        late = years + weight * (log1p(-x) / x if x else -1.0)
        pull = 2 * self.kappa / (gamma + self.kappa)
        return exp(-self.r0 * weight / (1 - x) - pull * self.theta * late)


@dataclass(frozen=True)
class RandomWalk(GivenStart):
    name = "random_walk"
    sigma: Volatility = 0.00387

    def step(self, periods: int, per_year: int = 12) -> Step:
        return Step(np.zeros(periods), 1.0, self.sigma**2 / per_year)

    def discount(self, periods: int, per_year: int = 12) -> Discount:
        return Vasicek(kappa=0, sigma=self.sigma).discount(periods, per_year)

    def zero_bond(self, years: float) -> float:
        """E exp(−∫r dt)."""
        return exp(self.sigma**2 * years**3 / 6 - self.r0 * years)


@dataclass(frozen=True)
class HullWhite(OneFactor):
    """r = m(t) + x, where x is a Vasicek rate that starts at 0 and reverts to 0.

    The mean m(t) = f(t) + σ²B(t)²/2, with f the curve's forward rate, reprices every zero bond.
    κ may be negative: a shock then grows as exp(−κt), so the term has a limit.
    """

    name = "hull_white"
    curve: Annotated[
        Curve,
        Parameter("Curve, a file or pairs of years and rate; by default continuous zero rates"),
    ] = ((30, 0.03),)
    kappa: Annotated[float, replace(REVERSION, low=LOWEST_KAPPA)] = 0.12
    sigma: Volatility = 0.00387

    def check(self) -> None:
        check_curve(self.curve)

    def check_term(self, years: float) -> None:
        if self.kappa < 0 and _explodes(self.kappa, self.sigma, years):
            tried = (n / 1000 for n in range(ceil(1000 * self.kappa), 0))
            lowest = next((k for k in tried if not _explodes(k, self.sigma, years)), 0)
            raise InputError(
                f"rates.kappa={self.kappa:.4g} lets the rate's variance explode: with rates.sigma="
                f"{100 * self.sigma:.4g}% over {years:.4g} years, it takes {lowest:g} or more. "
                f"Example: rates.kappa={lowest:g}"
            )

    @cached_property
    def r0(self) -> float:
        return float(self._mean(np.zeros(1))[0])

    def step(self, periods: int, per_year: int = 12) -> Step:
        step = self._around_mean.step(periods, per_year)
        mean = self._mean(np.arange(periods + 1) / per_year)
        return step._replace(drift=mean[1:] - step.decay * mean[:-1])

    def discount(self, periods: int, per_year: int = 12) -> Discount:
        """That of x, with ∫m dt taken exactly, however the curve bends within a step."""
        offset, weight = self._around_mean.discount(periods, per_year)
        years = np.arange(periods + 1) / per_year
        squares = np.array([_decay_squares(self.kappa, time) for time in years.tolist()])
        integral = read_curve(self.curve, years)[0] + self.sigma**2 * squares / 2
        mean = self._mean(years)
        return Discount(offset + np.diff(integral) - weight * (mean[1:] + mean[:-1]), weight)

    def zero_bond(self, years: float) -> float:
        """E exp(−∫r dt), which is the curve's own."""
        return exp(-read_curve(self.curve, np.array([years], float))[0][0])

    @property
    def _around_mean(self) -> Vasicek:
        return Vasicek().unchecked(r0=0.0, theta=0.0, kappa=self.kappa, sigma=self.sigma)

    def _mean(self, years: Array) -> Array:
        weight = decay_integrals(self.kappa, years)
        return read_curve(self.curve, years)[1] + (self.sigma * weight) ** 2 / 2


ONE_FACTOR = (Hybrid(), Vasicek(), CIR(), RandomWalk(), HullWhite())
