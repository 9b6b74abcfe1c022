"""The law of the decision: in which month it falls, and at what rate.

The mass m of loans that still run moves forwards on the grid. Each month the share q·1[floor < r <
threshold] of it leaves, with q the attention. What leaves is kept in two forms:

- Sums of Chebyshev polynomials of the rate, which give the mean profit at any fee, to the grid's
  full order. A second set covers the rates under the kink that compensation makes.
- The mass and the first moment between each two nodes, which give the distribution of the profit.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.contract import Fees
from models.numerics.jit import inlined, kernel
from models.premium.case import PremiumCase
from models.premium.optimal import market_limits
from models.premium.sample import chebyshev, terms_needed
from models.premium.shifts import quadrature, thresholds
from models.premium.terms import PREMIUM_LIMIT, compensated, kink, profits, term_discount
from models.rates.grid import SHARES, STENCIL, TIE, Grid, grid_of, share_below, transport
from models.results import Array

NOTHING = 1e-12  # a mass too small to be worth its arithmetic
UP_TO_NODE = SHARES[-1].copy()  # the stencil's shares for a threshold on a node


class Passage(NamedTuple):
    """Arrays over the month of the decision, T for never."""

    sums: Array  # (all or under the kink, month, term)
    cells: Array  # (mass or moment, month, k): cell k ends at node k. Empty unless asked for.
    top: Array  # the highest market rate at which anyone decides


class Chain:
    """One cell's grid. Its methods take that cell with a number for every fee."""

    def __init__(self, case: PremiumCase, refinement: float) -> None:
        self.refinement = refinement
        self.grid = grid_of(case.rates, case.mortgage.fixed_months, refinement)
        self.origin = case.rates.r0 + term_discount(case.mortgage)  # where a = r0
        floor, self._barrier = market_limits(case)
        self.floor = floor + TIE
        rates, widest = self.grid.rates, PREMIUM_LIMIT if compensated(case) else 0.0
        reached = (rates[1:] < self.origin[1:, None] + PREMIUM_LIMIT).any(0).sum() + STENCIL // 2
        low = min((rates[:, 0] - self.origin).min(), -widest)
        high = max((rates[:, :reached][:, -1] - self.origin).max(), widest)
        self.middle, self.reach = float(low + high) / 2, max(float(high - low) / 2, 1e-4)
        self._points, self._fit = chebyshev(terms_needed(case.mortgage, self.reach))
        self._known: dict[bytes, Array] = {}
        self._series: dict[Fees, Array] = {}

    def walk(self, case: PremiumCase, with_cells: bool = False) -> Passage:
        shifts, chances = quadrature(case, self.refinement)
        premium, attention = float(case.fees.premium), float(case.behaviour.attention)
        tops = np.minimum(thresholds(case, shifts).T - case.rates.r0, premium) + self.origin
        tops = np.ascontiguousarray(np.minimum(tops, self._barrier) - TIE)
        bend = self.origin + (kink(case, premium) if compensated(case) else -np.inf)
        limits, centre = np.array([self.floor, bend, bend]), self.origin + self.middle
        shape = 2, len(bend), len(self._points)
        total, cells = np.zeros(shape), np.zeros((2 * with_cells, len(bend), self.grid.nodes + 1))
        for top, chance in zip(tops, chances.tolist(), strict=True):
            # Thresholds that the fee does not move come up again in every step of its search.
            limits[1], limits[2] = top, np.minimum(top, bend)
            key = limits[1:].tobytes()
            if with_cells or key not in self._known:
                sums = self._known[key] = np.zeros(shape)
                _walk(self.grid, limits, attention, centre, 1 / self.reach, sums, chance, cells)
            total += chance * self._known[key]
        return Passage(total, cells, tops.max(0))

    def series(self, case: PremiumCase) -> Array:
        """The profit over (above or under the kink, month, term), each side carried on smoothly.

        Compensation gives back a share of what the profit without it lacks from that at the kink.
        """
        if case.fees not in self._series:
            self._series[case.fees] = self._fitted(case)
        return self._series[case.fees]

    def _fitted(self, case: PremiumCase) -> Array:
        premium, share = float(case.fees.premium), compensated(case)
        plain = replace(case, fees=replace(case.fees, compensation=0.0)) if share else case
        changes = np.append(self.middle + self.reach * self._points, kink(case, premium))
        table = profits(plain, premium, changes)
        above = table[:, :-1] @ self._fit
        under = (1 - share) * above
        under[:, 0] += share * table[:, -1]
        return np.array([above, under])

    def mean(self, case: PremiumCase, passage: Passage) -> float:
        above, under = self.series(case)
        return float((above * passage.sums[0] + (under - above) * passage.sums[1]).sum())


@kernel
def _walk(
    grid: Grid,
    limits: Array,
    attention: float,
    centre: Array,
    scale: float,
    sums: Array,
    chance: float,
    cells: Array,
) -> None:
    """Fill `sums` for one X, and add to `cells`. `limits` are the floor, the top and the kink."""
    rates, count = grid.rates, grid.rates.shape[1]
    mass, share, barred = np.zeros((1, count)), np.empty(count), np.zeros(count)
    mass[0, 0], sums[0, -1, 0] = 1.0, 1.0
    for month in range(1, len(rates) - 1):
        transport(grid, month - 1, mass, mass)
        floor, top = limits[0, month], limits[1, month]
        if top <= floor:
            continue
        reached = min(np.searchsorted(rates[month], top) + STENCIL // 2, count)
        if floor > -np.inf:
            share_below(grid, month, floor, barred)
        for side in range(1 if limits[2, month] > floor else 0, -1, -1):
            share_below(grid, month, limits[1 + side, month], share)
            for node in range(reached):
                leaving = attention * (share[node] - barred[node]) * mass[0, node]
                if abs(leaving) > NOTHING:
                    _add_terms(
                        sums, side, month, leaving, (rates[month, node] - centre[month]) * scale
                    )
        if len(cells):
            weight = chance * attention
            near = share[:reached]
            _add_cells(cells, rates, grid.resolved, month, mass, barred, near, floor, top, weight)
        for node in range(reached):
            mass[0, node] -= attention * (share[node] - barred[node]) * mass[0, node]
        sums[0, -1, 0] -= sums[0, month, 0]
        if abs(sums[0, -1, 0]) < 1e3 * NOTHING:
            break


@inlined
def _add_terms(sums: Array, side: int, month: int, weight: float, x: float) -> None:
    before, term = weight, weight * x
    sums[side, month, 0] += before
    sums[side, month, 1] += term
    for k in range(2, sums.shape[2]):
        before, term = term, 2 * x * term - before
        sums[side, month, k] += term


@kernel
def _add_cells(
    cells: Array,
    rates: Array,
    resolved: bool,
    month: int,
    mass: Array,
    barred: Array,
    share: Array,
    floor: float,
    top: float,
    weight: float,
) -> None:
    """Each cell is a difference of integrals from below, which follow `share_below`."""
    count = len(barred)
    done, done_moment, end, end_moment = 0.0, 0.0, 0.0, 0.0
    for node in range(len(share)):
        if mass[0, node] != 0:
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
            if resolved and start > 0 and start + STENCIL <= count:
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
