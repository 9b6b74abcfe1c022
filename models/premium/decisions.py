"""The decisions of many cells on shared paths, recorded as `records` says. Rates are less r0."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int32, uint64

from models.engines.frictions import Frictions, fill_effective
from models.engines.search import (
    DISCOUNT,
    ROW,
    SPAN,
    SWEEP,
    Lanes,
    Rates,
    Rule,
    count_spans,
    empty_rates,
    fill_highs,
    passing,
    rule_table,
    transpose,
)
from models.numerics.compiler import LANES, aligned_zeros, first_lane, less, load
from models.numerics.jit import inlined, kernel
from models.numerics.shocks import (
    BORROWER_STREAM,
    RATE_STREAM,
    STEPS_PER_DRAW,
    Singles,
    fill_normals,
)
from models.premium.records import UNDER_BOTTOM, Decisions, Months, Record
from models.rates.one_factor import TIE, Step
from models.rates.paths import BLOCK, fill_paths
from models.results import Integers

BATCH = 8_000_000  # paths × cells between two sortings of the candidates, which bounds their buffer


class Borrowers(NamedTuple):
    """Arrays over cells. Cells with the same rule are next to each other."""

    rule: Integers
    months: Integers
    bias: Singles
    spread: Singles
    bottom: Singles


class _Block(NamedTuple):
    """Room for the work on one block of paths."""

    paths: Singles  # the months 0..T of `market.by_month`
    market: Rates
    effective: Rates
    shuffled: Singles
    highs: Singles  # over (span, path)
    normal: Singles
    hurdle: Singles  # X
    span: Lanes


class _Settled(NamedTuple):
    """Over (cell, path that is settled), and how many of those each cell has."""

    month: Months
    rate: Singles
    size: Integers


class Paths(NamedTuple):
    step: Step
    r0: float
    seed: int
    start: int
    stop: int


def decide(
    paths: Paths, rules: list[Rule], frictions: Frictions | None, cells: Borrowers
) -> list[Record]:
    """The record of each cell."""
    months, shape = int(cells.months.max()), (len(cells.rule), paths.stop - paths.start)
    spans = months // SPAN + 1
    table, block = rule_table(rules, spans), _block(months, spans)
    month, rate = np.empty(shape, np.uint16), np.empty(shape, float32)
    settled = _Settled(month, rate, np.zeros(shape[0], np.int64))
    sorted_out, mixed = [], np.empty(4 * spans * SPAN * BLOCK, float32)
    batch = BLOCK * max(16, BATCH // BLOCK // shape[0])
    for first in range(paths.start, max(paths.stop, paths.start + 1), batch):
        some = paths._replace(start=first, stop=min(first + batch, paths.stop))
        counts = np.zeros((-(-(some.stop - first) // BLOCK), shape[0]), np.int64)
        mixed = _walk(some, table, frictions, cells, block, settled, counts, mixed)
        sorted_out.append(_by_cell(mixed, counts))
    return [
        Record(Decisions(month[c, :count], rate[c, :count]), [part[c] for part in sorted_out])
        for c, count in enumerate(settled.size)
    ]


def _block(months: int, spans: int) -> _Block:
    market, effective = empty_rates(spans, BLOCK), empty_rates(spans, BLOCK)
    return _Block(
        market.by_month[: months + 1],
        market,
        effective,
        aligned_zeros(SPAN * BLOCK),
        aligned_zeros(spans + SWEEP, BLOCK),
        aligned_zeros(STEPS_PER_DRAW, BLOCK),
        aligned_zeros(BLOCK),
        aligned_zeros(BLOCK).view(int32),
    )


def _by_cell(mixed: Singles, counts: Integers) -> list[Decisions]:
    edges = np.append(0, counts.sum(axis=0).cumsum())
    month, rate = np.empty(edges[-1], np.uint16), np.empty(edges[-1], float32)
    if edges[-1]:
        _sort_by_cell(mixed, counts, edges.copy(), month, rate)
    return [Decisions(month[a:b], rate[a:b]) for a, b in pairwise(edges.tolist())]


@kernel
def _walk(
    paths: Paths,
    rules: Singles,
    frictions: Frictions | None,
    cells: Borrowers,
    block: _Block,
    settled: _Settled,
    counts: Integers,
    candidates: Singles,
) -> Singles:
    """Fill the last three, and return the last, which may have had to grow.

    It holds candidates as pairs (month, rate), which `counts` counts by block and cell.
    """
    step, r0, seed, start, stop = paths
    market, effective, used = block.market, block.market, 0
    for number in range(len(counts)):
        path = start + number * BLOCK
        fill_paths(block.paths, step, r0, r0 - TIE, seed, RATE_STREAM, path)
        transpose(market, block.shuffled)
        fill_normals(block.normal, seed, BORROWER_STREAM, path, 0)
        for c in range(len(cells.rule)):
            n, horizon = cells.rule[c], cells.months[c]
            rule = rules[n]
            if c == 0 or n != cells.rule[c - 1]:
                effective = market
                if frictions is not None and (frictions.nodes[n] or frictions.attention[n] < 1):
                    effective = block.effective
                    fill_effective(
                        effective.by_month, block.paths, horizon, frictions, n, seed, path
                    )
                    transpose(effective, block.shuffled)
                fill_highs(block.highs, market.by_month, effective.by_month, rule, horizon)
            for j in range(BLOCK):  # paths beyond the last make no decision
                hurdle = cells.bias[c] + cells.spread[c] * block.normal[0, j]
                block.hurdle[j] = hurdle if path + j < stop else float32(np.inf)
            count_spans(block.span, block.highs, block.hurdle, horizon)
            if used + 2 * len(market.by_path) > len(candidates):
                candidates = _grown(candidates, used)
            before = used
            used = _search(settled, c, candidates, used, block, effective.by_path, rule, cells)
            counts[number, c] = (used - before) // 2
    return candidates


@kernel
def _search(
    settled: _Settled,
    cell: int,
    candidates: Singles,
    used: int,
    block: _Block,
    effective: Singles,
    rule: Singles,
    cells: Borrowers,
) -> int:
    """Add one cell's settled paths, and its candidates from `used` on."""
    month, rate, count = settled.month[cell], settled.rate[cell], settled.size[cell]
    horizon, bottom, any_rate = cells.months[cell], cells.bottom[cell], float32(np.inf)
    market, spans = block.market.by_path, (horizon + SPAN - 1) // SPAN
    for group in range(0, BLOCK, LANES):
        deciding = less(load(block.hurdle, group), load(block.highs, spans * BLOCK + group))
        while deciding:
            j, deciding = group + first_lane(deciding), deciding & (deciding - 1)
            span: Any = np.int64(block.span[uint64(j)])
            hurdle = block.hurdle[uint64(j)]
            k = first_lane(passing(market, effective, rule, _at(span, j), span, hurdle, any_rate))
            a = _available(market, rule, span, j, k)
            if a < bottom:
                month[uint64(count)], rate[uint64(count)] = span * SPAN + k, a
                count += 1
                continue
            lowest = any_rate
            while span < spans and lowest >= bottom:
                mask = passing(market, effective, rule, _at(span, j), span, hurdle, lowest)
                if mask:
                    k = first_lane(mask)
                    lowest = _available(market, rule, span, j, k)
                    candidates[uint64(used)], candidates[uint64(used + 1)] = span * SPAN + k, lowest
                    used += 2
                else:
                    span += 1
            if lowest >= bottom:
                candidates[uint64(used)], candidates[uint64(used + 1)] = (
                    horizon,
                    bottom - UNDER_BOTTOM,
                )
                used += 2
    settled.size[cell] = count
    return used


@inlined
def _at(span: int, j: int) -> int:
    return (span * BLOCK + j) * SPAN


@inlined
def _available(market: Singles, rule: Singles, span: int, j: int, k: int) -> float32:
    return market[uint64(_at(span, j) + k)] - rule[uint64(span * ROW + DISCOUNT + k)]


@kernel
def _grown(values: Singles, used: int) -> Singles:
    result = np.empty(2 * len(values), float32)
    for k in range(used):
        result[k] = values[k]
    return result


@kernel
def _sort_by_cell(
    mixed: Singles, counts: Integers, at: Integers, month: Months, rate: Singles
) -> None:
    k = 0
    for block in range(counts.shape[0]):
        for c in range(counts.shape[1]):
            for to in range(at[c], at[c] + counts[block, c]):
                month[to], rate[to] = mixed[k], mixed[k + 1]
                k += 2
            at[c] += counts[block, c]
