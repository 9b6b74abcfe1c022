"""When each path refinances, and at what rate. All rates here are changes from r0.

The decision falls in the first month d with threshold_d − a_d > X. The running maximum of the left
side does not depend on X and never falls, so one pass over the months serves every borrower under
that threshold. It is kept at the end of each span of 16 months: a borrower counts the spans that
end under X, and then tries all months of the next at once. Where there are frictions, the felt rate
takes the place of a_d on that left side.

Rates are held twice: *by month*, over (month, path), for the work across paths, and *by path*, over
(span, path, month in the span), for the search.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int32, uint64
from numpy.typing import NDArray

from models.numerics.compiler import (
    ALL,
    LANES,
    aligned_zeros,
    first_lane,
    less,
    load,
    raised,
    repeat,
    store,
)
from models.numerics.jit import inlined, kernel
from models.numerics.shocks import (
    BORROWER_STREAM,
    RATE_STREAM,
    STEPS_PER_DRAW,
    Singles,
    fill_normals,
)
from models.premium.frictions import Frictions, fill_felt
from models.premium.records import NEVER, Decisions, Months, Record
from models.rates.one_factor import Step
from models.rates.paths import BLOCK, fill_paths

Counts = NDArray[np.int64]

# Without volatility a rate can sit on the threshold, and rounding must not put it under.
TIE = 1e-13
BATCH = 8_000_000  # paths × cells between two sortings of the rungs, which bounds their buffer
SPAN = LANES
SWEEP = 4  # rows that one loop across the paths takes; a span is SWEEP² months
DISCOUNT, THRESHOLD, FLOOR, CEILING, ROW = range(0, 5 * SPAN, SPAN)  # in a span's row of a rule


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


class _Rates(NamedTuple):
    """A block's rates in both layouts, for whole spans."""

    by_month: Singles
    by_path: Singles


class _Block(NamedTuple):
    """Room for the work on one block of paths."""

    paths: Singles  # the months 0..T of `market.by_month`
    market: _Rates
    felt: _Rates
    shuffled: Singles
    highs: Singles  # over (span, path)
    normal: Singles
    extra: Singles  # X
    span: NDArray[int32]


