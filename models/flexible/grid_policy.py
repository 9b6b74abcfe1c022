"""The recursion of `lattice_policy` for a one-factor model, on its grid of rates.

The contract rate is continuous. Values are kept on a ladder of contract rates, and for r0 itself;
a new loan's value is the cubic through the four nearest rungs. The policy is a market threshold for
each (t, n, rung), and `share_below` integrates across it. The forward pass is the transpose.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.flexible.case import TIE, FlexibleCase
from models.flexible.sampling import Exercises
from models.numerics.interpolation import lagrange_weights
from models.numerics.jit import inlined, kernel
from models.numerics.shocks import RATE_STREAM
from models.rates.grid import Grid, expect, fit_grid, share_below, transport
from models.rates.one_factor import OneFactor, Step
from models.rates.paths import fill_paths, uniformly_typed
from models.results import Array


class Ladder(NamedTuple):
    contracts: Array  # the rungs, rising, and then r0
    first: NDArray[np.int64]  # the first rung that a new loan is spread over, by (period, node)
    weights: Array  # over (period, node, rung from there)


@dataclass(frozen=True)
class GridPolicy:
    step: Step
    grid: Grid
    ladder: Ladder
    thresholds: Array  # over (period, options left − 1, contract rate)
    costs: Array  # V(0, r0, r0, n), over n

    @property
    def contracts(self) -> Array:
        return self.ladder.contracts

    def cost(self, case: FlexibleCase, options: int) -> float:
        return float(self.costs[options])

    def threshold(self, case: FlexibleCase) -> Array:
        own, rates = self.thresholds[:, : case.mortgage.options, -1].T, self.grid.rates[:-1]
        return np.where((own > rates[:, 0]) & (own <= rates[:, -1]), own, np.nan)

    def carry(self, case: FlexibleCase, payment: Array, left: Array) -> tuple[Array, Array]:
        used = np.zeros((case.mortgage.options, len(payment)))
        paid = np.zeros(len(payment))
        _carry(self.grid, self.ladder, self.thresholds, payment, left, used, paid)
        return used, paid

    def exercise(self, case: FlexibleCase, first: int, out: Exercises) -> None:
        paths = np.empty((case.mortgage.periods, out.period.shape[1]))
        if self.grid.nodes == 1:  # a certain rate must hit its rungs to the last bit
            paths[:] = self.grid.rates[:-1]
        else:
            r0, seed = float(case.rates.r0), case.simulation.seed
            fill_paths(paths, self.step, r0, 0.0, seed, RATE_STREAM, first)
        _exercise(paths, self.contracts, self.thresholds, out)


def optimise(case: FlexibleCase, refinement: float = 1.0) -> GridPolicy:
    """One backward pass, for up to the case's number of options."""
    model, loan = case.rates, case.mortgage
    assert isinstance(model, OneFactor)
    step = uniformly_typed(model.step(loan.periods, loan.payments_per_year))
    grid = fit_grid(model.r0, step, refinement * case.refinement)
    ladder = _ladder(grid)
    payment, left = loan.flows(ladder.contracts)
    discount, penalty = loan.discount(case.study.discount_rate), float(case.fees.penalty)
    thresholds = np.full((loan.periods, loan.options, len(ladder.contracts)), -np.inf)
    values = np.zeros((loan.options + 1, len(ladder.contracts), grid.nodes))
    _induct(grid, ladder, discount * payment, discount * left, penalty, thresholds, values)
    return GridPolicy(step, grid, ladder, thresholds, values[:, -1, 0].copy())


