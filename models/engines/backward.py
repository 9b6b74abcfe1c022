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
    discount: Array  # exp(−w·r), over (period, node); one row stands for all
    holding: Array  # receives H over (period, node), unless it is empty
    late: Array = np.empty((0, 0))  # what the last party gets for 1 of cash, over (period, node)


@kernel
def roll_back(
    grid: Grid, option: Option, threshold: Array, search: Integers | None, loan: Payments | None
) -> float:
    """The value today under each period's `threshold`.

    With `search`, the best threshold is sought between the nodes search[0, t] and search[1, t]. One
    that lies beyond them stays as given, but is moved to the right side of them.
    """
    (payoff, limits, attention, scale), count = option, grid.rates.shape[1]
    parties, width = len(payoff), count if payoff.shape[2] == 1 else payoff.shape[2]
    values, gain, share = np.zeros((parties, count)), np.empty((parties, width)), np.empty(count)
    for t in range(len(threshold) - 1, 0, -1):
        if limits[1, t] > -np.inf:
            for party in range(parties):
                for node in range(width):
                    paid = payoff[party, t, node] if payoff.shape[2] > 1 else payoff[party, t, 0]
                    gain[party, node] = values[party, node] - paid
            if search is not None:
                tie = GAIN * scale[t]
                threshold[t] = _best(grid.rates[t], gain[0], tie, threshold[t], search[:, t])
            top = threshold[t] if threshold[t] < limits[1, t] else limits[1, t]
            share_between(grid, t, limits[0, t], top, share)
            for party in range(parties):
                for node in range(width):
                    values[party, node] -= attention * share[node] * gain[party, node]
        if loan is not None:
            _discount(values, loan.discount, t, loan.cash[t - 1], loan.carry[t - 1])
            for node in range(count if len(loan.late) else 0):
                lost = loan.cash[t - 1] * (1 - loan.late[t, node])
                values[parties - 1, node] -= lost * loan.discount[t, node]
        expect(grid, t - 1, values, values)
        if loan is not None:
            _discount(values, loan.discount, t - 1, 0.0, 1.0)
            for node in range(count if len(loan.holding) else 0):
                loan.holding[t - 1, node] = values[0, node]
    return values[parties - 1, 0]


@inlined
def _discount(values: Array, discount: Array, t: int, cash: float, carry: float) -> None:
    row = discount[min(t, len(discount) - 1)]
    for party in range(len(values)):
        for node in range(values.shape[1]):
            values[party, node] = (cash + carry * values[party, node]) * row[node]


@inlined
def _best(rates: Array, gain: Array, tie: float, given: float, nodes: Integers) -> float:
    low, under = nodes[0], nodes[1]
    while under >= low and not gain[under] > tie:
        under -= 1
    if under < low:
        return min(given, rates[low] - CLEAR)
    if under == nodes[1]:
        return max(given, rates[under] + CLEAR)
    return crossing(rates, gain, tie, under)
