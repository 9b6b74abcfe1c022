"""Interpolation by polynomials: through neighbouring nodes, and as series Σ c_k·T_k(x)."""

from functools import cache

import numpy as np

from models.numerics.jit import inlined
from models.results import Array, Integers


def lagrange_weights(nodes: Array, width: int, points: Array) -> tuple[Integers, Array]:
    """For each point, the first of the `width` nearest nodes, and their weights along a last axis.

    >>> [part.tolist() for part in lagrange_weights(np.arange(5.0), 3, np.array([1.5]))]
    [[1], [[0.375, 0.75, -0.125]]]
    """
    first = np.clip(np.searchsorted(nodes, points) - width // 2, 0, len(nodes) - width)
    near = [nodes[first + k] for k in range(width)]
    weights = np.ones((*first.shape, width))
    for k in range(width):
        for other in range(width):
            if other != k:
                weights[..., k] *= (points - near[other]) / (near[k] - near[other])
    return first, weights


@cache
def chebyshev(terms: int) -> tuple[Array, Array]:
    """The nodes, and the matrix that turns values there into coefficients."""
    angles = np.pi * (np.arange(terms) + 0.5) / terms
    fit = 2 / terms * np.cos(np.outer(angles, np.arange(terms)))
    fit[:, 0] /= 2
    return np.cos(angles), fit


@inlined
def add_terms(sums: Array, row: int, weight: float, x: float) -> None:
    """Add weight·T_k(x) to sums[row, k]."""
    before, term = weight, weight * x
    sums[row, 0] += before
    sums[row, 1] += term
    for k in range(2, sums.shape[1]):
        before, term = term, 2 * x * term - before
        sums[row, np.uint64(k)] += term


@inlined
def evaluate(series: Array, row: int, x: float) -> float:
    before, term, total = 1.0, x, series[row, 0] + series[row, 1] * x
    for k in range(2, series.shape[1]):
        before, term = term, 2 * x * term - before
        total += series[row, np.uint64(k)] * term
    return total