def _ladder(grid: Grid) -> Ladder:
    """The grid's own rates where they are few; else even rungs about as close as its nodes."""
    rates = grid.rates[1:]
    rungs = np.unique(rates)
    if grid.nodes > 1 and len(rungs) > 2 * grid.nodes:
        count = round(np.ptp(rungs) / np.diff(rates).min()) + 1
        rungs = np.linspace(rungs[0], rungs[-1], min(count, 2 * grid.nodes))
    width = min(4, len(rungs))
    first = np.clip(np.searchsorted(rungs, grid.rates) - width // 2, 0, len(rungs) - width)
    weights = lagrange_weights(rungs, first, width, grid.rates)
    return Ladder(np.append(rungs, grid.rates[0, 0]), first, weights)


@kernel
def _induct(
    grid: Grid,
    ladder: Ladder,
    payment: Array,
    left: Array,
    penalty: float,
    thresholds: Array,
    values: Array,
) -> None:
    layers, contracts, nodes = values.shape
    switch, fresh, share = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    first, weights = ladder.first, ladder.weights
    for t in range(len(payment) - 1, -1, -1):
        for n in range(layers):
            keep = values[n]
            if n:  # without options, the market rate does not matter
                expect(grid, t, keep, keep)
            for r in range(contracts):
                due, rest = payment[t, r], left[t, r]
                for x in range(nodes):
                    keep[r, x] = due + rest * keep[r, x]
            if t == 0:
                continue
            switch, fresh = fresh, switch
            for x in range(nodes):
                fresh[x] = penalty
                for k in range(weights.shape[2]):
                    fresh[x] += weights[t, x, k] * keep[first[t, x] + k, x]
            for r in range(contracts if n else 0):
                threshold = _crossing(grid.rates[t], ladder.contracts[r], keep[r], switch)
                thresholds[t, n - 1, r] = threshold
                share_below(grid, t, threshold, share)
                for x in range(nodes):
                    keep[r, x] += share[x] * (switch[x] - keep[r, x])


@inlined
def _crossing(rates: Array, contract: float, keep: Array, switch: Array) -> float:
    """The highest market rate at which switching gains; the lowest node if there is none."""
    x = len(rates) - 1
    while x >= 0 and (rates[x] >= contract or keep[x] <= switch[x] + TIE):
        x -= 1
    if x < 0:
        return rates[0]
    if x == len(rates) - 1:
        return contract
    gain, loss = keep[x] - switch[x], min(keep[x + 1] - switch[x + 1], 0.0)
    width = rates[x + 1] - rates[x]
    slope = (loss - gain) / width
    way = -gain / slope
    if x:  # bend the chord to the parabola through the node before
        before = (gain - keep[x - 1] + switch[x - 1]) / (rates[x] - rates[x - 1])
        bend = (slope - before) / (rates[x + 1] - rates[x - 1])
        if abs(bend) * width < -slope:
            way = -gain / (slope + bend * (way - width))
    return min(rates[x] + min(way, width), contract)


@kernel
def _carry(
    grid: Grid,
    ladder: Ladder,
    thresholds: Array,
    payment: Array,
    left: Array,
    used: Array,
    paid: Array,
) -> None:
    options, contracts, nodes = len(used), len(ladder.contracts), len(grid.entry)
    mass = np.zeros((options + 1, contracts, nodes))
    held = np.zeros((options + 1, contracts), np.bool_)
    mass[options, -1, 0], held[options, -1] = 1.0, True
    share, moved = np.empty(nodes), np.zeros(nodes)
    first, weights = ladder.first, ladder.weights
    for t in range(len(paid)):
        for n in range(1, options + 1):  # upwards, so that no loan refinances twice in a period
            for r in range(contracts):
                if held[n, r]:
                    share_below(grid, t, thresholds[t, n - 1, r], share)
                    for x in range(nodes):
                        moved[x] += share[x] * mass[n, r, x]
                        mass[n, r, x] *= 1 - share[x]
            for x in range(nodes):
                if moved[x] != 0:
                    used[options - n, t] += moved[x]
                    for k in range(weights.shape[2]):
                        mass[n - 1, first[t, x] + k, x] += weights[t, x, k] * moved[x]
                        held[n - 1, first[t, x] + k] = True
                    moved[x] = 0.0
        for n in range(options + 1):
            for r in range(contracts):
                if held[n, r]:
                    total, rest, row = 0.0, left[t, r], mass[n, r : r + 1]
                    for x in range(nodes):
                        total += row[0, x]
                        row[0, x] *= rest
                    paid[t] += total * payment[t, r]
                    if n:
                        transport(grid, t, row, row)


@kernel
def _exercise(paths: Array, contracts: Array, thresholds: Array, out: Exercises) -> None:
    options, width = out.period.shape
    top = len(contracts) - 2
    rung, way = np.full(width, top + 1), np.zeros(width)  # each loan's place on the ladder
    done = np.zeros(width, np.int64)
    for t in range(1, len(paths)):
        for j in range(width):
            if done[j] == options:
                continue
            n, rate = options - 1 - done[j], paths[t, j]
            threshold = thresholds[t, n, rung[j]]
            if way[j] > 0:
                threshold += way[j] * (thresholds[t, n, rung[j] + 1] - threshold)
            if rate < threshold:
                out.period[done[j], j], out.rate[done[j], j] = t, rate
                done[j] += 1
                r = 0
                while r < top and contracts[r + 1] <= rate:
                    r += 1
                rung[j], way[j] = r, 0.0
                if r < top:
                    way[j] = (rate - contracts[r]) / (contracts[r + 1] - contracts[r])
