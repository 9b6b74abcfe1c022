"""Optimal stopping: the one backward pass on a grid of rates.

With the attention q, the payoff K on stopping, and V(T) = 0, the value of holding on is

    H(t, r) = E[exp(−w·(r + r'))·(cash[t] + carry[t]·V(t + 1, r')) | r],
    V(t, r) = H + q·(K − H) where floor < r < min(threshold, barrier), and else H.

The borrower pays, so the best threshold is the highest rate at which K − H turns negative.
Integrating up to it, rather than node by node, keeps the grid's high order.
Between nodes, the threshold lies on the polynomial through the eight nearest.
"""

from typing import Any, NamedTuple

import numpy as np

from models.numerics.jit import inlined, kernel
from models.numerics.lanes import (
    LANES,
    add_product,
    less,
    load,
    load_part,
    repeat,
    store,
    store_part,
)
from models.numerics.roots import crossing
from models.rates.grid import Grid, fill_shares, product
from models.results import Array, Integers

GAIN = 1e-13  # of the principal: less than this is rounding, and no reason to stop
CLEAR = 1e-7  # of a threshold from a node, so that no rounding carries a rate across it


class Option(NamedTuple):
    """Arrays over the periods 0..T. There is no decision today."""

    # Over (party, period, node). The first party decides, and the last one's value is returned.
    # One node stands for all, and with a given threshold the nodes beyond its reach may be missing.
    payoff: Array
    limits: Array  # the floor and the barrier; the second is −inf where no decision can fall
    attention: float
    scale: Array  # of each period's values, which turnover shrinks; a tie is relative to it


class Payments(NamedTuple):
    """What a loan pays while it runs. Without them, cash is 0 and nothing is discounted."""

    cash: Array
    carry: Array
    discount: Array  # exp(−w·r), over (period, node); the last row serves all later periods
    holding: Array  # receives H over (period, node), unless it is empty
    late: Array = np.empty((0, 0))  # what the last party gets for 1 of cash, over (period, node)


@kernel
def roll_back(
    grid: Grid, option: Option, threshold: Array, search: Integers | None, loan: Payments | None
) -> float:
    """The value today under each period's `threshold`. Tables over the nodes are contiguous.

    With `search`, the best threshold is sought between the nodes search[0, t] and search[1, t]. One
    that lies beyond them stays as given, but is moved to the right side of them.
    """
    (payoff, limits, attention, scale), count = option, grid.rates.shape[1]
    (_, diagonals, width), parties = grid.backward.shape, len(payoff)
    # One allocation, in parts that start on cache lines so that fewer loads straddle two.
    room = np.zeros((parties + 3) * width + diagonals + 4 * LANES)
    skip = -np.int64(room.ctypes.data) // 8 % 8
    share, gain = room[skip:], room[skip + width + 2 * LANES :]
    values = gain[width + LANES :]
    padded = values[parties * width + -grid.backward_under % 8 :]
    for t in range(len(threshold) - 1, 0, -1):
        reached = 0
        if limits[1, t] > -np.inf:
            if search is not None:
                tie, start = GAIN * scale[t], -1
                for node in range(0, count, LANES):
                    own = load(values, node) - _paid(payoff, 0, t, node)
                    store(gain, node, own)
                    if less(repeat(tie), own):
                        start = node + LANES - 1
                nodes = search[0, t], search[1, t], start
                threshold[t] = _best(grid.rates[t], gain, tie, threshold[t], nodes, share)
            top = threshold[t] if threshold[t] < limits[1, t] else limits[1, t]
            reached = fill_shares(grid, t, limits[0, t], top, share)
        for party in range(parties):
            for node in range(0, count, LANES):
                value = load(values, party * width + node)
                if node < reached:
                    change = _paid(payoff, party, t, node) - value
                    value = add_product(value, repeat(attention) * load(share, node), change)
                if loan is not None:
                    cash = repeat(loan.cash[t - 1])
                    if party == parties - 1 and len(loan.late):
                        cash = cash * _row(loan.late, t, node)
                    value = add_product(cash, repeat(loan.carry[t - 1]), value)
                    value = value * _row(loan.discount, t, node)
                store(padded, grid.backward_under + node, value)
            today = 0.0
            for node in range(count if t == 1 else 0):
                today += grid.entry[node] * padded[grid.backward_under + node]
            for node in range(0, count, LANES):
                value = product(grid.backward, t - 1, padded, node) if t > 1 else repeat(today)
                if loan is not None:
                    value = value * _row(loan.discount, t - 1, node)
                    if party == 0 and len(loan.holding):
                        store_part(loan.holding, (t - 1) * count + node, count - node, value)
                store(values, party * width + node, value)
    return values[(parties - 1) * width]


@inlined
def _row(table: Array, t: int, node: int) -> Any:
    rows, count = table.shape
    return load_part(table, min(t, rows - 1) * count + node, count - node)


@inlined
def _paid(payoff: Array, party: int, t: int, node: int) -> Any:
    _, periods, count = payoff.shape
    start = (party * periods + t) * count
    if count == 1:
        return repeat(payoff[party, t, 0])
    return load_part(payoff, start + node, max(count - node, 0))


@inlined
def _best(
    rates: Array, gain: Array, tie: float, given: float, nodes: tuple[int, ...], room: Array
) -> float:
    """`nodes` are the ends of the search, and a node above which none gains."""
    low, high, under = nodes[0], nodes[1], min(nodes[1], nodes[2])
    while under >= low and not gain[np.uint64(under)] > tie:
        under -= 1
    if under < low:
        return min(given, rates[low] - CLEAR)
    if under == high:
        return max(given, rates[under] + CLEAR)
    return crossing(rates, gain, tie, under, room)