def decide(
    step: Step,
    r0: float,
    seed: int,
    start: int,
    stop: int,
    rules: list[Rule],
    frictions: Frictions | None,
    cells: Borrowers,
) -> list[Record]:
    """The record of each cell."""
    months = int(cells.months.max())
    spans = months // SPAN + 1
    table, block = _table(rules, spans), _block(months, spans)
    shape = len(cells.rule), stop - start
    month, rate = np.empty(shape, np.uint16), np.empty(shape, float32)
    settled = np.zeros(shape[0], np.int64)
    ladders, rungs = [], np.empty(4 * spans * SPAN * BLOCK, float32)
    batch = BLOCK * max(16, BATCH // BLOCK // shape[0])
    for first in range(start, max(stop, start + 1), batch):
        last = min(first + batch, stop)
        counts = np.zeros((-(-(last - first) // BLOCK), shape[0]), np.int64)
        rungs = _walk(
            step,
            r0,
            seed,
            first,
            last,
            table,
            frictions,
            cells,
            block,
            month,
            rate,
            settled,
            counts,
            rungs,
        )
        ladders.append(_by_cell(rungs, counts))
    return [
        Record(Decisions(month[c, :count], rate[c, :count]), [part[c] for part in ladders])
        for c, count in enumerate(settled)
    ]


def _table(rules: list[Rule], spans: int) -> Singles:
    """A row for each rule, span by span. No decision falls from its month T on."""
    table = aligned_zeros(len(rules), spans, len(Rule._fields), SPAN)
    for rows, rule in zip(table, rules, strict=True):
        padded = np.zeros((len(rule), spans * SPAN), float32)
        padded[:, : len(rule.threshold)] = rule
        padded[1, len(rule.threshold) - 1 :] = -np.inf
        rows[:] = padded.reshape(len(rule), spans, SPAN).swapaxes(0, 1)
    return table.reshape(len(rules), -1)


def _block(months: int, spans: int) -> _Block:
    market, felt = (
        _Rates(aligned_zeros(spans * SPAN, BLOCK), aligned_zeros(spans * SPAN * BLOCK))
        for _ in range(2)
    )
    return _Block(
        market.by_month[: months + 1],
        market,
        felt,
        aligned_zeros(SPAN * BLOCK),
        aligned_zeros(spans + SWEEP, BLOCK),
        aligned_zeros(STEPS_PER_DRAW, BLOCK),
        aligned_zeros(BLOCK),
        aligned_zeros(BLOCK).view(int32),
    )


def _by_cell(mixed: Singles, counts: Counts) -> list[Decisions]:
    edges = np.append(0, counts.sum(axis=0).cumsum())
    month, rate = np.empty(edges[-1], np.uint16), np.empty(edges[-1], float32)
    if edges[-1]:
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
    frictions: Frictions | None,
    cells: Borrowers,
    block: _Block,
    month: Months,
    rate: Singles,
    settled: Counts,
    counts: Counts,
    rungs: Singles,
) -> Singles:
    """Fill the last five arrays, and return the last, which may have had to grow.

    It holds rungs as pairs (month, rate), which `counts` counts by block and cell.
    """
    market, felt, used = block.market, block.market, 0
    for number in range(len(counts)):
        path = start + number * BLOCK
        fill_paths(block.paths, step, r0, r0 - TIE, seed, RATE_STREAM, path)
        _turn(market, block.shuffled)
        fill_normals(block.normal, seed, BORROWER_STREAM, path, 0)
        for c in range(len(month)):
            n, never, bottom = cells.rule[c], cells.months[c], cells.bottom[c]
            rule = rules[n]
            if c == 0 or n != cells.rule[c - 1]:
                felt = market
                if frictions is not None and (frictions.nodes[n] or frictions.attention[n] < 1):
                    felt = block.felt
                    fill_felt(felt.by_month, block.paths, never, frictions, n, seed, path)
                    _turn(felt, block.shuffled)
                _record(block.highs, market.by_month, felt.by_month, rule, never)
            for j in range(BLOCK):  # paths beyond the last make no decision
                extra = cells.bias[c] + cells.spread[c] * block.normal[0, j]
                block.extra[j] = extra if path + j < stop else float32(np.inf)
            _count_spans(block.span, block.highs, block.extra, never)
            if used + 2 * len(market.by_path) > len(rungs):
                rungs = _grown(rungs, used)
            before = used
            settled[c], used = _search(
                month[c], rate[c], settled[c], rungs, used, block, felt.by_path, rule, never, bottom
            )
            counts[number, c] = (used - before) // 2
    return rungs


@kernel
def _turn(rates: _Rates, shuffled: Singles) -> None:
    """Transpose each span by interleaving its quarters twice, which the compiler vectorises."""
    by_month, by_path = rates
    for span in range(len(by_month) // SPAN):
        for row in range(SWEEP):
            for j in range(BLOCK):
                for k in range(SWEEP):
                    month = uint64(span * SPAN + k * SWEEP + row)
                    shuffled[uint64((row * BLOCK + j) * SWEEP + k)] = by_month[month, j]
        for j in range(SWEEP * BLOCK):
            for k in range(SWEEP):
                to = uint64(span * SPAN * BLOCK + j * SWEEP + k)
                by_path[to] = shuffled[k * SWEEP * BLOCK + j]


@kernel
def _record(highs: Singles, market: Singles, felt: Singles, rule: Singles, never: int) -> None:
    """Set highs[s + 1] to the most room under the threshold up to the end of span s."""
    for j in range(BLOCK):
        highs[0, j] = -np.inf
    for span in range((never + SPAN - 1) // SPAN):
        row = span * ROW
        limited = less(repeat(float32(-np.inf)), load(rule, row + FLOOR))
        limited |= less(load(rule, row + CEILING), repeat(float32(np.inf)))
        for group in range(0, BLOCK, LANES):
            best = load(highs, span * BLOCK + group)
            for k in range(SPAN):
                at, of, allowed = (span * SPAN + k) * BLOCK + group, row + k, ALL
                discount = repeat(rule[uint64(of + DISCOUNT)])
                if limited:
                    a = load(market, at) - discount
                    allowed = less(repeat(rule[uint64(of + FLOOR)]), a)
                    allowed &= less(a, repeat(rule[uint64(of + CEILING)]))
                room = repeat(rule[uint64(of + THRESHOLD)]) - (load(felt, at) - discount)
                best = raised(best, room, allowed)
            store(highs, (span + 1) * BLOCK + group, best)


@kernel
def _count_spans(counts: NDArray[int32], highs: Singles, extra: Singles, never: int) -> None:
    """Count the spans, short of the last, that end with no more room than X."""
    spans = (never + SPAN - 1) // SPAN
    for j in range(BLOCK):
        counts[j] = 0
    for span in range(1, spans, SWEEP):
        for j in range(BLOCK):
            count = counts[j]
            for k in range(SWEEP):
                count += int32((highs[uint64(span + k), j] <= extra[j]) & (span + k < spans))
            counts[j] = count


@kernel
def _search(
    month: Months,
    rate: Singles,
    count: int,
    rungs: Singles,
    used: int,
    block: _Block,
    felt: Singles,
    rule: Singles,
    never: int,
    bottom: float32,
) -> tuple[int, int]:
    """Add one cell's settled paths from `count` on, and its ladders from `used` on."""
    market, spans = block.market.by_path, (never + SPAN - 1) // SPAN
    for group in range(0, BLOCK, LANES):
        deciding = less(load(block.extra, group), load(block.highs, spans * BLOCK + group))
        while deciding:
            j, deciding = group + first_lane(deciding), deciding & (deciding - 1)
            span: Any = np.int64(block.span[uint64(j)])
            extra = block.extra[uint64(j)]
            k = first_lane(_passing(market, felt, rule, span, j, extra, float32(np.inf)))
            a = _available(market, rule, span, j, k)
            if a < bottom:
                month[uint64(count)], rate[uint64(count)] = span * SPAN + k, a
                count += 1
                continue
            lowest = float32(np.inf)
            while span < spans and lowest >= bottom:
                passing = _passing(market, felt, rule, span, j, extra, lowest)
                if passing:
                    k = first_lane(passing)
                    lowest = _available(market, rule, span, j, k)
                    rungs[uint64(used)], rungs[uint64(used + 1)] = span * SPAN + k, lowest
                    used += 2
                else:
                    span += 1
            if lowest >= bottom:
                rungs[uint64(used)], rungs[uint64(used + 1)] = never, bottom - NEVER
                used += 2
    return count, used


@inlined
def _passing(
    market: Singles, felt: Singles, rule: Singles, span: int, j: int, extra: float32, cap: float32
) -> int:
    """The mask of the months of a span in which path j would decide."""
    at, row = (span * BLOCK + j) * SPAN, span * ROW
    discount = load(rule, row + DISCOUNT)
    a = load(market, at) - discount
    room = load(rule, row + THRESHOLD) - (load(felt, at) - discount)
    allowed = less(load(rule, row + FLOOR), a) & less(a, load(rule, row + CEILING))
    return allowed & less(repeat(float32(extra)), room) & less(a, repeat(float32(cap)))


@inlined
def _available(market: Singles, rule: Singles, span: int, j: int, k: int) -> float32:
    return market[uint64((span * BLOCK + j) * SPAN + k)] - rule[uint64(span * ROW + DISCOUNT + k)]


@kernel
def _grown(values: Singles, used: int) -> Singles:
    result = np.empty(2 * len(values), float32)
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
