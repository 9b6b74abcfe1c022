"""The weights with which one step of the rate lands on the nodes of a grid.

A node's weight is the density there times the distance between nodes: the trapezoid rule. The
three nodes nearest the mean then take up what is missing from the mass, the mean and the variance.
That is next to nothing where the step is wider than the spacing, and everything where it is not.

The quadratic-exponential law (Andersen 2008) has, with ψ = variance/mean²,

    ψ ≤ 1.5   r' = a·(b + Z)²,  b² = 2/ψ − 1 + √(2/ψ·(2/ψ − 1)),  a = mean/(1 + b²)
    ψ > 1.5   r' = 0, or with the chance 2/(1 + ψ) exponential with the mean mean·(1 + ψ)/2.

In the first case √r' is a folded normal, which nodes even in √r integrate as well as a normal.
"""

from math import ceil, exp, floor, pi, sqrt
from typing import NamedTuple

from models.numerics.jit import formula, lean
from models.rates.nodes import Nodes, Ruler, position_of, rate_at
from models.rates.one_factor import Step, moments
from models.results import Array

SWITCH = 1.5  # the ψ at which the law turns from quadratic to exponential
TINY = 1e-100
NORMAL, QUADRATIC, EXPONENTIAL = range(3)


class Bands(NamedTuple):
    """The weight from origin i to node j is backward[layer, j − i + under, i], and also
    forward[layer, i − j + over, j]. A `forward` without layers is left out."""

    backward: Array
    under: int
    forward: Array
    over: int


@lean
def fill_steps(out: Bands, nodes: Nodes, step: Step, start: int, rates: Array) -> tuple[int, int]:
    """Weigh the steps from `rates`, over (period from `start` on, origin).

    Return the `under` and `over` that this takes. With empty bands, that is all it does.
    """
    ruler, last, band, under, over = nodes.ruler, nodes.size - 1, out.backward, 0, 0
    for layer in range(len(rates)):
        first, shift = nodes.first[start + layer + 1], nodes.shift[start + layer + 1]
        for i in range(rates.shape[1]):
            mean, variance = moments(step, start + layer, rates[layer, i])
            mean -= shift
            law = _law(mean, variance, step.nonnegative)
            low, high = _ends(law, nodes.reach, ruler, first)
            centre = round(_within(position_of(ruler, mean) - first, 1, last - 1))
            lowest = min(ceil(_within(low, 0, last)), centre - 1)
            highest = max(floor(_within(high, 0, last)), centre + 1)
            under, over = max(under, i - lowest), max(over, highest - i)
            if not len(band):
                continue
            mass = drift = spread = 0.0
            for j in range(lowest, highest + 1):
                landing = rate_at(ruler, first + j)
                weight, gap = _weight(law, ruler, landing), landing - mean
                mass, drift = mass + weight, drift + weight * gap
                band[layer, j - i + out.under, i], spread = weight, spread + weight * gap * gap
            # At the rim, which the rate all but never reaches, matching moments would extrapolate.
            low, high = _ends(law, 3.0, ruler, first)
            if low >= 0 and high <= last:
                own = rate_at(ruler, first + centre - 1) - mean
                one = rate_at(ruler, first + centre) - mean
                other = rate_at(ruler, first + centre + 1) - mean
                for j in range(centre - 1, centre + 2):
                    missing = variance - spread + drift * (one + other) + (1 - mass) * one * other
                    band[layer, j - i + out.under, i] += missing / ((own - one) * (own - other))
                    own, one, other = one, other, own
            else:
                band[layer, centre - i + out.under, i] += 1 - mass
            for j in range(lowest, highest + 1 if len(out.forward) else 0):
                out.forward[layer, i - j + out.over, j] = band[layer, j - i + out.under, i]
    return under, over


class _Law(NamedTuple):
    kind: int
    level: float  # the mean of r', the centre of √r', or the chance that r' is over 0
    scale: float  # the deviation of r' or of √r', or the exponential's mean


@formula
def _law(mean: float, variance: float, nonnegative: bool) -> _Law:
    if not nonnegative:
        return _Law(NORMAL, mean, sqrt(variance) + TINY)
    mean = max(mean, TINY)
    psi = max(variance / (mean * mean), TINY)
    if psi > SWITCH:
        return _Law(EXPONENTIAL, 2 / (1 + psi), mean * (1 + psi) / 2)
    b2 = 2 / psi - 1 + sqrt(2 / psi * (2 / psi - 1))
    deviation = sqrt(mean / (1 + b2))
    return _Law(QUADRATIC, deviation * sqrt(b2), deviation)


@formula
def _ends(law: _Law, reach: float, ruler: Ruler, first: float) -> tuple[float, float]:
    """Where the step ends after `reach` deviations, as numbers of nodes."""
    low, high = law.level - reach * law.scale, law.level + reach * law.scale
    if law.kind == QUADRATIC:
        low, high = max(low, 0.0) * low, high * high
    elif law.kind == EXPONENTIAL:
        low, high = 0.0, reach * reach / 2 * law.scale
    return position_of(ruler, low) - first, position_of(ruler, high) - first


@formula
def _weight(law: _Law, ruler: Ruler, rate: float) -> float:
    kind, level, scale = law
    if kind == NORMAL:
        wide = scale > 0.55 * _width(ruler, level)
        return _bell(rate - level, scale) * _width(ruler, rate) if wide else 0.0
    if kind == QUADRATIC:
        folded = _bell(sqrt(rate) - level, scale) + (rate > 0) * _bell(sqrt(rate) + level, scale)
        return folded * ruler.unit / 2 if scale > 0.55 * ruler.unit / 2 else 0.0
    if rate > 0:
        return level / scale * exp(-rate / scale) * _width(ruler, rate)
    # The atom, and the Euler–Maclaurin term for the end of the tail.
    return min(1 - level + level / scale * ruler.unit * ruler.unit / 24, 1.0)


@formula
def _width(ruler: Ruler, rate: float) -> float:
    """The distance between nodes near `rate`."""
    return ruler.unit if ruler.linear else ruler.unit * sqrt(max(rate, ruler.knee))


@formula
def _bell(distance: float, deviation: float) -> float:
    inverse = 1 / deviation  # the same for a whole row
    score = distance * inverse
    return exp(-0.5 * score * score) * (inverse / sqrt(2 * pi))


@formula
def _within(position: float, low: int, high: int) -> float:
    return low if position < low else high if position > high else position
