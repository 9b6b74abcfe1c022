"""The book on its paths, reduced to sums.

An item is a group of loans on a batch of PATHS paths; the groups of one batch come in a row. There
is a group for every LOANS rows of the file, and they share out the blocks of the book's `Order`.

Items return sums alone, so where the cuts fall changes results only by rounding. Time is in
proportion to the loans followed (`order`) times the paths. Like loans are searched 64 at a time
(`decisions`), in the few `months` that can be the first for one of them. A second pass, over the
worst paths, gives the contributions to the shortfall (`solver`).

Against the defaults, a large book of distinct loans takes

    about the same time   with a spread, turnover, a lockout or windows
    twice as long         with a floor or a barrier
    3 times               with the Dutch penalty
    3.5 times             with an attention of 4% or +borrowers=us_agency; 5 times with burnout
    8 times               with a compensation of 50%; or with a spread and either compensation

`calibrate` and the optimal rule add about 5 ms for each distinct loan, on each worker.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from math import ceil
from typing import NamedTuple

import numpy as np

from models.book.case import BookCase
from models.book.kernels import Paths, Sums, follow, room_for
from models.book.losses import CHUNK, YEARS
from models.book.order import order_of
from models.book.terms import BLOCK, lowest_offers, most_panels, shared_of, terms_of
from models.numerics.lanes import LANES, aligned_zeros
from models.numerics.shocks import RATE_STREAM
from models.rates.one_factor import TIE
from models.rates.paths import fill_paths
from models.results import Array, Integers

LOANS = 32 * BLOCK
PATHS = 16 * CHUNK
RUN = 4  # batches that share one making of the loans' tables


class Totals(NamedTuple):
    """The whole book on some paths."""

    by_path: Array  # the loss, and the value of a premium of 1
    by_year: Array  # Σx, Σy, Σx², Σxy, Σy² over paths, of the balance prepaid and that exposed


class Part(NamedTuple):
    """What a range of items adds to one cell."""

    first_loan: int
    by_loan: Array  # as in `Sums`, from that loan on
    whole: dict[int, Totals]  # by batch
    cut: dict[int, Array]  # sums over paths for the batches that other parts add to


def items(case: BookCase) -> int:
    return _groups(case) * ceil(case.simulation.paths / PATHS)


def simulate(case: BookCase, start: int, stop: int) -> Part:
    """The items from `start` up to `stop`."""
    groups, paths = _groups(case), case.simulation.paths
    batches = range(start // groups, ceil(stop / groups))
    by_loan, whole, cut = np.zeros((len(order_of(case).rows), 4)), {}, {}

    def groups_in(batch: int) -> range:
        return range(max(start - batch * groups, 0), min(stop - batch * groups, groups))

    for own, run in _runs(batches, groups_in):
        numbers = np.arange(run[0] * PATHS, min((run[-1] + 1) * PATHS, paths))
        weights = np.outer([1.0, 0.0], np.ones(len(numbers)))
        sums = _follow(case, _paths(case, numbers, weights), own, by_loan)[:, : len(numbers)]
        for batch, first in zip(run, range(0, len(numbers), PATHS), strict=True):
            if len(own) == groups:
                whole[batch] = _totals(sums[:, first : first + PATHS])
            else:
                cut[batch] = sums[:, first : first + PATHS].copy()
    if len(batches) == 1:
        places = _places(case, own)
        return Part(places.start, by_loan[places.start : places.stop].copy(), whole, cut)
    return Part(0, by_loan, whole, cut)


def join(case: BookCase, parts: Sequence[Part]) -> tuple[Array, Totals]:
    """The sums over (4, loan) in the file's order, and the book's totals on every path."""
    by_loan, whole = np.zeros((len(order_of(case).rows), 4)), {}
    cut: dict[int, Array] = {}
    for part in parts:
        by_loan[part.first_loan : part.first_loan + len(part.by_loan)] += part.by_loan
        whole.update(part.whole)
        for batch, sums in part.cut.items():
            cut[batch] = cut.get(batch, 0.0) + sums
    whole.update({batch: _totals(sums) for batch, sums in cut.items()})
    by_path, by_year = zip(*(whole[batch] for batch in sorted(whole)), strict=True)
    totals = Totals(np.concatenate(by_path, axis=1), np.sum(by_year, axis=0))
    return _by_row(case, by_loan), totals


def revisit(case: BookCase, numbers: Integers, weights: Array) -> Array:
    """Each loan's first three sums, on the given paths with two rows of weights."""
    by_loan = np.zeros((len(order_of(case).rows), 4))
    for first in range(0, len(numbers), RUN * PATHS):
        run = slice(first, first + RUN * PATHS)
        _follow(case, _paths(case, numbers[run], weights[:, run]), range(_groups(case)), by_loan)
    return _by_row(case, by_loan)[:3]


