"""The borrower's optimal repayment, backwards on the grid: Caspari (2018), equation 3.13.

Just after payment d, with O_d still owed, going on costs the borrower W and brings the lender M:

    W_d = PV[cash_{d+1} + W'_{d+1}],   W' = W + a·1{W > K}·(K − W),   K = (1 + φ + c)·O_d
    M_d = PV[cash_{d+1} + M'_{d+1}],   M' = M + a·1{W > K}·((1 + φ)·O_d − M)

a is the chance that the borrower looks and may act. W falls as the rate rises, so W > K holds
under a boundary. Integrating up to it, rather than node by node, keeps the grid's high order.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from models.numerics.jit import kernel
from models.rates.discounting import Discounting, present_value
from models.rates.grid import Grid, share_below, transport
from models.results import Array

POINTS = 8  # nodes through which W is interpolated near the boundary


class Flows(NamedTuple):
    """Over the months 0..T, for a borrower who has not yet used the option."""

    cash: Array
    owed: Array
    attention: Array  # 0 where the contract allows no decision
    penalty: float
    cost: float


@kernel
def lender_value(chain: Discounting, flows: Flows, factor: float, boundary: Array) -> float:
    """M today, with a further discount of `factor` a month.

    Writes the `boundary` of each month, which is infinite where it lies beyond the nodes.
    """
    grid = chain.grid
    nodes = grid.rates.shape[1]
    values = np.zeros((2 if flows.cost else 1, nodes))  # W, and M where it differs
    lender, share = len(values) - 1, np.empty(nodes)
    boundary[0] = -inf
    for month in range(len(flows.cash) - 1, 0, -1):
        owed, attention, cash = flows.owed[month], flows.attention[month], flows.cash[month]
        boundary[month] = -inf
        if attention:
            strike = (1 + flows.penalty + flows.cost) * owed
            boundary[month] = _crossing(grid.rates[month], values[0], strike)
            share_below(grid, month, boundary[month], share)
            for column in range(len(values)):
                paid = (1 + flows.penalty) * owed if column == lender else strike
                for node in range(nodes):
                    values[column, node] += attention * share[node] * (paid - values[column, node])
        for column in range(len(values)):
            for node in range(nodes):
                values[column, node] += cash
        present_value(chain, month - 1, factor, values)
    return values[lender, 0]


@kernel
def _crossing(rates: Array, values: Array, level: float) -> float:
    """The highest rate at which the falling `values` pass `level`."""
    count = above = len(rates)
    while above and values[above - 1] <= level:
        above -= 1
    if above == 0 or above == count:
        return inf if above else -inf

    start = max(0, min(above - POINTS // 2, count - POINTS))
    newton = np.empty(POINTS)  # divided differences
    for k in range(POINTS):
        newton[k] = values[start + k] - level
    for order in range(1, POINTS):
        for k in range(POINTS - 1, order - 1, -1):
            newton[k] = (newton[k] - newton[k - 1]) / (rates[start + k] - rates[start + k - order])

    # Regula falsi, in the Illinois form, which cannot leave the two nodes.
    old, new = rates[above - 1], rates[above]
    at_old, at_new = values[above - 1] - level, values[above] - level
    for _ in range(8):
        rate = new - at_new * (new - old) / (at_new - at_old)
        gap = 0.0
        for k in range(POINTS - 1, -1, -1):
            gap = gap * (rate - rates[start + k]) + newton[k]
        if gap * at_new < 0:
            old, at_old = new, at_new
        else:
            at_old /= 2
        new, at_new = rate, gap
        if abs(gap) < 1e-13 * level:
            break
    return new


@kernel
def survival(grid: Grid, boundary: Array, attention: Array) -> Array:
    """The chance that the option is still unused after each of the months 0..T."""
    nodes = grid.rates.shape[1]
    mass, share, alive = np.zeros((1, nodes)), np.empty(nodes), np.zeros(len(boundary))
    mass[0, 0] = alive[0] = 1.0
    for month in range(1, len(boundary)):
        transport(grid, month - 1, mass, mass)
        share_below(grid, month, boundary[month], share)
        for node in range(nodes):
            mass[0, node] *= 1 - attention[month] * share[node]
            alive[month] += mass[0, node]
    return alive


def certain_boundary(chain: Discounting, flows: Flows, decay: float, weight: float) -> Array:
    """The boundary where rates are certain, and the grid is one path that cannot show it.

    A rate that lies x off that path in month d lies x·decay^(t − d) off it in month t. All months
    bisect their x at once, within 100% of the path.
    """
    months = len(flows.cash) - 1
    step = chain.between * chain.ends[:-1, 0] * chain.ends[1:, 0]
    fading = weight * (1 + decay) * decay ** np.arange(months - 1.0, -1, -1)
    strike = (1 + flows.penalty + flows.cost) * flows.owed
    offset = np.zeros(months + 1)
    for width in 0.5 ** np.arange(1, 31):
        cost = np.zeros(months + 1)  # W in the month at hand, of the path from each earlier month
        for month in range(months, 0, -1):
            earlier = cost[:month]
            earlier += flows.attention[month] * np.minimum(strike[month] - earlier, 0)
            earlier += flows.cash[month]
            earlier *= step[month - 1] * np.exp(-offset[:month] * fading[-month:])
        offset += np.where(cost > strike, width, -width)
    found = (flows.attention > 0) & (abs(offset) < 1 - 1e-8)
    return np.where(found, chain.grid.rates[:, 0] + offset, np.nan)
