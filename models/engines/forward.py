"""Survival: the one forward pass on a grid of rates.

The mass of loans that still run moves with the rate. Each month the share q·1[floor < r < top] of
it leaves, with q the attention. What leaves can be tallied in two forms:

- Sums of Chebyshev polynomials of the rate, which give the mean profit at any fee, to the grid's
  full order. A second set covers the rates under the kink that compensation makes.
- The mass and the first moment between each two nodes, which give the distribution of the profit.
"""

from typing import NamedTuple

import numpy as np

from models.numerics.interpolation import add_terms
from models.numerics.jit import inlined, kernel, lean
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
    weight: float  # of what this pass adds to `cells`, times the attention


@kernel
def survival(grid: Grid, limits: Array, attention: float, tally: Tally | None) -> Array:
    """The share of loans left after each of the months 0..T. `limits` are the floor and the top."""
    rates, count = grid.rates, grid.rates.shape[1]
    mass, share, alive = np.zeros((1, count)), np.empty(count), np.zeros(len(rates))
    mass[0, 0] = alive[0] = 1.0
    for month in range(1, len(rates)):
        transport(grid, month - 1, mass, mass)
        floor, top, gone = limits[0, month], limits[1, month], 0.0
        if top > floor:
            reached = _reached(rates[month], top)
            if tally is not None and len(tally.cells):
                _add_cells(tally, grid, month, mass[0], share, floor, top)
            if tally is not None and tally.kink[month] > floor:
                share_between(grid, month, floor, min(tally.kink[month], top), share)
                for node in range(reached):
                    leaving = attention * share[node] * mass[0, node]
                    _add(tally, 1, month, leaving, rates[month, node])
            share_between(grid, month, floor, top, share)
            for node in range(reached):
                leaving = attention * share[node] * mass[0, node]
                mass[0, node], gone = mass[0, node] - leaving, gone + leaving
                if tally is not None:
                    _add(tally, 0, month, leaving, rates[month, node])
        alive[month] = alive[month - 1] - gone
        if abs(alive[month]) < 1e3 * NOTHING:
            break
    return alive


@inlined
def _reached(rates: Array, top: float) -> int:
    return min(int(np.searchsorted(rates, top)) + STENCIL // 2, len(rates))


@inlined
def _add(tally: Tally, side: int, month: int, mass: float, rate: float) -> None:
    if abs(mass) > NOTHING:
        add_terms(tally.sums[side], month, mass, (rate - tally.centre[month]) * tally.scale)


@lean
def _add_cells(
    tally: Tally, grid: Grid, month: int, mass: Array, share: Array, floor: float, top: float
) -> None:
    """Each cell is a difference of integrals from below, which follow `share_below`."""
    rates, count, cells, weight = grid.rates, len(mass), tally.cells, tally.weight
    done, done_moment = _integrals(grid, month, floor, mass, share)
    end, end_moment = _integrals(grid, month, top, mass, share)
    node, passed, passed_moment = 0, 0.0, 0.0
    while node < count and rates[month, node] < top:
        own, rate = mass[node], rates[month, node]
        if rate >= floor and abs(own) > NOTHING:
            part = 0.5 if node else 1.0
            total, moment = passed + part * own, passed_moment + part * own * rate
            start = node + 1 - STENCIL // 2
            if grid.resolved and start > 0 and start + STENCIL <= count:
                total, moment = passed, passed_moment
                for k in range(STENCIL):
                    j = np.uint64(start + k)
                    extra = (UP_TO_NODE[k] - (k < STENCIL // 2 - 1)) * mass[j]
                    total, moment = total + extra, moment + extra * rates[month, j]
            cells[0, month, node] += weight * (total - done)
            cells[1, month, node] += weight * (moment - done_moment)
            done, done_moment = total, moment
        passed, passed_moment, node = passed + own, passed_moment + own * rate, node + 1
    cells[0, month, node] += weight * (end - done)
    cells[1, month, node] += weight * (end_moment - done_moment)


@inlined
def _integrals(
    grid: Grid, month: int, top: float, mass: Array, share: Array
) -> tuple[float, float]:
    total = moment = 0.0
    if top > -np.inf:
        share_below(grid, month, top, share)
        for node in range(_reached(grid.rates[month], top)):
            total += share[node] * mass[node]
            moment += share[node] * mass[node] * grid.rates[month, node]
    return total, moment
