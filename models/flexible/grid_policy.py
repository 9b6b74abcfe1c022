"""The recursion of `lattice_policy` for a one-factor model, on its grid of rates.

The contract rate is continuous. Values are kept for a range of coupons, and for r0 itself; a new
loan's value is the cubic through the four nearest coupons. Each coupon with n options left is one
stopping problem, whose payoff is a new loan with n − 1. The forward pass is the transpose.

For the default loan on each model at its defaults, a grid and range twice as fine move the cost by
under 1e-5 and the premium by under 0.01 bp. For CIR with σ = 15%, which often lies at zero, they
move by 6e-5 and 0.08 bp. Slightly negative chances are shown as 0. Time and memory go with the
square of the nodes, so `hybrid` with ζ near zero and a negative κ are slow.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.engines.backward import Option, Payments, roll_back
from models.flexible.case import FlexibleCase
from models.flexible.sampling import Exercises
from models.numerics.interpolation import lagrange_weights
from models.numerics.jit import kernel
from models.numerics.shocks import RATE_STREAM
from models.rates.grid import Grid, fit_grid, share_below, transport
from models.rates.one_factor import OneFactor, Step
from models.rates.paths import fill_paths
from models.results import Array, Integers


class Coupons(NamedTuple):
    contracts: Array  # rising, and then r0
    first: Integers  # the first coupon that a new loan is spread over, by (period, node)
    weights: Array  # over (period, node, coupon from there)


@dataclass(frozen=True)
class GridPolicy:
    step: Step
    grid: Grid
    coupons: Coupons
    thresholds: Array  # over (period, options left − 1, contract rate)
    costs: Array  # V(0, r0, r0, n), over n

    @property
    def contracts(self) -> Array:
        return self.coupons.contracts

    def cost(self, case: FlexibleCase, options: int) -> float:
        return float(self.costs[options])

    def threshold(self, case: FlexibleCase) -> Array:
        own, rates = self.thresholds[:, : case.mortgage.options, -1].T, self.grid.rates[:-1]
        return np.where((own > rates[:, 0]) & (own <= rates[:, -1]), own, np.nan)

    def carry(self, case: FlexibleCase, payment: Array, left: Array) -> tuple[Array, Array]:
        thresholds = self.thresholds[:, : case.mortgage.options].copy()
        return _carry(self.grid, self.coupons, thresholds, payment, left)

    def exercise(self, case: FlexibleCase, first: int, out: Exercises) -> None:
        paths = np.empty((case.mortgage.periods, out.period.shape[1]))
        if self.grid.nodes == 1:  # a certain rate must hit its coupons to the last bit
            paths[:] = self.grid.rates[:-1]
        else:
            r0, seed = float(case.rates.r0), case.simulation.seed
            fill_paths(paths, self.step, r0, 0.0, seed, RATE_STREAM, first)
        _exercise(paths, self.contracts, self.thresholds, out)


def optimise(case: FlexibleCase, refinement: float = 1.0) -> GridPolicy:
    """One backward pass, for up to the case's number of options."""
    model, loan = case.rates, case.mortgage
    assert isinstance(model, OneFactor)
    step = model.step(loan.periods, loan.payments_per_year)
    grid = fit_grid(model.r0, step, refinement * case.refinement)
    coupons = _coupons(grid)
    payment, left = loan.flows(coupons.contracts)
    discount, count = loan.discount(case.study.discount_rate), len(coupons.contracts)
    cash, carry, rates = (discount * payment).T.copy(), (discount * left).T.copy(), grid.rates
    # For each coupon: where in (period, node) a new loan takes a part of it, and which part.
    coupon = (coupons.first[..., None] + np.arange(coupons.weights.shape[2])).ravel()
    order, ends = np.argsort(coupon, kind="stable"), np.bincount(coupon, minlength=count).cumsum()
    places = np.split(order // coupons.weights.shape[2], ends)
    parts = np.split(coupons.weights.ravel()[order], ends)
    nodes = np.zeros((count, 2, len(rates)), np.int64)  # no market rate over the coupon gains
    nodes[:, 1] = np.transpose([row[:-1].searchsorted(coupons.contracts) for row in rates])
    thresholds = np.full((loan.options + 1, count, len(rates)), -np.inf)
    costs, limits = np.empty(loan.options + 1), np.full((2, len(rates)), -np.inf)
    ones, holding, new = np.ones_like(rates[:1]), np.zeros_like(rates), np.zeros(rates.size)
    for n in range(loan.options + 1):
        switch, new = new.reshape(1, *rates.shape), np.full(rates.size, float(case.fees.penalty))
        for r, contract in enumerate(coupons.contracts):
            limits[1, :-1] = contract if n else -np.inf
            option = Option(switch, limits, 1.0, np.ones(len(rates)))
            paying = Payments(cash[r], carry[r], ones, holding)
            costs[n] = roll_back(grid, option, thresholds[n, r], nodes[r], paying)  # r0 is last
            new[places[r]] += parts[r] * holding.take(places[r])
    bounded = np.maximum(np.minimum(thresholds[1:], coupons.contracts[:, None]), rates[:, 0])
    bounded[..., 0] = -np.inf
    return GridPolicy(step, grid, coupons, bounded.transpose(2, 0, 1)[:-1].copy(), costs)


def _coupons(grid: Grid) -> Coupons:
    """The grid's own rates where they are few; else even ones about as close as its nodes."""
    rates = grid.rates[1:]
    levels = np.unique(rates)
    if grid.nodes > 1 and len(levels) > 2 * grid.nodes:
        count = round(np.ptp(levels) / np.diff(rates).min()) + 1
        levels = np.linspace(levels[0], levels[-1], min(count, 2 * grid.nodes))
    first, weights = lagrange_weights(levels, min(4, len(levels)), grid.rates)
    return Coupons(np.append(levels, grid.rates[0, 0]), first, weights)


@kernel
def _carry(
    grid: Grid, coupons: Coupons, thresholds: Array, payment: Array, left: Array
) -> tuple[Array, Array]:
    (periods, options, contracts), nodes = thresholds.shape, len(grid.entry)
    used, paid = np.zeros((options, periods)), np.zeros(periods)
    mass, totals = np.zeros((options + 1, contracts, nodes)), np.zeros((options + 1, contracts))
    mass[options, -1, 0] = totals[options, -1] = 1.0
    share, moved = np.empty(nodes), np.zeros(nodes)
    for t in range(periods):
        for n in range(options + 1):  # upwards, so that no loan refinances twice in a period
            for r in range(contracts if n else 0):
                if totals[n, r]:
                    share_below(grid, t, thresholds[t, n - 1, r], share)
                    for x in range(nodes):
                        share[x] *= mass[n, r, x]
                        moved[x], mass[n, r, x] = moved[x] + share[x], mass[n, r, x] - share[x]
                    totals[n, r] -= share.sum()
            for x in range(nodes):
                for k in range(coupons.weights.shape[2] if moved[x] else 0):
                    r, part = coupons.first[t, x] + k, coupons.weights[t, x, k] * moved[x]
                    mass[n - 1, r, x] += part
                    totals[n - 1, r] += part
                    used[options - n, t] += part
                moved[x] = 0.0
        for n in range(options + 1):
            for r in range(contracts):
                paid[t] += totals[n, r] * payment[t, r]
                totals[n, r] *= left[t, r]
                if n and totals[n, r]:
                    for x in range(nodes):
                        mass[n, r, x] *= left[t, r]
                    transport(grid, t, mass[n, r : r + 1], mass[n, r : r + 1])
    return used, paid


@kernel
def _exercise(paths: Array, contracts: Array, thresholds: Array, out: Exercises) -> None:
    options, width = out.period.shape
    top = len(contracts) - 2
    level, way = np.full(width, top + 1), np.zeros(width)  # each loan's place among the coupons
    done = np.zeros(width, np.int64)
    for t in range(1, len(paths)):
        for j in range(width):
            if done[j] == options:
                continue
            n, rate = options - 1 - done[j], paths[t, j]
            threshold = thresholds[t, n, level[j]]
            if way[j] > 0:
                threshold += way[j] * (thresholds[t, n, level[j] + 1] - threshold)
            if rate < threshold:
                out.period[done[j], j], out.rate[done[j], j] = t, rate
                done[j] += 1
                r = max(np.searchsorted(contracts[: top + 1], rate, side="right") - 1, 0)
                level[j], way[j] = r, 0.0
                if r < top:
                    way[j] = (rate - contracts[r]) / (contracts[r + 1] - contracts[r])
