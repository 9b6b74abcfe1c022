"""A one-factor rate model as a chain on a grid of rates: expectations without noise.

    expect       V(t, i) = Σ_j P_t(i, j)·V(t + 1, j)
    transport    m(t + 1, j) = Σ_i m(t, i)·P_t(i, j)
    share_below  the indicator of r < threshold, as weights that integrate across the jump

All three can be called from kernels. Values and masses are arrays of (columns, nodes). In period 0
every node is r0, so a value today is that of any node. docs/grid.md explains the method.

>>> from models.rates.one_factor import Vasicek
>>> grid = fit_grid(0.03, Vasicek().step(1))
>>> today = np.empty((1, grid.nodes))
>>> expect(grid, 0, grid.rates[1:], today)
>>> round(float(today[0, 0]), 8)
0.0300995
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from models.jit import kernel
from models.rates.nodes import place
from models.rates.one_factor import Step
from models.rates.transition import transition
from models.results import Array

STENCIL = 12  # nodes around a threshold that take a fractional share


class Grid(NamedTuple):
    """P_t(i, i + k − `behind`) is `weights[t − 1, k, i]`; a single layer serves every t ≥ 1."""

    rates: Array  # (periods + 1, nodes), rising along the nodes
    entry: Array  # the weights of the first step, from r0
    weights: Array  # (layers, diagonals, nodes): by diagonals, a loop across nodes vectorises
    behind: int
    resolved: bool  # false if some steps are narrower than the distance between nodes

    @property
    def nodes(self) -> int:
        return self.rates.shape[1]


def fit_grid(r0: float, step: Step, refinement: float = 1.0) -> Grid:
    """The grid for all periods of `step`. A `refinement` of 2 halves the spacing and reaches
    further, so the change in a result measures its error."""
    periods = len(step.drift)
    if not 1 <= refinement <= 16:
        raise ValueError(
            f"refinement={refinement} is out of range: it takes a number from 1 to 16. "
            "Example: refinement=2"
        )
    nodes = place(r0, step, refinement)
    if nodes.count == 1:
        return Grid(nodes.shift[:, None].copy(), np.ones(1), np.ones((1, 1, 1)), 0, True)
    if nodes.steady:
        rates = nodes.shift[:, None] + (nodes.rates(0) - nodes.shift[0])
    else:
        rates = np.array([nodes.rates(period) for period in range(periods + 1)])
    rates[0] = r0

    targets, chances = transition(nodes, step, 0, np.array([r0]))
    entry = np.bincount(targets[0], chances[0], nodes.count).astype(float)
    distinct = [min(1, periods - 1)] if nodes.steady or periods == 1 else range(1, periods)
    steps = [transition(nodes, step, period, nodes.rates(period)) for period in distinct]
    own = np.arange(nodes.count)[:, None]
    behind = max(int((own - targets).max()) for targets, _ in steps)
    ahead = max(int((targets - own).max()) for targets, _ in steps)
    weights = np.empty((len(steps), behind + ahead + 1, nodes.count))
    for layer, (targets, chances) in zip(weights, steps, strict=True):
        places = (targets - own + behind) * nodes.count + own
        layer.flat = np.bincount(places.ravel(), chances.ravel(), layer.size)
    return Grid(rates, entry, weights, behind, nodes.resolved)


@kernel
def expect(grid: Grid, period: int, values: Array, out: Array) -> None:
    """Write to `out` the expectation in `period` of next period's `values`, another array."""
    weights, (columns, count) = grid.weights, values.shape
    layer = min(period, len(weights)) - 1
    for column in range(columns):
        total = 0.0
        if period == 0:
            for node in range(count):
                total += grid.entry[node] * values[column, node]
        for node in range(count):
            out[column, node] = total
        for diagonal in range(weights.shape[1] if period else 0):
            source, target, length = _overlap(diagonal - grid.behind, count)
            for k in range(length):
                weight = weights[layer, diagonal, source + k]
                out[column, source + k] += weight * values[column, target + k]


@kernel
def transport(grid: Grid, period: int, mass: Array, out: Array) -> None:
    """Write to `out` where the `mass` of `period`, another array, lies one period later."""
    weights, (columns, count) = grid.weights, mass.shape
    layer = min(period, len(weights)) - 1
    for column in range(columns):
        total = 0.0
        if period == 0:
            for node in range(count):
                total += mass[column, node]
        for node in range(count):
            out[column, node] = total * grid.entry[node]
        for diagonal in range(weights.shape[1] if period else 0):
            source, target, length = _overlap(diagonal - grid.behind, count)
            for k in range(length):
                weight = weights[layer, diagonal, source + k]
                out[column, target + k] += weight * mass[column, source + k]


@kernel
def _overlap(offset: int, count: int) -> tuple[np.uint64, np.uint64, np.uint64]:
    """Where a diagonal begins, and its length. A signed index would keep its loop scalar."""
    length = max(count - abs(offset), 0)
    return np.uint64(max(-offset, 0)), np.uint64(max(offset, 0)), np.uint64(length)


def _share_polynomials() -> Array:
    """Column k: the share of the stencil's node k, as a polynomial in how far the threshold lies
    between the middle two. It is the integral up to there of that node's Lagrange interpolant."""
    points = np.arange(STENCIL) - (STENCIL // 2 - 1.0)
    others = [np.delete(points, k) for k in range(STENCIL)]
    table = np.array(
        [np.polyint(np.poly(o) / np.prod(x - o)) for x, o in zip(points, others, strict=True)]
    )
    table[:, -1] = 1 - np.cumsum(table.sum(1))  # the whole intervals before
    return np.ascontiguousarray(table.T)


SHARES = _share_polynomials()


@kernel
def share_below(grid: Grid, period: int, threshold: float, out: Array) -> None:
    """Write to `out` each node's share in r < `threshold`, which may be infinite.

    Near the threshold the shares are quadrature weights, and can lie just outside 0 to 1.
    """
    rates, count = grid.rates, len(out)
    above = 0
    for node in range(count):
        out[node] = rates[period, node] < threshold
        above += rates[period, node] < threshold
    if above == 0 or above == count:
        return

    # The nodes are a parabola in their number: solve it for the threshold's place between two.
    middle = min(above, count - 2)
    bend = (rates[period, middle + 1] + rates[period, middle - 1]) / 2 - rates[period, middle]
    gap = threshold - rates[period, above - 1]
    slope = rates[period, above] - rates[period, above - 1] - bend
    fraction = 2 * gap / (slope + sqrt(max(slope**2 + 4 * bend * gap, 0.0)))

    start = above - STENCIL // 2
    if grid.resolved and start > 0 and start + STENCIL <= count:
        for k in range(STENCIL):
            share = 0.0
            for power in range(STENCIL + 1):
                share = share * fraction + SHARES[power, k]
            out[start + k] = share
    elif fraction > 0.5:  # shares outside 0 to 1 would grow where steps do not smooth them
        out[above] = fraction - 0.5
    elif above > 1:  # the lowest node can hold an atom, at a rate of zero
        out[above - 1] = fraction + 0.5
