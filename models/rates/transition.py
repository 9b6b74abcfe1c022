"""The weights with which one step of the rate lands on the nodes of a grid.

A node's weight is the density there times the distance between nodes: the trapezoid rule. The
three nodes nearest the mean then take up what is missing from the mass, the mean and the variance.
That is next to nothing where the step is wider than the spacing, and everything where it is not.

The quadratic-exponential law (Andersen 2008) has, with ψ = variance/mean²,

    ψ ≤ 1.5   r' = a·(b + Z)²,  b² = 2/ψ − 1 + √(2/ψ·(2/ψ − 1)),  a = mean/(1 + b²)
    ψ > 1.5   r' = 0, or with the chance 2/(1 + ψ) exponential with the mean mean·(1 + ψ)/2.

In the first case √r' is a folded normal, which nodes even in √r integrate as well as a normal.
"""

from math import pi, sqrt

import numpy as np

from models.rates.nodes import Nodes
from models.rates.one_factor import Step, moments
from models.results import Array, Integers

SWITCH = 1.5  # the ψ at which the law turns from quadratic to exponential
TINY = 1e-100


def transition(nodes: Nodes, step: Step, periods: Integers, rates: Array) -> tuple[Integers, Array]:
    """For each rate in its period, a row of neighbouring nodes of the next, and their weights."""
    period, rates = periods[:, None], rates[:, None]
    mean, variance = moments(step, period, rates)
    mean = mean - nodes.shift[period + 1]
    law = _QuadraticExponential(mean, variance) if step.nonnegative else _Normal(mean, variance)

    ruler, first, last = nodes.ruler, nodes.first[period + 1], nodes.count - 1
    low, high = (ruler.position(end) - first for end in law.ends(nodes.reach))
    centre = np.rint(ruler.position(mean) - first).clip(1, last - 1).astype(np.int64)
    start = np.minimum(np.ceil(low).clip(0, last).astype(np.int64), centre - 1)
    stop = np.maximum(np.floor(high).clip(0, last).astype(np.int64), centre + 1)
    wanted = start + np.arange((stop - start).max() + 1)
    targets = np.minimum(wanted, stop)
    landing = ruler.rate(first + targets)
    weights = np.where(wanted <= stop, law.weights(landing, nodes), 0.0)

    # At the rim, which the rate all but never reaches, matching moments would extrapolate.
    low, high = (ruler.position(end) - first for end in law.ends(3.0))
    inside = (low >= 0) & (high <= last)
    gap = landing - mean
    missing = [
        1 - weights.sum(1, keepdims=True),
        -(weights * gap).sum(1, keepdims=True),
        variance - (weights * gap**2).sum(1, keepdims=True),
    ]
    rows, near = np.arange(len(rates))[:, None], centre - start + np.arange(-1, 2)
    own = gap[rows, near]
    one, other = own[:, [1, 2, 0]], own[:, [2, 0, 1]]
    matching = missing[2] - missing[1] * (one + other) + missing[0] * one * other
    matching /= (own - one) * (own - other)
    weights[rows, near] += np.where(inside, matching, missing[0] * [0, 1, 0])
    return targets, weights


class _Normal:
    def __init__(self, mean: Array, variance: Array) -> None:
        self.mean, self.deviation = mean, np.sqrt(variance) + TINY

    def ends(self, reach: float) -> tuple[Array, Array]:
        return self.mean - reach * self.deviation, self.mean + reach * self.deviation

    def weights(self, rates: Array, nodes: Nodes) -> Array:
        wide = self.deviation > 0.55 * nodes.ruler.width(self.mean)
        return wide * _bell(rates - self.mean, self.deviation) * nodes.ruler.width(rates)


class _QuadraticExponential:
    def __init__(self, mean: Array, variance: Array) -> None:
        mean = np.maximum(mean, TINY)
        psi = np.maximum(variance / mean**2, TINY)
        self.quadratic = psi <= SWITCH
        inverse = 2 / np.minimum(psi, SWITCH)
        b2 = inverse - 1 + np.sqrt(inverse * (inverse - 1))
        self.deviation = np.sqrt(mean / (1 + b2))  # of √r'
        self.centre = self.deviation * np.sqrt(b2)
        self.positive, self.scale = 2 / (1 + psi), mean * (1 + psi) / 2

    def ends(self, reach: float) -> tuple[Array, Array]:
        low = np.maximum(self.centre - reach * self.deviation, 0) ** 2
        high = (self.centre + reach * self.deviation) ** 2
        return low * self.quadratic, np.where(self.quadratic, high, reach**2 / 2 * self.scale)

    def weights(self, rates: Array, nodes: Nodes) -> Array:
        root = np.sqrt(rates)
        folded = _bell(root - self.centre, self.deviation)
        folded += (rates > 0) * _bell(root + self.centre, self.deviation)
        folded *= (self.deviation > 0.55 * nodes.ruler.unit / 2) * nodes.ruler.unit / 2
        tail = self.positive / self.scale * np.exp(-rates / self.scale) * nodes.ruler.width(rates)
        # The atom, and the Euler–Maclaurin term for the end of the tail.
        atom = 1 - self.positive + self.positive / self.scale * nodes.ruler.unit**2 / 24
        return np.where(self.quadratic, folded, np.where(rates > 0, tail, atom.clip(max=1)))


def _bell(distance: Array, deviation: Array) -> Array:
    return np.exp(-0.5 * (distance / deviation) ** 2) / (sqrt(2 * pi) * deviation)
