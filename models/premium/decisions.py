"""The decisions of many cells on shared paths, recorded as `records` says. Rates are less r0.

The highest margin up to the end of each span is found once for all cells with one rule. A borrower
counts the spans whose high does not exceed X, and so searches one span alone.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, uint32, uint64
from numpy.typing import NDArray

from models.numerics.jit import inlined, lean
from models.numerics.lanes import (
    ALL,
    LANES,
    WORD,
    aligned_zeros,
    entry,
    first_lane,
    leading,
    less,
    load,
    repeat,
    store,
    where,
)
from models.numerics.shocks import BORROWER_STREAM, STEPS_PER_DRAW, Singles, fill_normals
from models.premium.block import (
    BLOCK,
    Block,
    Margins,
    Paths,
    draw,
    empty_block,
    margins_of,
    month_margin,
    span_margins,
)
from models.premium.margins import DISCOUNT, SPAN, Conditions, Tables, hardest, tables_of
from models.premium.margins import Rule as Rule
from models.premium.records import SURE, UNDER_BOTTOM, Batch, Months, Record, records_of
from models.results import Integers

BATCH = 4_000_000  # paths × cells between two sortings, which bounds the buffer

_Offers = tuple[Singles, Singles]  # the market over (path, month), and the discount off it


class Borrowers(NamedTuple):
    """Arrays over cells. Cells with the same rule are next to each other."""

    rule: Integers  # the conditions under which a decision is possible
    sure: Integers  # and those under which it is certain: the same, unless a fee moves them
    months: Integers
    bias: Singles
    spread: Singles
    inert: Singles  # a borrower whose second normal lies under this never refinances
    bottom: Singles


class _Room(NamedTuple):
    """Over the paths of a block."""

    normal: Singles
    hurdle: Singles  # X
    span: Singles  # the first month of the span to search,
    start: NDArray[uint32]  # and the same as a whole number
    deciding: NDArray[uint64]  # a bit for each path
    listed: NDArray[uint32]  # the paths that decide
    margins: Singles  # room for those of the possible and of the certain
    highs: Singles


def decide(paths: Paths, rules: Sequence[Conditions], cells: Borrowers) -> list[Record]:
    """The record of each cell."""
    tables = tables_of([*rules, hardest(rules, float(cells.bottom.min()))])
    count, block = len(cells.rule), empty_block(tables.rows.shape[2])
    room = _Room(
        aligned_zeros(STEPS_PER_DRAW, BLOCK),
        aligned_zeros(BLOCK),
        aligned_zeros(BLOCK),
        np.zeros(BLOCK, uint32),
        np.zeros(BLOCK // WORD, uint64),
        np.zeros(BLOCK, uint32),
        aligned_zeros(2, BLOCK, tables.rows.shape[2]),
        aligned_zeros(BLOCK * tables.rows.shape[2] // SPAN),
    )
    size = BLOCK * max(16, BATCH // BLOCK // count)
    shape = count, min(size, paths.stop - paths.start) + LANES
    month, rate = np.empty(shape, np.uint16), np.empty(shape, float32)
    records, candidates = [], np.empty(3 * block.market.size + month.size, float32)
    for first in range(paths.start, max(paths.stop, paths.start + 1), size):
        some = paths._replace(start=first, stop=min(first + size, paths.stop))
        counts = np.zeros((-(-(some.stop - first) // BLOCK), count), np.int64)
        batch = Batch(month, rate, np.zeros(count, np.int64), counts)
        while not _walk(some, tables, cells, block, room, batch, candidates):
            batch.size[:], candidates = 0, np.empty(4 * len(candidates), float32)
        banded = bool((cells.sure != cells.rule).any())
        records.append(list(records_of(batch, candidates, cells.months, banded)))
    pieces = (zip(*own, strict=True) for own in zip(*records, strict=True))
    return [Record(settled, candidates) for settled, candidates in pieces]


@lean
def _walk(
    paths: Paths,
    tables: Tables,
    cells: Borrowers,
    block: Block,
    room: _Room,
    batch: Batch,
    candidates: Singles,
) -> bool:
    """Fill the last two, and say whether the candidates had room."""
    used: Any = 0
    bias, narrowest, widest = cells.bias[0], cells.spread[0], cells.spread[0]
    for c in range(len(cells.rule)):
        bias = cells.bias[c] if cells.bias[c] > bias else bias
        narrowest = cells.spread[c] if cells.spread[c] < narrowest else narrowest
        widest = cells.spread[c] if cells.spread[c] > widest else widest
    for number in range(len(batch.counts)):
        first = paths.start + number * BLOCK
        for j in range(BLOCK):  # with a list of paths, as `draw` has it compiled
            block.live[j] = j
        fill_normals(room.normal, paths.seed, BORROWER_STREAM, first, 0, block.live)
        for j in range(BLOCK):
            z = room.normal[0, j]
            room.hurdle[j] = bias + z * (widest if z > 0 else narrowest)  # none is higher
            if first + j >= paths.stop:
                room.normal[1, j] = -np.inf  # more inert than any
        draw(block, paths, first, tables, room.hurdle)
        possible = certain = Margins(block.market, block.zeros, block.zeros)
        for c in range(len(cells.rule)):
            n, sure = cells.rule[c], cells.sure[c]
            if c == 0 or n != cells.rule[c - 1]:
                if sure != n:
                    certain = margins_of(block, tables, sure, room.margins[1], room.highs)
                possible = margins_of(block, tables, n, room.margins[0], room.highs)
                certain = possible if sure == n else certain
            if used + 3 * block.market.size > len(candidates):
                return False
            _find_spans(room, cells.bias[c], cells.spread[c], cells.inert[c])
            offers, at = (block.market, tables.rows[n, DISCOUNT]), batch.size[c]
            month, rate = batch.month[c, at:], batch.rate[c, at:]
            count = _find_months(month, rate, room, offers, possible)
            found, both = (month[:count], rate[:count]), (possible, certain)
            added = _unsettle(candidates[used:], found, room, offers, both, cells, c)
            batch.size[c], batch.counts[number, c], used = at + count, added // 3, used + added
    return True


@lean
def _find_spans(room: _Room, bias: float32, spread: float32, inert: float32) -> None:
    """Set each path's hurdle, whether it decides at all, and in which span."""
    highs, months = room.highs, room.margins.shape[2]
    for word in range(len(room.deciding)):
        deciding = 0
        for offset in range(0, WORD, LANES):
            first, start = word * WORD + offset, repeat(float32(0))
            x = repeat(bias) + repeat(spread) * load(room.normal, first)
            at = first // LANES * months
            for month in range(0, months - SPAN, SPAN):
                later = start + repeat(float32(SPAN))
                start = where(~less(x, load(highs, at + month)), later, start)
            store(room.hurdle, first, x)
            store(room.span, first, start)
            acts = less(repeat(inert), load(room.normal, BLOCK + first))
            deciding |= (acts & less(x, load(highs, at + months - SPAN))) << offset
        room.deciding[word] = deciding
    for j in range(BLOCK):
        room.start[j] = np.int32(room.span[j])


