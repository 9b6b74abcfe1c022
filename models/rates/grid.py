"""A one-factor rate model as a chain on a grid of rates: expectations without noise.

    expect       V(t, i) = Σ_j P_t(i, j)·V(t + 1, j)
    transport    m(t + 1, j) = Σ_i m(t, i)·P_t(i, j)
    share_below  the indicator of r < threshold, as weights that integrate across the jump

All three can be called from kernels. Values and masses are arrays of (columns, nodes), and `out`
may be the input itself. In period 0 every node is r0, so a value today is that of any node.
docs/grid.md explains the method.

>>> from models.rates.one_factor import Vasicek
>>> grid = fit_grid(0.03, Vasicek().step(1))
>>> today = np.empty((1, grid.nodes))
>>> expect(grid, 0, grid.rates[1:], today)
>>> round(float(today[0, 0]), 8)
0.0300995
"""

from functools import lru_cache
from math import sqrt
from typing import NamedTuple

import numpy as np

from models.numerics.jit import inlined, kernel, lean
from models.parameters import InputError
from models.rates.nodes import place
from models.rates.one_factor import OneFactor, Step
from models.rates.transition import transition
from models.results import Array, Integers

STENCIL = 12  # nodes around a threshold that take a fractional share
SWEEP = 6  # diagonals that one loop across the nodes takes


class Grid(NamedTuple):
    """P_t(i, i + k − `backward_under`) is `backward[t − 1, k, i]`, and `forward` holds the
    transpose. A single layer serves every t ≥ 1. By diagonals, a loop across nodes vectorises."""

    rates: Array  # (periods + 1, nodes), rising along the nodes
    entry: Array  # the weights of the first step, from r0
    backward: Array  # (layers, diagonals, nodes)
    backward_under: int
    forward: Array
    forward_under: int
    resolved: bool  # false if some steps are narrower than the distance between nodes

    @property
    def nodes(self) -> int:
        return self.rates.shape[1]


def fit_grid(r0: float, step: Step, refinement: float = 1.0, further: float = 0.0) -> Grid:
    """The grid for all periods of `step`. A `refinement` of 2 halves the spacing and reaches
    further, so the change in a result measures its error."""
    periods = len(step.drift)
    if not 1 <= refinement <= 16:
        raise InputError(
            f"refinement={refinement} is out of range: it takes a number from 1 to 16. "
            "Example: refinement=2"
        )
    nodes = place(r0, step, refinement, further)
    if nodes.count == 1:
        stay = _band([(np.zeros((1, 1), np.int64), np.ones((1, 1)))], transposed=False)
        return Grid(nodes.shift[:, None].copy(), np.ones(1), *stay, *stay, True)
    if nodes.steady:
        rates = nodes.shift[:, None] + (nodes.rates(0) - nodes.shift[0])
    else:
        rates = np.array([nodes.rates(period) for period in range(periods + 1)])
    rates[0] = r0

    # Today's step rides along with the next, as a last row: a call costs more than its rows.
    first, each = min(1, periods - 1), np.ones(nodes.count, np.int64)
    starts = np.append(first * each, 0), np.append(nodes.rates(first), r0)
    targets, chances = transition(nodes, step, *starts)
    entry = np.bincount(targets[-1], chances[-1], nodes.count).astype(float)
    steps = [(targets[:-1], chances[:-1])]
    if not nodes.steady:
        steps += [transition(nodes, step, t * each, nodes.rates(t)) for t in range(2, periods)]
    backward, forward = _band(steps, transposed=False), _band(steps, transposed=True)
    return Grid(rates, entry, *backward, *forward, nodes.resolved)


@lru_cache(maxsize=8)
def grid_of(model: OneFactor, months: int, refinement: float = 1.0) -> Grid:
    """A model's monthly grid, shared by all who ask for it."""
    return fit_grid(model.r0, model.step(months), refinement)


