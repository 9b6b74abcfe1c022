"""The decisions of many cells on shared paths, recorded as `sample` says. Rates are less r0."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int32, uint64

from models.engines import search
from models.engines.frictions import Frictions, fill_effective
from models.engines.search import ROW, SPAN, Lanes, Rates, Rule, passing
from models.numerics import shocks
from models.numerics.jit import kernel, lean
from models.numerics.lanes import LANES, aligned_zeros, first_lane, less, load, repeat
from models.numerics.shocks import Singles
from models.premium.sample import UNDER_BOTTOM, Decisions, Months, Record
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
    inert: Singles  # a borrower whose second normal lies under this never refinances
    bottom: Singles


class _Block(NamedTuple):
    """Room for the work on one block of paths."""

    market: Rates
    effective: Rates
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
    table, block = search.rule_table(rules, spans), _block(spans)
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


def _block(spans: int) -> _Block:
    rates = search.empty_rates(spans, BLOCK), search.empty_rates(spans, BLOCK)
    highs = aligned_zeros(spans + search.SWEEP, BLOCK)
    normal = aligned_zeros(shocks.STEPS_PER_DRAW, BLOCK)
    return _Block(*rates, highs, normal, aligned_zeros(BLOCK), aligned_zeros(BLOCK).view(int32))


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
    (step, r0, seed, start, stop), market, effective = paths, block.market, block.market
    rates, used = market.by_month[: len(step.drift) + 1], 0
    for number in range(len(counts)):
        path = start + number * BLOCK
        fill_paths(rates, step, r0, r0 - TIE, seed, shocks.RATE_STREAM, path)
        search.transpose(market)
        shocks.fill_normals(block.normal, seed, shocks.BORROWER_STREAM, path, 0)
        looked = -1.0  # the attention, if `block.effective` holds these paths with nothing else
        for c in range(len(cells.rule)):
            n, horizon = cells.rule[c], cells.months[c]
            if c == 0 or n != cells.rule[c - 1]:
                effective = market
                if frictions is not None and (frictions.nodes[n] or frictions.attention[n] < 1):
                    effective = block.effective
                    if frictions.nodes[n] or frictions.attention[n] != looked:
                        seen = rates[: horizon if frictions.nodes[n] else len(rates)]
                        fill_effective(effective.by_month, seen, frictions, n, seed, path)
                        search.transpose(effective)
                        looked = -1.0 if frictions.nodes[n] else frictions.attention[n]
                search.fill_highs(block.highs, rates, effective.by_month, rules[n], horizon)
            for j in range(BLOCK):  # paths beyond the last make no decision
                hurdle = cells.bias[c] + cells.spread[c] * block.normal[0, j]
                acts = (path + j < stop) & (block.normal[1, j] >= cells.inert[c])
                block.hurdle[j] = hurdle if acts else float32(np.inf)
            search.count_spans(block.span, block.highs, block.hurdle, horizon)
            if used + 2 * len(market.by_path) > len(candidates):
                candidates = _grown(candidates, used)
            added = _record(settled, candidates[used:], c, cells, rules[n], block, effective)
            counts[number, c], used = added // 2, used + added
    return candidates


@lean
def _record(
    settled: _Settled,
    out: Singles,
    c: int,
    cells: Borrowers,
    rule: Singles,
    block: _Block,
    effective: Rates,
) -> int:
    """Add cell c's settled paths, and write its candidates to `out`; return how much that took."""
    month, rate, count, used = settled.month[c], settled.rate[c], settled.size[c], 0
    horizon, bottom, market = cells.months[c], cells.bottom[c], block.market.by_path
    spans = (horizon + SPAN - 1) // SPAN
    for group in range(0, BLOCK, LANES):
        deciding = less(load(block.hurdle, group), load(block.highs, spans * BLOCK + group))
        while deciding:
            j, deciding = group + first_lane(deciding), deciding & (deciding - 1)
            span: Any = np.int64(block.span[uint64(j)])
            hurdle, at = block.hurdle[uint64(j)], (span * BLOCK + j) * SPAN
            k = first_lane(passing(market, effective.by_path, rule, span, at, hurdle))
            a = market[uint64(at + k)] - rule[uint64(span * ROW + k)]
            if a < bottom:
                month[uint64(count)], rate[uint64(count)], count = span * SPAN + k, a, count + 1
                continue
            a = float32(np.inf)
            while span < spans and a >= bottom:
                lower = less(load(market, at) - load(rule, span * ROW), repeat(a))
                mask = lower & passing(market, effective.by_path, rule, span, at, hurdle)
                if mask:
                    k = first_lane(mask)
                    a = market[uint64(at + k)] - rule[uint64(span * ROW + k)]
                    out[uint64(used)], out[uint64(used + 1)], used = span * SPAN + k, a, used + 2
                else:
                    span, at = span + 1, at + BLOCK * SPAN
            if a >= bottom:
                out[used], out[used + 1], used = horizon, bottom - UNDER_BOTTOM, used + 2
    settled.size[c] = count
    return used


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
