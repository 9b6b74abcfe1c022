"""A one-factor rate model as a chain on a grid of rates: expectations without noise.

    expect       V(t, i) = Σ_j P_t(i, j)·V(t + 1, j)
    transport    m(t + 1, j) = Σ_i m(t, i)·P_t(i, j)
    share_below  the indicator of r < threshold, as weights that integrate across the jump

All three can be called from kernels. Values and masses are arrays of (columns, nodes), and `out`
may be the input itself. In period 0 every node is r0, so a value today is that of any node.

`nodes` places the rates, and `transition` weighs the steps. A threshold falls between nodes, and a
plain indicator would make results jump as it passes one. So the twelve nearest nodes take the
integral of their Lagrange interpolant up to it, a share that can lie a little outside 0 to 1.

Within six nodes of the grid's end, which for CIR can be a rate of zero, a threshold cuts cells
linearly, and the error is of a lower order: a floor there converges slowly. That holds everywhere
if `resolved` is false, as for `hybrid` with ζ near zero. Weights then keep the mean and the
variance but can be negative, so masses are not chances node by node.

>>> from models.rates.one_factor import Vasicek
>>> grid = fit_grid(0.03, Vasicek().step(1))
>>> today = np.empty((1, grid.nodes))
>>> expect(grid, 0, grid.rates[1:], today)
>>> round(float(today[0, 0]), 8)
0.0300995
"""

from functools import lru_cache
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from models.numerics.jit import inlined, kernel
from models.numerics.lanes import (
    ALL,
    LANES,
    add_product,
    aligned_zeros,
    first_lane,
    leading,
    less,
    load,
    load_part,
    repeat,
    store,
    where,
)
from models.parameters import InputError
from models.rates.nodes import place
from models.rates.one_factor import OneFactor, Step
from models.rates.transition import Bands, fill_steps
from models.results import Array

STENCIL = 12  # nodes around a threshold that take a fractional share