def _band(steps: list[tuple[Integers, Array]], transposed: bool) -> tuple[Array, int]:
    """Each step's matrix by diagonals, and how many of them lie under the main one."""
    count = len(steps[0][0])
    own = np.arange(count)[:, None]
    pairs = [(targets, own) if transposed else (own, targets) for targets, _ in steps]
    under = max(int((row - column).max()) for row, column in pairs)
    over = max(int((column - row).max()) for row, column in pairs)
    size = ((under + over) // SWEEP + 1) * SWEEP * count
    layers = [
        np.bincount(((column - row + under) * count + row).ravel(), weights.ravel(), size)
        for (row, column), (_, weights) in zip(pairs, steps, strict=True)
    ]
    return np.array(layers, float).reshape(len(steps), -1, count), under


@inlined
def expect(grid: Grid, period: int, values: Array, out: Array) -> None:
    """Write to `out` the expectation in `period` of the finite `values` of the next period."""
    if period:
        _multiply(grid.backward, grid.backward_under, period, values, out)
        return
    for column in range(len(values)):
        total = 0.0
        for node in range(len(grid.entry)):
            total += grid.entry[node] * values[column, node]
        for node in range(len(grid.entry)):
            out[column, node] = total


@inlined
def transport(grid: Grid, period: int, mass: Array, out: Array) -> None:
    """Write to `out` where the `mass` of `period` lies one period later."""
    if period:
        _multiply(grid.forward, grid.forward_under, period, mass, out)
        return
    for column in range(len(mass)):
        total = 0.0
        for node in range(len(grid.entry)):
            total += mass[column, node]
        for node in range(len(grid.entry)):
            out[column, node] = total * grid.entry[node]


@kernel
def _multiply(band: Array, under: int, period: int, columns: Array, out: Array) -> None:
    layers, diagonals, count = band.shape
    layer = min(period, layers) - 1
    padded = np.zeros(count + diagonals)
    for column in range(len(columns)):
        for node in range(count):
            padded[np.uint64(node + under)] = columns[column, node]  # signed would stay scalar
            out[column, node] = 0.0
        for sweep in range(diagonals // SWEEP):
            for node in range(count):
                total = 0.0
                for k in range(SWEEP):
                    diagonal = sweep * SWEEP + k
                    total += band[layer, diagonal, node] * padded[np.uint64(node + diagonal)]
                out[column, node] += total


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


@inlined
def share_below(grid: Grid, period: int, threshold: float, out: Array) -> None:
    """Write to `out` each node's share in r < `threshold`, which may be infinite."""
    share_between(grid, period, -np.inf, threshold, out)


@lean
def share_between(grid: Grid, period: int, low: float, high: float, out: Array) -> None:
    """Write to `out` each node's share in `low` < r < `high`.

    Near either end the shares are quadrature weights, and can lie just outside 0 to 1.
    """
    rates, under, above = grid.rates, 0, 0
    for node in range(len(out)):
        out[node] = (low < rates[period, node]) & (rates[period, node] < high)
        above += rates[period, node] < high
    if low < high:
        _smooth(grid, period, high, above, 1.0, out)
        while under < len(out) and rates[period, under] <= low:
            under += 1
        _smooth(grid, period, low, under, -1.0, out)


@lean
def _smooth(grid: Grid, period: int, threshold: float, above: int, sign: float, out: Array) -> None:
    """Add the shares in r < `threshold`, less 1 for the nodes before `above`."""
    rates, count = grid.rates, len(out)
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
            out[start + k] += sign * (share - (k < STENCIL // 2))
    elif fraction > 0.5:  # shares outside 0 to 1 would grow where steps do not smooth them
        out[above] += sign * (fraction - 0.5)
    elif above > 1:  # the lowest node can hold an atom, at a rate of zero
        out[above - 1] += sign * (fraction - 0.5)


class Discounting(NamedTuple):
    """A model's `Discount` as a factor for each end of a step, beside the grid's own weights."""

    grid: Grid
    ends: Array  # exp(−w·r), over (period, node)
    between: Array  # exp(−offset), over periods


def fit_discounting(
    model: OneFactor, periods: int, per_year: int = 12, refinement: float = 1.0
) -> Discounting:
    step = model.step(periods, per_year)
    # Discounting weighs rates that lie up to s deviations lower, with s the deviation of ∫r dt.
    # Where shocks grow, an ordinary volatility takes them out of the usual reach.
    sums = np.cumsum(step.decay ** np.arange(periods)) / per_year
    further = sqrt(step.variance * sums @ sums) if step.decay > 1 else 0.0
    grid = fit_grid(model.r0, step, refinement, further)
    offset, weight = model.discount(periods, per_year)
    return Discounting(grid, np.exp(-weight * grid.rates), np.exp(-offset))
