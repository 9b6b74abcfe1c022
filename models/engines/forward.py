"""Survival: the one forward pass on a grid of rates.

The mass of loans that still run moves with the rate. Each month the share q·1[floor < r < top] of
it leaves, with q the attention. What leaves can be tallied in two forms:

- Sums of Chebyshev polynomials of the rate, which give the mean profit at any fee, to the grid's
  full order. A second set covers the rates under the kink that compensation makes.
- The mass and the first moment between each two nodes, which give the distribution of the profit.
"""

from typing import NamedTuple

import numpy as np

from models.numerics.chebyshev import add_terms
from models.numerics.jit import inlined, kernel
from models.rates.grid import SHARES, STENCIL, Grid, share_below, share_between, transport
from models.results import Array

NOTHING = 1e-12  # a mass too small to be worth its arithmetic
UP_TO_NODE = SHARES[-1].copy()  # the stencil's shares for a threshold on a node


class Tally(NamedTuple):
    """Arrays over the month of the decision. The polynomials are in (r − centre)·scale."""

    sums: Array  # (all or under the kink, month, term)
    kink: Array
    centre: Array
    scale: float
    cells: Array  # (mass or moment, month, k): cell k ends at node k. Empty unless wanted.
    weight: float  # of this pass in `cells`


@kernel
def survival(grid: Grid, limits: Array, attention: float, tally: Tally | None) -> Array:
    """The share of loans left after each of the months 0..T. `limits` are the floor and the top."""
    rates, count = grid.rates, grid.rates.shape[1]
    mass, leaving, alive = np.zeros((1, count)), np.empty(count), np.zeros(len(rates))
    mass[0, 0] = alive[0] = 1.0
    for month in range(1, len(rates)):
        transport(grid, month - 1, mass, mass)
        floor, top, gone = limits[0, month], limits[1, month], 0.0
        if top > floor:
            reached = min(np.searchsorted(rates[month], top) + STENCIL // 2, count)
            if tally is not None:
                if tally.kink[month] > floor:
                    share_between(grid, month, floor, min(tally.kink[month], top), leaving)
                    for node in range(reached):
                        leaving[node] *= attention * mass[0, node]
                    _add_sums(tally, 1, month, rates, leaving, reached)
                if len(tally.cells):
                    _add_cells(tally.cells, grid, month, mass, limits, tally.weight * attention)
            gone = leave(grid, month, (floor, top), attention, mass[0, :reached], leaving)
            if tally is not None:
                _add_sums(tally, 0, month, rates, leaving, reached)
        alive[month] = alive[month - 1] - gone
        if abs(alive[month]) < 1e3 * NOTHING:
            break
    return alive


@inlined
def leave(
    grid: Grid, period: int, band: tuple[float, float], attention: float, mass: Array, out: Array
) -> float:
    """Move to `out` the `mass` that refinances in the `band` of rates, and return its sum."""
    share_between(grid, period, band[0], band[1], out)
    total = 0.0
    for node in range(len(mass)):
        out[node] *= attention * mass[node]
        mass[node] -= out[node]
        total += out[node]
    return total


@inlined
def _add_sums(tally: Tally, side: int, month: int, rates: Array, mass: Array, count: int) -> None:
    sums, centre, scale = tally.sums[side], tally.centre[month], tally.scale
    for node in range(count):
        if abs(mass[node]) > NOTHING:
            add_terms(sums, month, mass[node], (rates[month, node] - centre) * scale)


@kernel
def _add_cells(
    cells: Array, grid: Grid, month: int, mass: Array, limits: Array, weight: float
) -> None:
    """Each cell is a difference of integrals from below, which follow `share_below`."""
    rates, count, floor, top = grid.rates, mass.shape[1], limits[0, month], limits[1, month]
    barred, share = np.empty(count), np.empty(count)
    share_below(grid, month, floor, barred)
    share_below(grid, month, top, share)
    done, done_moment, end, end_moment = 0.0, 0.0, 0.0, 0.0
    for node in range(count):
        if share[node] != 0 or barred[node] != 0:
            own, moment = mass[0, node], mass[0, node] * rates[month, node]
            done, done_moment = done + barred[node] * own, done_moment + barred[node] * moment
            end, end_moment = end + share[node] * own, end_moment + share[node] * moment
    node, passed, passed_moment = 0, 0.0, 0.0
    while node < count and rates[month, node] < top:
        own, rate = mass[0, node], rates[month, node]
        if rate >= floor and abs(own) > NOTHING:
            part = 0.5 if node else 1.0
            total, moment = passed + part * own, passed_moment + part * own * rate
            start = node + 1 - STENCIL // 2
            if grid.resolved and start > 0 and start + STENCIL <= count:
                total, moment = passed, passed_moment
                for k in range(STENCIL):
                    j = np.uint64(start + k)
                    extra = (UP_TO_NODE[k] - (k < STENCIL // 2 - 1)) * mass[0, j]
                    total, moment = total + extra, moment + extra * rates[month, j]
            cells[0, month, node] += weight * (total - done)
            cells[1, month, node] += weight * (moment - done_moment)
            done, done_moment = total, moment
        passed, passed_moment, node = passed + own, passed_moment + own * rate, node + 1
    cells[0, month, node] += weight * (end - done)
    cells[1, month, node] += weight * (end_moment - done_moment)