@lean
def _find_months(
    month: Months, rate: Singles, room: _Room, offers: _Offers, possible: Margins
) -> np.int64:
    """List the paths that decide, with their first possible month and its rate, and count them."""
    (market, discount), count = offers, uint64(0)
    for word in range(len(room.deciding)):
        deciding = np.int64(room.deciding[word])
        while deciding:
            j, deciding = uint64(word * WORD + first_lane(deciding)), deciding & (deciding - 1)
            start = np.int64(room.start[j])
            at = np.int64(j) * market.shape[1] + start
            k = first_lane(less(repeat(room.hurdle[j]), span_margins(possible, at, start)))
            room.listed[count], month[count] = j, start + k
            rate[count] = entry(market, at + k) - entry(discount, start + k)
            count += uint64(1)
    return np.int64(count)


@lean
def _unsettle(
    out: Singles,
    found: tuple[Months, Singles],
    room: _Room,
    offers: _Offers,
    both: tuple[Margins, Margins],
    cells: Borrowers,
    c: int,
) -> np.int64:
    """Strike out the listed paths that are not settled, and write their candidates to `out` as
    (month, rate, X). Return how much that took."""
    (month, rate), (market, discount), (loose, certain) = found, offers, both
    bottom, months, used = cells.bottom[c], market.shape[1], uint64(0)
    banded = cells.sure[c] != cells.rule[c]
    for first in range(0, len(rate), WORD):
        doubtful = 0
        for at in range(first, min(first + WORD, len(rate)), LANES):
            some = ALL if banded else ~less(load(rate, at), repeat(bottom))
            doubtful |= (some & leading(len(rate) - at)) << at - first
        while doubtful:
            place, doubtful = uint64(first + first_lane(doubtful)), doubtful & (doubtful - 1)
            j = room.listed[place]
            hurdle, start, lowest = room.hurdle[j], np.int64(room.start[j]), float32(np.inf)
            if rate[place] < bottom and hurdle < month_margin(certain, j, month[place]):
                continue
            month[place] = cells.months[c]
            while lowest >= bottom and start < months:
                rates = load(market, j * months + start) - load(discount, start)
                possible = less(repeat(hurdle), span_margins(loose, j * months + start, start))
                possible &= less(rates, repeat(lowest))
                while possible and lowest >= bottom:
                    d = uint64(start + first_lane(possible))
                    a = market[j, d] - discount[d]
                    is_sure = not banded or hurdle < month_margin(certain, j, d)
                    lowest, x = (a, SURE) if is_sure else (lowest, hurdle)
                    used = _put(out, used, d, a, x)
                    possible &= (possible - 1) & less(rates, repeat(lowest))
                start += SPAN
            if lowest >= bottom:
                used = _put(out, used, uint64(cells.months[c]), bottom - UNDER_BOTTOM, SURE)
    return np.int64(used)


@inlined
def _put(out: Singles, at: uint64, month: uint64, rate: float32, hurdle: float32) -> uint64:
    out[at], out[at + uint64(1)], out[at + uint64(2)] = month, rate, hurdle
    return at + uint64(3)