class Grid(NamedTuple):
    """P_t(i, i + k − `backward_under`) is `backward[t − 1, k, i]`, and `forward` holds the
    transpose. A single layer serves every t ≥ 1. By diagonals, a loop across nodes vectorises."""

    rates: Array  # (periods + 1, nodes), rising along the nodes
    entry: Array  # the weights of the first step, from r0
    backward: Array  # (layers, diagonals, nodes and then zeros up to whole lanes)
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
    rates, size = nodes.rates(), nodes.size
    width = -(-size // LANES) * LANES
    if size == 1:
        stay = np.eye(1, width)[None]
        return Grid(rates, np.ones(1), stay, 0, stay, 0, True)
    start = min(1, periods - 1)  # today's step has weights of its own, from r0
    origins, none = rates[start : start + 1 if nodes.steady else periods], np.empty((0, 0, 0))
    under, over = fill_steps(Bands(none, 0, none, 0), nodes, step, start, origins)
    backward, forward = aligned_zeros(2, len(origins), under + 1 + over, width, dtype=float)
    fill_steps(Bands(backward, under, forward, over), nodes, step, start, origins)
    entry, rates[0] = np.zeros((1, size, 1)), r0
    fill_steps(Bands(entry, 0, none, 0), nodes, step, 0, rates[:1, :1].copy())
    return Grid(rates, entry.ravel(), backward, under, forward, over, nodes.resolved)


@lru_cache(maxsize=8)
def grid_of(model: OneFactor, months: int, refinement: float = 1.0) -> Grid:
    """A model's monthly grid, shared by all who ask for it."""
    return fit_grid(model.r0, model.step(months), refinement)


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
    (_, diagonals, width), count = band.shape, columns.shape[1]
    room = np.zeros(2 * width + diagonals)
    for column in range(len(columns)):
        for node in range(count):
            room[np.uint64(node + under)] = columns[column, node]  # signed would stay scalar
        for node in range(0, width, LANES):
            store(room, width + diagonals + node, product(band, period, room, node))
        for node in range(count):
            out[column, node] = room[np.uint64(width + diagonals + node)]


@inlined
def product(band: Array, period: int, padded: Array, node: int) -> Any:
    """The lanes from `node` on, of a step in `period` ≥ 1 times a column. In `padded` that has a
    zero for each diagonal under the main one before it, and zeros after it."""
    layers, diagonals, width = band.shape
    total, here = repeat(0.0), (min(period, layers) - 1) * diagonals * width + node
    for k in range(diagonals):
        total = add_product(total, load(band, here + k * width), load(padded, node + k))
    return total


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
CORRECTIONS = np.pad(SHARES, ((0, 0), (0, LANES - STENCIL)))  # to the plain shares, 1 and 0
CORRECTIONS[-1, : STENCIL // 2] -= 1


@inlined
def share_below(grid: Grid, period: int, threshold: float, out: Array) -> None:
    """Write to `out` each node's share in r < `threshold`, which may be infinite."""
    share_between(grid, period, -np.inf, threshold, out)


@kernel
def share_between(grid: Grid, period: int, low: float, high: float, out: Array) -> None:
    """Write to `out` each node's share in `low` < r < `high`.

    Near either end the shares are quadrature weights, and can lie just outside 0 to 1.
    """
    room = np.zeros(len(out) + 2 * LANES)
    fill_shares(grid, period, low, high, room)
    for node in range(len(out)):
        out[node] = room[node]


@inlined
def fill_shares(grid: Grid, period: int, low: float, high: float, out: Array) -> int:
    """`share_between`, up to the node that is returned: the rest have none. `out` has room for
    two whole lanes more than the nodes."""
    if not low < high:
        return 0
    count = grid.rates.shape[1]
    under = _nodes_under(grid.rates, period, low, True) if low > -np.inf else 0
    above = _nodes_under(grid.rates, period, high, False)
    reached = min(above + STENCIL // 2, count)
    for node in range(0, reached, LANES):
        inside = leading(above - node) & ~leading(under - node)
        store(out, node, where(inside, repeat(1.0), repeat(0.0)))
    for side in range(2):
        node = under if side else above
        if 0 < node < count:
            _smooth(grid, period, low if side else high, node, 1.0 - 2 * side, out)
    return reached


@inlined
def _nodes_under(rates: Array, period: int, rate: float, or_at: bool) -> int:
    count, level = rates.shape[1], repeat(rate)
    for node in range(0, count, LANES):
        own = load_part(rates, period * count + node, count - node)
        beyond = less(level, own) if or_at else ALL ^ less(own, level)
        if beyond:
            return min(node + first_lane(beyond), count)
    return count


@inlined
def _smooth(grid: Grid, period: int, threshold: float, above: int, sign: float, out: Array) -> None:
    """Add the shares in r < `threshold`, less 1 for the nodes before `above`."""
    rates, count = grid.rates, grid.rates.shape[1]

    # The nodes are a parabola in their number: solve it for the threshold's place between two.
    middle = min(above, count - 2)
    bend = (rates[period, middle + 1] + rates[period, middle - 1]) / 2 - rates[period, middle]
    gap = threshold - rates[period, above - 1]
    slope = rates[period, above] - rates[period, above - 1] - bend
    fraction = 2 * gap / (slope + sqrt(max(slope * slope + 4 * bend * gap, 0.0)))

    start = above - STENCIL // 2
    if grid.resolved and start > 0 and start + STENCIL <= count:
        share = load(CORRECTIONS, 0)
        for power in range(1, STENCIL + 1):
            share = add_product(load(CORRECTIONS, power * LANES), share, repeat(fraction))
        store(out, start, add_product(load(out, start), repeat(sign), share))
    elif fraction > 0.5:  # shares outside 0 to 1 would grow where steps do not smooth them
        out[above] += sign * (fraction - 0.5)
    elif above > 1:  # the lowest node can hold an atom, at a rate of zero
        out[above - 1] += sign * (fraction - 0.5)
