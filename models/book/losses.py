"""From decisions to sums, with the paths in the lanes.

A loss is the profit of `models.engines.deal`, with the sign turned. It has single precision, and is
summed in double, so that the order of adding matters no more than that rounding.
"""

from typing import Any, NamedTuple

from numpy import float32, int32, uint64
from numpy.typing import NDArray

from models.book.annuities import Ratios, locate, ratios_across_paths
from models.book.terms import BLOCK, Shared
from models.numerics.jit import inlined, lean
from models.numerics.lanes import (
    LANES,
    add_product,
    as_doubles,
    columns,
    greater,
    less,
    load,
    load_rows,
    prefetch,
    repeat,
    store,
    sum_of,
    where,
)
from models.numerics.shocks import Singles
from models.results import Array

CHUNK = 128  # paths that are valued at a time
ROW = CHUNK + LANES  # of an array over (loan, path); a power of two would crowd the cache's sets
LOSS, EARNED, YEARS = range(3)  # rows of the sums by path; each year has two, as in `Table.years`
AT_ONCE = 4  # years


class Outcomes(NamedTuple):
    """Over (loan, path), for a block and a chunk."""

    paid: Singles  # as in `Found`
    fall: Singles
    prepaid: Singles  # as in `Table.rows`
    exposed: Singles


@lean
def transpose(out: Singles, first: int, found: Singles) -> None:
    """Copy LANES paths over (path, loan) into `out` over (loan, path), from its `first` path on."""
    for j in range(0, BLOCK, LANES):
        loans = columns(found, j, BLOCK)
        for k in range(LANES):
            store(out, (j + k) * ROW + first, loans[k])


@lean
def add_losses(
    by_loan: Array,
    by_path: Array,
    outcomes: Outcomes,
    weights: Array,
    amounts: Array,
    offsets: NDArray[int32],
    ratios: Ratios,
    who: Shared,
) -> None:
    """Add a chunk of paths for the loans of `by_loan`, and fill in the rest of their outcomes."""
    table, borne = ratios.table, repeat(float32(1 - who.compensated))
    for j in range(len(by_loan)):
        for path in range(CHUNK):
            offsets[path] = int32(outcomes.paid[j, path]) * int32(table.shape[2])
        scale = ratios.scale[j]
        for path in range(len(offsets) if scale else 0):
            locate(ratios, path, offsets[path], outcomes.fall[j, path] * scale)
        amount, whole = repeat(amounts[j]), repeat(table[j, 0, 0])
        first = second = squares = refinanced = repeat(0.0)
        for path in range(0, CHUNK, LANES):
            at, weight = j * ROW + path, load(weights, path)
            strip, fee, prepaid, exposed = load_rows(table, j * table[0].size, offsets, path)
            store(outcomes.prepaid, at, prepaid)
            store(outcomes.exposed, at, exposed)
            prefetch(by_path, YEARS * CHUNK + (j * CHUNK + path) // 2)  # for `add_years`
            fall = load(outcomes.fall, at)
            lost = fall * borne * strip
            if scale:
                lost = lost * ratios_across_paths(ratios, j, path, load(outcomes.paid, at), fall)
            loss = as_doubles(lost - fee)
            _add(by_path, LOSS * CHUNK + path, loss, amount)
            _add(by_path, EARNED * CHUNK + path, as_doubles(whole - strip), amount)
            first, squares = first + weight * loss, add_product(squares, weight * loss, loss)
            second = add_product(second, load(weights, CHUNK + path), loss)
            refinanced = where(less(repeat(float32(0)), fall), refinanced + weight, refinanced)
        by_loan[j, 0] += sum_of(first)
        by_loan[j, 1] += sum_of(squares)
        by_loan[j, 2] += sum_of(second)
        by_loan[j, 3] += sum_of(refinanced)


@inlined
def _add(sums: Array, at: int, lanes: Any, factor: Any) -> None:
    store(sums, at, add_product(load(sums, at), lanes, factor))


@lean
def add_years(by_path: Array, outcomes: Outcomes, years: Singles, loans: int) -> None:
    """A loan adds its whole years before that of e, and a part of that one."""
    zero = repeat(float32(0))
    for path in range(0, CHUNK, LANES):
        year, latest = 0, repeat(float32(1))
        while less(repeat(float32(12 * year)), latest):
            before = repeat(float32(12 * year))
            one = two = three = four = zero, zero
            for j in range(loans):
                at = j * ROW + path
                paid = load(outcomes.paid, at)
                own = paid, load(outcomes.prepaid, at), load(outcomes.exposed, at)
                latest = greater(own[0], latest)
                one, begun = _with_year(one, less(before, own[0]), own, years, year, j)
                two, begun = _with_year(two, begun, own, years, year + 1, j)
                three, begun = _with_year(three, begun, own, years, year + 2, j)
                four, _ = _with_year(four, begun, own, years, year + 3, j)
            for k, (prepaid, exposed) in enumerate((one, two, three, four)):
                at = (YEARS + 2 * (year + k)) * CHUNK + path
                _add(by_path, at, as_doubles(prepaid), repeat(1.0))
                _add(by_path, at + CHUNK, as_doubles(exposed), repeat(1.0))
            year += AT_ONCE


@inlined
def _with_year(sums: Any, begun: int, own: Any, years: Singles, year: int, j: int) -> Any:
    """The year's sums with loan j, and the paths on which it begins the next year."""
    ended, whole = less(repeat(float32(12 * year + 12)), own[0]), years[uint64(j)]
    prepaid = sums[0] + where(ended, repeat(whole[uint64(2 * year)]), own[1])
    exposed = sums[1] + where(ended, repeat(whole[uint64(2 * year + 1)]), own[2])
    return (where(begun, prepaid, sums[0]), where(begun, exposed, sums[1])), ended
