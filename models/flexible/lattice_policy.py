"""The best policy on the lattice. With market rate x, contract rate r and n options left,

    keep(t, x, r, n) = [payment + balance·E_x V(t + 1, x', r, n)]·discount
    V(t, x, r, n)    = min(keep(t, x, r, n), φ + keep(t, x, x, n − 1))

`keep` rises with r and the alternative does not depend on r. So the policy is one cutoff for each
(t, n, x): the lowest contract rate that is given up. Nothing in it depends on r0 or on N.

So one backward pass serves every r0 and every smaller N, and it skips the states beyond a cutoff.
The reported threshold lies half a step above the highest rate that refinances.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.flexible.case import TIE, FlexibleCase
from models.flexible.sampling import Exercises
from models.numerics.jit import kernel, lean
from models.numerics.lanes import (
    LANES,
    add_product,
    aligned_zeros,
    first_lane,
    less,
    load,
    load_part,
    repeat,
    store,
    where,
)
from models.numerics.shocks import RATE_STREAM, STEPS_PER_DRAW, fill_uniforms
from models.rates.lattice import Lattice
from models.results import Array

Cutoffs = NDArray[np.int32]
SPAN = 16  # periods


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
    blocks = -(-lattice.count // LANES)
    values = aligned_zeros(loan.options, blocks, lattice.count + 1, LANES, dtype=float)
    terms = Terms(payment, left, discount, float(case.fees.penalty))
    _induct(terms, chances, values, cutoffs, costs)
    return LatticePolicy(contracts, chances, cutoffs, costs)


@kernel
def _induct(terms: Terms, chances: Array, values: Array, cutoffs: Cutoffs, costs: Array) -> None:
    """`values` is V over (n − 1, block of contract rates, market rate, lane), with a last row of 0.

    A block goes back through a `SPAN` of periods at a time, while it is in the processor's first
    cache. It skips the low market rates at which the block before is given up: V is the switch.
    """
    (periods, options, count), (payment, left, discount, penalty) = cutoffs.shape, terms
    switches, latest = np.zeros((options + 1, SPAN + 1, count)), np.zeros(SPAN, np.int64)
    skipped = np.zeros((options, values.shape[1]), np.int64)
    for end in range(periods - 1, -1, -SPAN):  # row k + 1 of `switches` is the period end − k
        span = min(SPAN, end + 1)
        for n in range(options + 1):
            for x in range(count):
                switches[n, 0, x] = switches[n, SPAN, x]
        for k in range(span):
            for r in range(count):  # without options, the market rate does not matter
                costs[0, r] = discount * (payment[end - k, r] + left[end - k, r] * costs[0, r])
                switches[0, k + 1, r] = penalty + costs[0, r]
        for n in range(options):
            for k in range(span):
                latest[k] = 0
                for x in range(count):
                    cutoffs[end - k, n, x] = count
            for block in range(values.shape[1]):
                own, lowest = values[n, block], block * LANES
                for k in range(span):
                    first, cutoff = latest[k], cutoffs[end - k, n]
                    while first < lowest and cutoff[np.uint64(first)] < count:
                        first += 1
                    for x in range(max(first - 1, 0), skipped[n, block]):
                        store(own, x * LANES, repeat(switches[n, k, x]))
                    latest[k] = skipped[n, block] = first
                    here, width = (end - k) * count + lowest, count - lowest
                    due = repeat(discount) * load_part(payment, here, width)
                    rest = repeat(discount) * load_part(left, here, width)
                    _step(own, (first, lowest), (due, rest), chances, switches[n, k + 1], cutoff)
                    for lane in range(min(LANES, width)):  # nobody leaves r for r, so V is keep
                        node = np.uint64(lowest + lane)
                        switches[n + 1, k + 1, node] = penalty + own[node, lane]
                if end < SPAN:
                    for lane in range(min(LANES, count - lowest)):
                        costs[n + 1, lowest + lane] = own[lowest + lane, lane]


@lean
def _step(
    values: Array,
    start: tuple[int, int],
    flows: tuple[Any, Any],
    chances: Array,
    switch: Array,
    cutoff: Cutoffs,
) -> None:
    """Take one block a period back, in place, from a first market rate and contract rate up."""
    (x, lowest), (due, rest) = start, flows
    under = load(values, (x - 1) * LANES) if x else repeat(0.0)
    here = load(values, x * LANES)
    while x < len(switch):
        over, node = load(values, (x + 1) * LANES), np.uint64(x)
        keep = add_product(due, rest * repeat(chances[node]), under + here + over)
        leaving = less(repeat(switch[node] + TIE), keep)
        if leaving:
            keep = where(leaving, repeat(switch[node]), keep)
            cutoff[node] = min(cutoff[node], lowest + first_lane(leaving))
        store(values, x * LANES, keep)
        under, here, x = here, over, x + 1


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
