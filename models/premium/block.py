"""A block of paths, each drawn only until every cell has surely refinanced on it.

Paths are drawn side by side, a span of months at a time, and then laid out path by path for the
search. What lies beyond a path's last span is left over from another path, and has no bearing.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32

from models.numerics.jit import inlined, lean
from models.numerics.lanes import (
    LANES,
    aligned_zeros,
    columns,
    greater,
    less,
    load,
    repeat,
    row_maxima,
    store,
)
from models.numerics.shocks import (
    ATTENTION_STREAM,
    RATE_STREAM,
    SIDE_BY_SIDE,
    STEPS_PER_DRAW,
    Singles,
    fill_normals,
    fill_uniforms,
)
from models.premium.margins import DISCOUNT, SPAN, THRESHOLD, Tables, margins, span_of
from models.rates.one_factor import TIE, Step
from models.rates.paths import advance
from models.results import Array, Integers

BLOCK = 256  # paths at a time: 360 months of them stay in the processor's second cache


class Paths(NamedTuple):
    step: Step
    r0: float
    seed: int
    start: int
    stop: int


class Block(NamedTuple):
    market: Singles  # the rate less r0, over (path, month); one more row takes what is not wanted
    glances: Singles  # likewise, the uniforms that say when a borrower looks
    live: Integers  # the paths that are still drawn; the rest of the fields follow its order
    rates: Array
    shocks: Singles
    by_month: Singles  # over (month in the span, path)
    zeros: Singles  # over months


class Margins(NamedTuple):
    """On a block of paths, as threshold − (rates − discount). That spares plain ones a copy."""

    rates: Singles  # over (path, month)
    discount: Singles
    threshold: Singles


def empty_block(months: int) -> Block:
    """For a whole number of spans."""
    return Block(
        aligned_zeros(BLOCK + 1, months),
        aligned_zeros(BLOCK + 1, months),
        np.zeros(BLOCK, np.int64),
        aligned_zeros(BLOCK, dtype=float),
        aligned_zeros(STEPS_PER_DRAW, BLOCK),
        aligned_zeros(SPAN, BLOCK),
        aligned_zeros(months),
    )


@lean
def draw(block: Block, paths: Paths, first: int, tables: Tables, hurdle: Singles) -> None:
    """Draw from path `first` on, each until its `hurdle` is passed under the last conditions."""
    market, glances, live, rates, shocks, by_month, _ = block
    step, r0, seed, _, stop = paths
    count: Any = min(stop - first, BLOCK)
    months, last = market.shape[1], len(tables.terms) - 1
    for j in range(BLOCK):
        live[j], rates[j] = j, r0
    for start in range(0, months, SPAN):
        width = -(-count // SIDE_BY_SIDE) * SIDE_BY_SIDE
        for j in range(count, width):
            live[j] = BLOCK
        among = live[:width]
        for k in range(SPAN):
            t = start + k
            for j in range(width):
                by_month[k, j] = rates[j] - (r0 - TIE)
            if t < len(step.drift):
                if k % STEPS_PER_DRAW == 0:
                    fill_normals(shocks, seed, RATE_STREAM, first, t // STEPS_PER_DRAW, among)
                advance(rates[:width], shocks[k % STEPS_PER_DRAW], step, t)
        _lay_out(market, start, by_month, among)
        if tables.attention[last] < 1:
            for k in range(0, SPAN, STEPS_PER_DRAW):
                number = (start + k) // STEPS_PER_DRAW
                fill_uniforms(by_month[k:], seed, ATTENTION_STREAM, first, number, among)
            _lay_out(glances, start, by_month, among)
        span, kept = span_of(tables, last, start), np.uint64(0)
        for place in range(count):
            j = live[kept] = live[place]
            rates[kept] = rates[place]
            margin = margins(tables, span, market, glances, j * months + start)
            kept += np.uint64(less(repeat(hurdle[np.uint64(j)]), margin) == 0)
        count = np.int64(kept)


@inlined
def _lay_out(by_path: Singles, start: int, by_month: Singles, live: Integers) -> None:
    for group in range(0, len(live), LANES):
        spans = columns(by_month, group, BLOCK)
        for k in range(LANES):
            store(by_path, live[np.uint64(group + k)] * by_path.shape[1] + start, spans[k])


@lean
def margins_of(block: Block, tables: Tables, n: int, room: Singles, highs: Singles) -> Margins:
    """The margins under conditions n. Unless those are plain, they are worked out in `room`.

    `highs` gets their maxima up to the end of each span, over (group of paths, span, path).
    """
    market, glances, months = block.market, block.glances, block.market.shape[1]
    zero, scratch, plain = repeat(float32(0)), block.by_month, tables.plain[n]
    for group in range(0, BLOCK, LANES):
        best = repeat(float32(-np.inf))
        for start in range(0, months, SPAN):
            span, first = span_of(tables, n, start), group * months + start
            if plain:
                for k in range(LANES):
                    a = load(market, first + k * months) - span[DISCOUNT]
                    store(scratch, k * SPAN, span[THRESHOLD] - a)
            else:
                for k in range(LANES):
                    margin = margins(tables, span, market, glances, first + k * months)
                    store(scratch, k * SPAN, margin)
                    store(room, first + k * months, zero - margin)
            best = greater(best, row_maxima(scratch, 0, SPAN))
            store(highs, group // LANES * months + start, best)
    if plain:
        return Margins(market, tables.rows[n, DISCOUNT], tables.rows[n, THRESHOLD])
    return Margins(room, block.zeros, block.zeros)


@inlined
def span_margins(of: Margins, at: Any, start: Any) -> Any:
    """Of the span that begins with the month `start`, on the path whose rates there begin `at`."""
    return load(of.threshold, start) - (load(of.rates, at) - load(of.discount, start))


@inlined
def month_margin(of: Margins, path: Any, month: Any) -> float32:
    return of.threshold[month] - (of.rates[path, month] - of.discount[month])