def _groups(case: BookCase) -> int:
    return ceil(len(case.book.ids) / LOANS)


def _places(case: BookCase, groups: range) -> range:
    """Where some groups lie in the book's `Order`."""
    count = len(order_of(case).rows)
    blocks = (ceil(count / BLOCK) * group // _groups(case) for group in (groups.start, groups.stop))
    return range(*(min(BLOCK * block, count) for block in blocks))


def _runs(batches: range, groups_in: Callable[[int], range]) -> Iterator[tuple[range, list[int]]]:
    """Up to RUN batches in a row that have the same groups."""
    for groups, (*alike,) in groupby(batches, groups_in):
        for first in range(0, len(alike), RUN):
            yield groups, alike[first : first + RUN]


def _by_row(case: BookCase, by_loan: Array) -> Array:
    """The sums of each row of the file, at its own balance."""
    sums, balance = by_loan[order_of(case).place].T, case.book.balance
    return np.array([sums[0] * balance, sums[1] * balance * balance, sums[2] * balance, sums[3]])


def _paths(case: BookCase, numbers: Integers, weights: Array) -> Paths:
    months, r0, spare = case.months, float(case.rates.r0), -len(numbers) % CHUNK
    step, seed = case.rates.step(months), case.simulation.seed
    width = CHUNK if (np.diff(numbers) == 1).all() else 1
    numbers = np.append(numbers, numbers[-1] + 1 + np.arange(spare)).reshape(-1, CHUNK)
    market = aligned_zeros(len(numbers), CHUNK // LANES, months + 1, LANES)
    some, rates = aligned_zeros(months + 1, width), np.empty((months + 1, CHUNK), np.float32)
    for own, chunk in zip(market, numbers, strict=True):
        for at in range(0, CHUNK, width):
            fill_paths(some, step, r0, r0 - TIE, seed, RATE_STREAM, chunk[at])
            rates[:, at : at + width] = some
        own[:] = rates.reshape(months + 1, -1, LANES).swapaxes(0, 1)
    padded = aligned_zeros(len(numbers), 2, CHUNK, dtype=float)
    padded[:] = np.pad(weights, ((0, 0), (0, spare))).reshape(2, -1, CHUNK).swapaxes(0, 1)
    return Paths(market, numbers.reshape(len(numbers), -1, LANES), padded)


def _follow(case: BookCase, paths: Paths, groups: range, by_loan: Array) -> Array:
    """Add some groups of loans to `by_loan`, and return their sums over (row, path)."""
    shared = shared_of(case)
    lowest = lowest_offers(case, shared)
    room = room_for(case.months, most_panels(case, lowest))
    by_path = aligned_zeros(len(paths.number), YEARS + room.years.shape[1], CHUNK, dtype=float)
    places = _places(case, groups)
    for own in (places[first : first + LOANS] for first in range(0, len(places), LOANS)):
        rows, terms = terms_of(case, own, shared, lowest)
        limited = bool((terms.floor > -np.inf).any() or (terms.barrier < np.inf).any())
        sums = Sums(by_loan[own.start : own.stop], by_path)
        follow(rows, terms, shared._replace(limited=limited), paths, sums, room)
    return np.hstack(list(by_path[:, : YEARS + 2 * len(case.years)]))


def _totals(sums: Array) -> Totals:
    x, y = sums[2::2], sums[3::2]
    moments = [values.sum(axis=1) for values in (x, y, x * x, x * y, y * y)]
    return Totals(sums[:2].copy(), np.array(moments))
