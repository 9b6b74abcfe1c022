"""Optimal stopping: the one backward pass on a grid of rates.

With the attention q, the payoff K on stopping, and V(T) = 0, the value of holding on is

    H(t, r) = E[exp(−w·(r + r'))·(cash[t] + carry[t]·V(t + 1, r')) | r],
    V(t, r) = H + q·(K − H) where floor < r < min(threshold, barrier), and else H.

The borrower pays, so the best threshold is the highest rate at which K − H turns negative.
Integrating up to it, rather than node by node, keeps the grid's high order.
"""

from typing import NamedTuple

import numpy as np

from models.numerics.jit import inlined, kernel
from models.numerics.roots import crossing
from models.rates.grid import Grid, expect, share_between
from models.results import Array, Integers

GAIN = 1e-13  # of the principal: less than this is rounding, and no reason to stop
CLEAR = 1e-7  # of a threshold from a node, so that no rounding carries a rate across it
NO_TABLE = np.empty((0, 0))


class Option(NamedTuple):
    """Arrays over the periods 0..T. There is no decision today."""

    # Over (party, period, node). The first party decides, and the last one's value is returned.
    # One node stands for all, and with a given threshold the nodes beyond its reach may be missing.
    payoff: Array
    limits: Array  # the floor and the barrier; the second is −inf where no decision can fall
    attention: float
    cash: Array
    carry: Array
    discount: Array = NO_TABLE  # exp(−w·r), over (period, node)


@kernel
def roll_back(
    grid: Grid, option: Option, threshold: Array, search: Integers | None, holding: Array
) -> float:
    """The value today under each period's `threshold`. H goes to `holding`, unless that is empty.

    With `search`, the best threshold is sought between the nodes search[0, t] and search[1, t]. One
    that lies beyond them stays as given, but is moved to the right side of them.
    """
    payoff, limits, attention, cash, carry, discount = option
    parties, count = len(payoff), grid.rates.shape[1]
    width = count if payoff.shape[2] == 1 else payoff.shape[2]
    values, gain, share = np.zeros((parties, count)), np.empty((parties, width)), np.empty(count)
    for t in range(len(threshold) - 1, 0, -1):
        for node in range(count if len(holding) else 0):
            holding[t, node] = values[0, node]
        if limits[1, t] > -np.inf:
            for party in range(parties):
                for node in range(width):
                    paid = payoff[party, t, node] if payoff.shape[2] > 1 else payoff[party, t, 0]
                    gain[party, node] = values[party, node] - paid
            if search is not None:
                threshold[t] = _best(grid.rates[t], gain[0], threshold[t], search[:, t])
            share_between(grid, t, limits[0, t], min(threshold[t], limits[1, t]), share)
            for party in range(parties):
                for node in range(width):
                    values[party, node] -= attention * share[node] * gain[party, node]
        for party in range(parties):
            for node in range(count):
                values[party, node] = cash[t - 1] + carry[t - 1] * values[party, node]
        _discount(values, discount, t)
        expect(grid, t - 1, values, values)
        _discount(values, discount, t - 1)
    return values[-1, 0]


@inlined
def _discount(values: Array, discount: Array, t: int) -> None:
    for party in range(len(values) if len(discount) else 0):
        for node in range(values.shape[1]):
            values[party, node] *= discount[t, node]


@inlined
def _best(rates: Array, gain: Array, given: float, nodes: Integers) -> float:
    low, under = nodes[0], nodes[1]
    while under >= low and not gain[under] > GAIN:
        under -= 1
    if under < low:
        return min(given, rates[low] - CLEAR)
    if under == nodes[1]:
        return max(given, rates[under] + CLEAR)
    return crossing(rates, gain, GAIN, under)
