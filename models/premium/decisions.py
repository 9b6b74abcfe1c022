"""When each path refinances, and at what rate. All rates here are changes from r0.

The decision falls in the first month d with threshold_d − a_d > X. The running maximum of the left
side does not depend on X and never falls, so one pass over the months serves every borrower under
that threshold, and each finds the month by a search in it. Where there are frictions, the
felt rate takes the place of a_d on that left side.

The cap a_d < p is not known while p is being solved, only that p is at least some `bottom`. A path
that decides under the bottom is *settled*. Any other leaves a *ladder*: the months that pass the
threshold at a rate lower than all such months before, down to the first under the bottom. Whatever
the cap, the decision is the ladder's first rung under it.

A path that never refinances has the month T and the rate NEVER under the bottom.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import float32, uint32, uint64
from numpy.typing import NDArray

from models.jit import inlined, kernel
from models.premium.frictions import Frictions, fill_felt
from models.rates.one_factor import Step
from models.rates.paths import BLOCK, fill_paths
from models.shocks import BORROWER_STREAM, RATE_STREAM, STEPS_PER_DRAW, Singles, fill_normals

Months = NDArray[np.uint16]
Counts = NDArray[np.int64]

NEVER = float32(1e-6)
# Without volatility a rate can sit on the threshold, and rounding must not put it under.
TIE = 1e-13
BATCH = 2_000_000  # paths × cells between two sortings of the rungs, which bounds their buffer
SPAN = 16  # searches pass over this many months at a time


class Decisions(NamedTuple):
    """Months d, and the available rates a_d − r0 in them."""

    month: Months
    rate: Singles


class Rule(NamedTuple):
    """Arrays over the months 0..T. A decision needs floor < a < min(ceiling, threshold − X)."""

    discount: Singles  # f: the market rate less the available rate
    threshold: Singles  # −inf where no decision can fall
    floor: Singles
    ceiling: Singles


class Borrowers(NamedTuple):
    """Arrays over cells. Cells with the same rule are next to each other."""

    rule: Counts
    months: Counts
    bias: Singles
    spread: Singles
    bottom: Singles


def decide(
    step: Step,
    r0: float,
    seed: int,
    start: int,
    stop: int,
    rules: list[Rule],
    frictions: Frictions,
    cells: Borrowers,
) -> list[tuple[Decisions, Decisions]]:
    """For each cell, the settled paths and the rungs of the others, both in the order of paths."""
    table = np.zeros((len(rules), len(Rule._fields), cells.months.max() + 1), float32)
    for rows, rule in zip(table, rules, strict=True):
        rows[:, : len(rule.threshold)] = rule
    shape = len(cells.rule), stop - start
    month, rate = np.empty(shape, np.uint16), np.empty(shape, float32)
    settled = np.zeros(shape[0], np.int64)
    ladders = []
    batch = BLOCK * max(16, BATCH // BLOCK // shape[0])
    for first in range(start, max(stop, start + 1), batch):
        last = min(first + batch, stop)
        counts = np.zeros((-(-(last - first) // BLOCK), shape[0]), np.int64)
        mixed = _walk(
            step, r0, seed, first, last, table, frictions, cells, month, rate, settled, counts
        )
        ladders.append(_by_cell(mixed, counts))
    return [
        (Decisions(month[c, :count], rate[c, :count]), joined([part[c] for part in ladders]))
        for c, count in enumerate(settled)
    ]


def joined(parts: Sequence[Decisions]) -> Decisions:
    if len(parts) == 1:
        return parts[0]
    months, rates = zip(*parts, strict=True)
    return Decisions(np.concatenate(months), np.concatenate(rates))


def under_cap(rungs: Decisions, bottom: float, cap: float) -> Decisions:
    """Each ladder's decision, for a cap at or above the bottom."""
    month, rate = np.empty_like(rungs.month), np.empty_like(rungs.rate)
    count = _first_under(*rungs, float32(bottom), float32(cap), month, rate)
    return Decisions(month[:count], rate[:count])


def _by_cell(mixed: Singles, counts: Counts) -> list[Decisions]:
    edges = np.append(0, counts.sum(axis=0).cumsum())
    month, rate = np.empty(edges[-1], np.uint16), np.empty(edges[-1], float32)
    _sort_by_cell(mixed, counts, edges.copy(), month, rate)
    return [Decisions(month[a:b], rate[a:b]) for a, b in pairwise(edges.tolist())]


@kernel
def _walk(
    step: Step,
    r0: float,
    seed: int,
    start: int,
    stop: int,
    rules: Singles,
    frictions: Frictions,
    cells: Borrowers,
    month: Months,
    rate: Singles,
    settled: Counts,
    counts: Counts,
) -> Singles:
    """Fill the last four arrays. Return rungs as pairs (month, rate), counted by block and cell."""
    spans = rules.shape[2] // SPAN + 1
    market = np.empty((rules.shape[2], BLOCK), float32)
    felt, altered = market, np.empty((rules.shape[2], BLOCK), float32)
    highs, lows = np.empty((spans * SPAN, BLOCK), float32), np.empty((spans, BLOCK), float32)
    normal = np.empty((STEPS_PER_DRAW, BLOCK), float32)
    extra, first = np.empty(BLOCK, float32), np.empty(BLOCK, uint32)
    offered = np.empty(BLOCK, float32)
    rungs, used = np.empty(0, float32), 0
    for block in range(len(counts)):
        path = start + block * BLOCK
        fill_paths(market, step, r0, r0 - TIE, seed, RATE_STREAM, path)
        fill_normals(normal, seed, BORROWER_STREAM, path, 0)
        for c in range(len(month)):
            n, never, bottom = cells.rule[c], cells.months[c], cells.bottom[c]
            rule = rules[n]
            if c == 0 or n != cells.rule[c - 1]:
                felt = market
                if frictions.nodes[n] or frictions.attention[n] < 1:
                    felt = altered
                    fill_felt(felt, market, rule[0], never, frictions, n, seed, path)
                _record(highs, lows, market, felt, rule, never)
            for j in range(BLOCK):
                extra[j] = cells.bias[c] + cells.spread[c] * normal[0, j]
            _search(first, highs, extra, never)
            if used + 2 * market.size > len(rungs):
                rungs = _grown(rungs, used, 2 * (used + 2 * market.size))
            before, count, width = used, uint64(settled[c]), min(BLOCK, stop - path)
            if _rates_at(offered, first, market, rule, never, bottom) == 0:
                for j in range(width):  # the usual case, with no branch, so that it vectorises
                    month[c, count + uint64(j)] = first[j]
                    rate[c, count + uint64(j)] = offered[j]
                settled[c] += width
                continue
            for j in range(width):
                d, a = first[j], offered[j]
                if a < bottom:
                    month[c, count], rate[c, count] = d, a
                    count += uint64(1)
                else:
                    used = _ladder(
                        rungs, used, market, felt, lows, j, rule, extra[j], d, never, bottom
                    )
            settled[c], counts[block, c] = count, (used - before) // 2
    return rungs


