"""From decisions to sums, with the paths in the lanes.

A loss is the profit of `models.engines.deal`, with the sign turned. It has single precision, and is
summed in double, so that the order of adding matters no more than that rounding.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, int32, uint64
from numpy.typing import NDArray

from models.book.annuities import SPAN, exact_ratio, interpolated
from models.book.decisions import Exact, Found
from models.book.terms import BLOCK, Shared
from models.numerics.jit import inlined, lean
from models.numerics.lanes import LANES, add_product, first_lane, less, load, repeat, store
from models.numerics.lanes_book import FIELDS, choose, doubles, greater, greatest, load_rows, total
from models.numerics.shocks import Singles
from models.results import Array

CHUNK = 128  # paths that are valued at a time: their sums stay in the processor's first cache
EARNED, YEARS = range(2)  # rows of `Scratch.sums`; each year has two, as `Table.years` has


class Scratch(NamedTuple):
    sums: Singles  # over (row, path), for one block
    offsets: NDArray[int32]  # of each path's row in a loan's table
    across: NDArray[int32]  # from one path to the next, in an array over (path, loan)


@lean
def transpose(out: Singles, first: int, found: Singles, across: NDArray[int32]) -> None:
    """Copy LANES paths over (path, loan) into `out` over (loan, path), from its `first` path on."""
    for j in range(0, BLOCK, FIELDS):
        fields = load_rows(found, j, across, 0)
        for k in range(FIELDS):
            store(out, (j + k) * CHUNK + first, fields[k])


@lean
def add_losses(
    by_loan: Array,
    by_path: Array,
    scratch: Scratch,
    found: Found,
    weights: Array,
    years: Singles,
    exact: Exact,
    who: Shared,
) -> None:
    """Add a chunk of paths for the loans of `by_loan`. `found` lies over (loan, path)."""
    (sums, offsets, _), table, block = scratch, exact.table, exact.block
    (_, months, width), zero = table.shape, repeat(float32(0))
    borne, never = repeat(float32(1 - who.compensated)), repeat(float32(months - 1))
    for j in range(len(by_loan)):
        start, latest, own = j * months * width, 0, found.paid[j]
        for path in range(len(own)):
            offsets[path] = int32(own[path]) * int32(width)
        highest = zero
        for path in range(0, CHUNK, LANES):
            highest = greater(load(own, path), highest)
        latest = (int(greatest(highest)) - 1) // 12 + 1
        amount, scale = exact.rows.balance[block, j], exact.scale[j]
        first = second = squares = refinanced = repeat(0.0)
        for path in range(0, CHUNK, LANES):
            paid, fall = load(own, path), load(found.fall, j * CHUNK + path)
            strip, fee, prepaid, exposed = load_rows(table, start, offsets, path)
            lost = fall * strip * borne
            if scale:
                x = fall * repeat(scale)
                ratio = interpolated(table, start, offsets, path, exact.nodes.places, x)
                beyond = less(repeat(float32(SPAN)), x)
                if beyond:
                    store(exact.ratios, 0, ratio)
                    _mend(exact, j, found, path, beyond, who.r0)
                    ratio = load(exact.ratios, 0)
                lost = lost * ratio
            loss, weight = doubles(lost - fee), load(weights, path)
            store(by_path, path, add_product(load(by_path, path), loss, repeat(amount)))
            first, squares = add_product(first, weight, loss), add_product(squares, weight * loss, loss)
            second = add_product(second, load(weights, CHUNK + path), loss)
            refinanced = choose(less(paid, never), refinanced + weight, refinanced)
            earned = repeat(table[j, 0, 0]) - strip
            store(sums, path, add_product(load(sums, path), earned, repeat(float32(amount))))
            for year in range(latest):
                at = (YEARS + 2 * year) * CHUNK + path
                is_later = less(repeat(float32(12 * year + 12)), paid)
                moved, whole = repeat(years[year, 0, j]), repeat(years[year, 1, j])
                store(sums, at, load(sums, at) + choose(is_later, moved, prepaid))
                store(sums, at + CHUNK, load(sums, at + CHUNK) + choose(is_later, whole, exposed))
                prepaid, exposed = choose(is_later, prepaid, zero), choose(is_later, exposed, zero)
        by_loan[j, 0] += total(first)
        by_loan[j, 1] += total(squares)
        by_loan[j, 2] += total(second)
        by_loan[j, 3] += total(refinanced)


@inlined
def _mend(exact: Exact, j: int, found: Found, first: int, beyond: int, r0: float) -> None:
    while beyond:
        k, beyond = first_lane(beyond), beyond & beyond - 1
        e, fall = int(found.paid[j, first + k]), found.fall[j, first + k]
        exact.ratios[k] = exact_ratio(exact.plan, exact.rows, exact.block, j, e, fall, r0)
