"""One CIR factor on a grid: the matrix that carries a value back through a step.

    exp(dt·A),   A = ½σ²x·∂²/∂x² + κ(θ − x)·∂/∂x − x

The differences are of fourth order, and the drift's lean the way it points, so that a factor
without volatility is stable too. Independent factors commute, so each takes its step alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from math import asinh, log, sqrt

import numpy as np

from models.rates.one_factor import CIR, decay_integral
from models.results import Array

NODES = 64
EVEN_UNDER = 0.03  # the nodes are evenly spaced under this rate, and geometrically above it
TAIL = 8.0  # in units of the scale of the factor's exponential tail


def factor_nodes(factor: CIR, highest: float, years: float, count: int = NODES) -> Array:
    """Nodes from 0 to where a path from `highest` is unlikely to go."""
    # Discounting thins the tail, as a faster reversion would.
    scale = factor.sigma**2 * decay_integral(sqrt(factor.kappa**2 + 2 * factor.sigma**2), years) / 2
    top = 1.2 * (sqrt(max(highest, factor.theta, EVEN_UNDER)) + sqrt(TAIL * scale / 2)) ** 2
    return EVEN_UNDER * np.sinh(np.linspace(0, asinh(top / EVEN_UNDER), count))


def generator(factor: CIR, nodes: Array) -> Array:
    """A. The last node has no diffusion, and its drift points inwards."""
    matrix = np.diag(-nodes)
    for i, x in enumerate(nodes):
        drift = factor.kappa * (factor.theta - x)
        under, over = (2, 3) if drift > 0 else (3, 2)
        room = min(i, len(nodes) - 1 - i)
        near = slice(max(i - min(under, room + 2), 0), i + min(over, room + 2) + 1)
        matrix[i, near] += drift * _derivative(nodes[near] - x, 1)
        if room:
            near = slice(max(i - 2, 0), i + 3)
            matrix[i, near] += factor.sigma**2 * x * _derivative(nodes[near] - x, 2)
    return matrix


def _derivative(offsets: Array, order: int) -> Array:
    """The weights that give the Taylor coefficient of that order: f', or f''/2."""
    width = np.ptp(offsets)
    weights: Array = np.linalg.inv(np.vander(offsets / width, increasing=True))[order]
    return weights / width**order


def yield_line(factor: CIR, years: float) -> tuple[float, float]:
    """The factor's part in the zero rate is a + b·x: a and b."""
    low, high = (-log(replace(factor, r0=x).zero_bond(years)) / years for x in (0.0, 0.1))
    return low, (high - low) / 0.1


def zero_rates(factors: Sequence[CIR], values: Sequence[Array], years: float) -> Array:
    """The zero rate, with an axis for the values of each factor."""
    lines = (yield_line(factor, years) for factor in factors)
    return reduce(np.add.outer, [a + b * x for (a, b), x in zip(lines, values, strict=True)])