@inlined
def _room(
    rate: float32, felt: float32, threshold: float32, floor: float32, ceiling: float32
) -> float32:
    """How far the felt rate lies under the threshold: X must be less than this."""
    return threshold - felt if (floor < rate) & (rate < ceiling) else float32(-np.inf)


@kernel
def _record(
    highs: Singles, lows: Singles, market: Singles, felt: Singles, rule: Singles, never: int
) -> None:
    """The most room up to each month, infinite from T on, and the lowest rate in each span."""
    best = np.empty(BLOCK, float32)
    for j in range(BLOCK):
        best[j] = -np.inf
    for d in range(never):
        discount, threshold, floor, ceiling = rule[0, d], rule[1, d], rule[2, d], rule[3, d]
        span, fresh = d // SPAN, d % SPAN == 0
        for j in range(BLOCK):
            a, high, low = market[d, j] - discount, best[j], lows[span, j]
            room = _room(a, felt[d, j] - discount, threshold, floor, ceiling)
            best[j] = highs[d, j] = room if room > high else high
            lows[span, j] = a if fresh | (a < low) else low
    for d in range(never, len(highs)):
        for j in range(BLOCK):
            highs[d, j] = np.inf


@kernel
def _search(first: NDArray[uint32], highs: Singles, extra: Singles, never: int) -> None:
    """Set first[j] to the first month with highs[d, j] > extra[j]: count spans, then bisect."""
    for j in range(BLOCK):
        first[j] = 0
    for d in range(SPAN - 1, never, SPAN):
        for j in range(BLOCK):
            first[j] += uint32(SPAN * (highs[d, j] <= extra[j]))
    half = SPAN // 2
    while half:
        for j in range(BLOCK):
            first[j] += uint32(half * (highs[uint32(first[j] + half - 1), j] <= extra[j]))
        half //= 2


@kernel
def _rates_at(
    out: Singles,
    first: NDArray[uint32],
    market: Singles,
    rule: Singles,
    never: int,
    bottom: float32,
) -> int:
    """Set out[j] to the available rate in month first[j]. Count the paths that are not settled."""
    unsettled = 0
    for j in range(BLOCK):
        d = first[j]
        a = market[d, j] - rule[0, d]
        out[j] = a = a if d < never else bottom - NEVER
        unsettled += int(a >= bottom)
    return unsettled


@inlined
def _ladder(
    rungs: Singles,
    used: int,
    market: Singles,
    felt: Singles,
    lows: Singles,
    j: int,
    rule: Singles,
    extra: float32,
    first: int,
    never: int,
    bottom: float32,
) -> int:
    """Write path j's ladder from rungs[used] on, and return where it ends."""
    lowest = float32(np.inf)
    for span in range(first // SPAN, (never - 1) // SPAN + 1):
        if lows[uint64(span), j] >= lowest:
            continue
        for d in range(uint64(max(first, span * SPAN)), uint64(min(never, (span + 1) * SPAN))):
            a = market[d, j] - rule[0, d]
            if a >= lowest:
                continue
            if _room(a, felt[d, j] - rule[0, d], rule[1, d], rule[2, d], rule[3, d]) > extra:
                rungs[used], rungs[used + 1] = d, a
                used, lowest = used + 2, a
                if a < bottom:
                    return used
    rungs[used], rungs[used + 1] = never, bottom - NEVER
    return used + 2


@kernel
def _grown(values: Singles, used: int, size: int) -> Singles:
    result = np.empty(size, float32)
    for k in range(used):
        result[k] = values[k]
    return result


@kernel
def _sort_by_cell(mixed: Singles, counts: Counts, at: Counts, month: Months, rate: Singles) -> None:
    k = 0
    for block in range(counts.shape[0]):
        for c in range(counts.shape[1]):
            for to in range(at[c], at[c] + counts[block, c]):
                month[to], rate[to] = mixed[k], mixed[k + 1]
                k += 2
            at[c] += counts[block, c]


@kernel
def _first_under(
    month: Months,
    rate: Singles,
    bottom: float32,
    cap: float32,
    out_month: Months,
    out_rate: Singles,
) -> uint64:
    count, previous = uint64(0), float32(np.inf)
    for k in range(len(month)):
        # Writing always and counting sometimes spares a branch that could not be predicted.
        out_month[count], out_rate[count] = month[k], rate[k]
        count += uint64((rate[k] < cap) & ((previous >= cap) | (previous < bottom)))
        previous = rate[k]
    return count
