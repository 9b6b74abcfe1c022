"""The best policy on the lattice. With market rate x, contract rate r and n options left,

    keep(t, x, r, n) = [payment + balance·E_x V(t + 1, x', r, n)]·discount
    V(t, x, r, n)    = min(keep(t, x, r, n), φ + keep(t, x, x, n − 1))

`keep` rises with r and the alternative does not depend on r. So the policy is one cutoff for each
(t, n, x): the lowest contract rate that is given up. Nothing in it depends on r0 or on N.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.flexible.case import TIE, FlexibleCase
from models.flexible.sampling import Exercises
from models.numerics.jit import kernel
from models.numerics.shocks import RATE_STREAM, STEPS_PER_DRAW, fill_uniforms
from models.rates.lattice import Lattice
from models.results import Array

Cutoffs = NDArray[np.int32]


@dataclass(frozen=True)
class LatticePolicy:
    contracts: Array
    chances: Array
    cutoffs: Cutoffs  # over (period, options left − 1, market rate)
    costs: Array  # V(0, r, r, n), over (n, r)

    def cost(self, case: FlexibleCase, options: int) -> float:
        return float(self.costs[options, _lattice(case).start])

    def threshold(self, case: FlexibleCase) -> Array:
        """Half a step above the highest market rate at which r0 is given up."""
        lattice = _lattice(case)
        leaves = self.cutoffs[:, : case.mortgage.options] <= lattice.start
        leaves[0] = False
        highest = self.contracts[::-1][leaves[..., ::-1].argmax(-1)]
        return np.where(leaves.any(-1), highest + lattice.step / 2, np.nan).T

    def carry(self, case: FlexibleCase, payment: Array, left: Array) -> tuple[Array, Array]:
        cutoffs = np.ascontiguousarray(self.cutoffs[:, : case.mortgage.options])
        return _carry(cutoffs, self.chances, _lattice(case).start, payment, left)

    def exercise(self, case: FlexibleCase, first: int, out: Exercises) -> None:
        start, seed = _lattice(case).start, case.simulation.seed
        _exercise(self.cutoffs, self.contracts, start, seed, first, out)


def _lattice(case: FlexibleCase) -> Lattice:
    assert isinstance(case.rates, Lattice)
    return case.rates


def optimise(case: FlexibleCase) -> LatticePolicy:
    """One backward pass, for every r0 and up to the case's number of options."""
    lattice, loan = _lattice(case), case.mortgage
    contracts, chances = lattice.levels(), lattice.chances()
    payment, left = loan.flows(contracts)
    discount = loan.discount(case.study.discount_rate)
    cutoffs = np.empty((loan.periods, loan.options, lattice.count), np.int32)
    costs = np.zeros((loan.options + 1, lattice.count))
    _induct(discount * payment, discount * left, chances, float(case.fees.penalty), cutoffs, costs)
    return LatticePolicy(contracts, chances, cutoffs, costs)


@kernel
def _induct(
    payment: Array, left: Array, chances: Array, penalty: float, cutoffs: Cutoffs, costs: Array
) -> None:
    periods, options, count = cutoffs.shape
    # Node x is column x + 1, between two zeros. Each row's result goes to a spare row, and the
    # row that it came from is the next spare: half the memory of two tables, and no copy.
    values = np.zeros((options * count + 1, count + 2))
    rows, spare = np.arange(options * count), options * count
    switch, fresh, kept = np.empty(count), np.empty(count), np.empty(count, np.int64)
    for t in range(periods - 1, -1, -1):
        for r in range(count):  # without options, the market rate does not matter
            costs[0, r] = fresh[r] = payment[t, r] + left[t, r] * costs[0, r]
        for n in range(options):
            for x in range(count):
                switch[x], kept[x] = penalty + fresh[x], 0
            for r in range(count):
                old, new = np.uint64(rows[n * count + r]), np.uint64(spare)
                rows[n * count + r], spare = spare, rows[n * count + r]
                due, rest = payment[t, r], left[t, r]
                near = values[old, r] + values[old, r + 1] + values[old, r + 2]
                fresh[r] = due + rest * chances[r] * near
                for x in range(count):
                    near = values[old, x] + values[old, x + 1] + values[old, x + 2]
                    keep = due + rest * chances[x] * near
                    stays = keep <= switch[x] + TIE
                    values[new, x + 1] = keep if stays else switch[x]
                    kept[x] += stays
            for x in range(count):
                cutoffs[t, n, x], costs[n + 1, x] = kept[x], fresh[x]


@kernel
def _carry(
    cutoffs: Cutoffs, chances: Array, start: int, payment: Array, left: Array
) -> tuple[Array, Array]:
    periods, options, count = cutoffs.shape
    used, paid = np.zeros((options, periods)), np.zeros(periods)
    mass, sent = np.zeros((options, count, count)), np.zeros(count + 2)
    held, spent = np.zeros((options, count), np.bool_), np.zeros(count)
    if options:
        mass[options - 1, start, start], held[options - 1, start] = 1.0, True
    else:
        spent[start] = 1.0
    for t in range(len(paid)):
        for n in range(options):  # upwards, so that no loan refinances twice in a period
            for r in range(start + 1):  # a contract rate only falls
                if not held[n, r]:
                    continue
                for x in range(max(start - t, 0), r):
                    if r >= cutoffs[t, n, x] and mass[n, r, x] != 0:
                        used[options - 1 - n, t] += mass[n, r, x]
                        if n:
                            mass[n - 1, x, x] += mass[n, r, x]
                            held[n - 1, x] = True
                        else:
                            spent[x] += mass[n, r, x]
                        mass[n, r, x] = 0.0
        for r in range(start + 1):
            total, rest = spent[r], left[t, r]
            spent[r] *= rest
            for n in range(options):
                if held[n, r]:
                    row = mass[n, r]
                    for x in range(count):
                        total += row[x]
                        sent[x + 1] = row[x] * chances[x] * rest
                    for x in range(count):
                        row[x] = sent[x] + sent[x + 1] + sent[x + 2]
            paid[t] += total * payment[t, r]
    return used, paid


@kernel
def _exercise(
    cutoffs: Cutoffs, levels: Array, start: int, seed: int, first: int, out: Exercises
) -> None:
    options, width = out.period.shape
    market, contract = np.full(width, start), np.full(width, start)
    done, draws = np.zeros(width, np.int64), np.empty((STEPS_PER_DRAW, width))
    for t in range(1, len(cutoffs)):
        draw, k = divmod(t - 1, STEPS_PER_DRAW)
        if k == 0:
            fill_uniforms(draws, seed, RATE_STREAM, first, draw)
        for j in range(width):
            low, high = max(market[j] - 1, 0), min(market[j] + 1, len(levels) - 1)
            x = market[j] = low + int(draws[k, j] * (high - low + 1))
            if done[j] < options and contract[j] >= cutoffs[t, options - 1 - done[j], x]:
                out.period[done[j], j], out.rate[done[j], j] = t, levels[x]
                contract[j] = x
                done[j] += 1
