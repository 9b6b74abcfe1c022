"""The best policy on the lattice. With market rate x, contract rate r and n options left,

    keep(t, x, r, n) = [payment + balance·E_x V(t + 1, x', r, n)]·discount
    V(t, x, r, n)    = min(keep(t, x, r, n), φ + keep(t, x, x, n − 1))

`keep` rises with r and the alternative does not depend on r. So the policy is one cutoff for each
(t, n, x): the lowest contract rate that is given up. Nothing in it depends on r0 or on N.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.flexible.case import TIE, FlexibleCase
from models.flexible.sampling import Exercises
from models.numerics.jit import inlined, kernel
from models.numerics.lanes import (
    LANES,
    add_product,
    aligned_zeros,
    first_lane,
    less,
    load,
    repeat,
    store,
)
from models.numerics.lanes_solvers import where
from models.numerics.shocks import RATE_STREAM, STEPS_PER_DRAW, fill_uniforms
from models.rates.lattice import Lattice
from models.results import Array

Cutoffs = NDArray[np.int32]


class Terms(NamedTuple):
    payment: Array  # over (period, contract rate), per unit of balance
    left: Array
    discount: float
    penalty: float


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
    values = aligned_zeros(
        loan.options, -(-lattice.count // LANES), lattice.count + 1, LANES, dtype=float
    )
    terms = Terms(payment, left, discount, float(case.fees.penalty))
    _induct(terms, chances, values, cutoffs, costs)
    return LatticePolicy(contracts, chances, cutoffs, costs)


@kernel
def _induct(terms: Terms, chances: Array, values: Array, cutoffs: Cutoffs, costs: Array) -> None:
    """`values` is V over (n − 1, block of contract rates, market rate, lane), with a last row of 0.

    The low market rates at which an earlier block is given up are skipped, since V is the switch.
    """
    periods, options, count = cutoffs.shape
    blocks = values.shape[1]
    due, rest = np.zeros(blocks * LANES), np.zeros(blocks * LANES)
    switches, skipped = np.zeros((2, options, count)), np.zeros((options, blocks), np.int64)
    for t in range(periods - 1, -1, -1):
        for r in range(count):  # without options, the market rate does not matter
            due[r], rest[r] = (
                terms.discount * terms.payment[t, r],
                terms.discount * terms.left[t, r],
            )
            costs[0, r] = due[r] + rest[r] * costs[0, r]
        for n in range(options):
            switch, later, cutoff = switches[t % 2, n], switches[1 - t % 2, n], cutoffs[t, n]
            for x in range(count):
                switch[x], cutoff[x] = terms.penalty + costs[n, x], count
            first = 0
            for block in range(blocks):
                own, lowest = values[n, block], block * LANES
                while first < lowest and cutoff[first] < count:
                    first += 1
                for x in range(max(first - 1, 0), skipped[n, block]):
                    store(own, x * LANES, repeat(later[x]))
                skipped[n, block] = first
                _step(
                    own,
                    first,
                    lowest,
                    (load(due, lowest), load(rest, lowest)),
                    chances,
                    switch,
                    cutoff,
                )
                for r in range(lowest, min(lowest + LANES, count)):  # nobody leaves r for r
                    costs[n + 1, r] = own[r, r - lowest]


@inlined
def _step(
    values: Array,
    first: int,
    lowest: int,
    flows: tuple[Any, Any],
    chances: Array,
    switch: Array,
    cutoff: Cutoffs,
) -> None:
    """Take one block a period back, in place, from the market rate `first` up."""
    due, rest = flows
    under = load(values, (first - 1) * LANES) if first else repeat(0.0)
    here = load(values, first * LANES)
    for x in range(first, len(switch)):
        over, node = load(values, (x + 1) * LANES), np.uint64(x)
        keep = add_product(due, rest * repeat(chances[node]), under + here + over)
        leaving = less(repeat(switch[node] + TIE), keep)
        if leaving:
            keep = where(leaving, repeat(switch[node]), keep)
            cutoff[node] = min(cutoff[node], lowest + first_lane(leaving))
        store(values, x * LANES, keep)
        under, here = here, over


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
