"""Where the nodes of a rate grid lie.

Nodes are evenly spaced in y = ∫dr/s(r), with s(r) the deviation of one step from r, so that every
step spreads over the same few of them. With s² = slope·max(r, knee),

    y = 2√(r/slope)  above the knee,   y = (r + knee)/√(slope·knee)  under it.

They cover the rates between mean − z·deviation and mean + z·deviation + z²/2·c, where c is the
scale of the exponential tail that a square-root volatility gives.

With a constant volatility the nodes move with the mean, so one set of weights serves any drift.
Otherwise they stand still, unless the drift moves with time or is large against the volatility;
each period then has its own weights. Without volatility there is one node. Over 30 years the
default model takes 136 nodes, and Hull and White's takes 2,328 at κ = −0.1.
"""

from functools import lru_cache
from math import ceil, log2, sqrt
from typing import Any, NamedTuple

import numpy as np

from models.numerics.jit import formula, kernel
from models.rates.one_factor import OneFactor, Step
from models.results import Array

SPACING = 0.8  # in deviations of a step; the trapezoid rule then errs by exp(−2π²/0.8²) = 4e-14
REACH = 6.0  # z, in deviations
NEGLIGIBLE = 1e-9  # a rate whose deviation stays under this is taken to be certain


class Ruler(NamedTuple):
    """Counts nodes along the rates: y over the spacing."""

    unit: float  # the spacing, times the root of the slope (or of the variance, if linear)
    knee: float = 0.0
    linear: bool = True


@formula
def position_of(ruler: Ruler, rate: Any) -> Any:
    if ruler.linear:
        return rate / ruler.unit
    over = np.maximum(rate, ruler.knee)
    under = (rate - over) / sqrt(ruler.knee) if ruler.knee else 0.0
    return (2 * np.sqrt(over) + under) / ruler.unit


@formula
def rate_at(ruler: Ruler, position: Any) -> Any:
    y = position * ruler.unit
    if ruler.linear:
        return y
    bend = 2 * sqrt(ruler.knee)
    over = np.maximum(y, bend)
    return over * over / 4 + (y - over) * bend / 2


class Nodes(NamedTuple):
    """After t steps, node j lies at shift[t] + rate_at(ruler, first[t] + j), for j under `size`."""

    ruler: Ruler
    size: int
    first: Array
    shift: Array
    reach: float
    steady: bool  # every step has the same weights
    resolved: bool = True  # no step is much narrower than the distance between nodes

    def rates(self) -> Array:
        """Over (period, node)."""
        first = self.first[:1] if self.steady else self.first
        rates: Array = rate_at(self.ruler, first[:, None] + np.arange(self.size))
        return self.shift[:, None] + rates

    @property
    def lowest(self) -> float:
        """The lowest rate in any period after today."""
        return float((self.shift + rate_at(self.ruler, self.first))[1:].min())


def mean_and_deviation(r0: float, step: Step) -> tuple[Array, Array]:
    """After 0, 1, … steps. Where the variance has a floor, the deviation is an upper bound."""
    # E max(r, floor) ≤ max(E r, floor) + deviation/2; a rate that stays above 0 needs no excess.
    excess = 0.0 if step.nonnegative else 0.5
    mean, variance = np.full(len(step.drift) + 1, float(r0)), np.zeros(len(step.drift) + 1)
    numbers = step.decay, step.variance, step.variance_slope, step.floor, excess
    _advance(mean, variance, np.array(step.drift, float), np.array(numbers, float))
    return mean, np.sqrt(variance)


@kernel
def _advance(mean: Array, variance: Array, drift: Array, numbers: Array) -> None:
    decay, constant, slope, floor, excess = numbers
    for t in range(len(drift)):
        level = max(mean[t], floor) + excess * sqrt(variance[t])
        variance[t + 1] = decay**2 * variance[t] + constant + slope * level
        mean[t + 1] = drift[t] + decay * mean[t]


@lru_cache(maxsize=8)
def law_of(model: OneFactor, months: int) -> tuple[Array, Array]:
    """A model's mean and deviation after 0, 1, … months."""
    return mean_and_deviation(model.r0, model.step(months))


def place(r0: float, step: Step, refinement: float, further: float = 0.0) -> Nodes:
    """Nodes that hold the rate in every period, standing still where that takes few more.

    Where the steps have one variance, the nodes reach `further` by so many deviations.
    """
    spacing, reach = SPACING / refinement, REACH + log2(refinement)
    mean, deviation = mean_and_deviation(r0, step)
    zero = np.zeros(len(mean))
    if (widest := float(deviation.max())) < NEGLIGIBLE:
        return Nodes(Ruler(1.0), 1, zero, mean, reach, steady=True)
    if step.variance_slope == 0:  # the distance from the mean has one law, whatever the drift
        ruler = Ruler(spacing * sqrt(step.variance))
        count = _whole_vectors(2 * (reach + further) * widest / ruler.unit + 3)
        return Nodes(ruler, count, zero - count // 2, mean, reach, steady=True)

    low, high = _bounds(step, mean, deviation, reach)
    knee = 0.0 if step.nonnegative else max(step.floor, step.variance_slope / 16)
    # A CIR step that forgets its start has a slope near 0, and yet a variance of at least
    # slope/(2·decay) times the rate at which it lands.
    forgetting = max(1.0, 0.5 / step.decay) if step.nonnegative else 1.0
    ruler = Ruler(spacing * sqrt(step.variance_slope * forgetting), knee, linear=False)
    # Under a floor near zero the rate barely spreads, and no number of nodes resolves its steps.
    most = 6 * reach * (sqrt(len(mean)) + reach) / spacing
    while knee and (position_of(ruler, high) - position_of(ruler, low)).max() > most:
        knee *= 2
        ruler = ruler._replace(knee=knee)
    resolved = bool(knee <= 1.5 * step.floor)

    first, last = np.floor(position_of(ruler, low)) - 1, np.ceil(position_of(ruler, high)) + 1
    moving, standing = (
        _whole_vectors((last - first).max() + 1),
        _whole_vectors(last.max() - first.min() + 1),
    )
    steady = bool(standing <= 4 * moving and np.ptp(step.drift) == 0)
    first = zero + first.min() if steady else (first + last - moving + 1) // 2
    if step.nonnegative:
        first = np.maximum(first, 0)
    return Nodes(ruler, standing if steady else moving, first, zero, reach, steady, resolved)


def _whole_vectors(count: float) -> int:
    """Nodes left over after the last full vector would cost more than filling it."""
    return 8 * ceil(count / 8)


def _bounds(step: Step, mean: Array, deviation: Array, reach: float) -> tuple[Array, Array]:
    """The rates that are passed with a chance of about exp(−reach²/2) in each period."""
    memory = np.cumsum(abs(step.decay) ** np.arange(len(mean)))
    slope = step.variance_slope / (step.decay if step.nonnegative else 1)
    low, high = mean - reach * deviation, mean + reach * deviation + reach**2 / 4 * slope * memory
    if step.nonnegative:
        return np.maximum(low, 0), high
    # The upper tail inflates the deviation. Going down, the rate can only overshoot the floor in
    # one step and then spread at the floor's variance.
    spread = np.sqrt((step.variance + slope * step.floor) * memory) + np.sqrt(slope * high.clip(0))
    return np.maximum(low, min(mean.min(), step.floor) - reach * spread), high
