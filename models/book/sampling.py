"""The book on its paths, reduced to sums.

An item is a block of LOANS loans on a batch of PATHS paths; the blocks of one batch come in a row.
Loans are sorted by a hash of their ids, so that the order of a file's rows changes nothing.
"""

from collections.abc import Sequence
from functools import lru_cache
from hashlib import blake2b
from math import ceil
from typing import NamedTuple

import numpy as np

from models.book.case import BookCase
from models.book.kernels import Paths, Sums, follow
from models.book.terms import Rows, shared_of, tables_of
from models.contract.tape import Loans
from models.engines.search import SPAN, empty_rates, transpose
from models.numerics.lanes import aligned_zeros
from models.numerics.shocks import RATE_STREAM
from models.rates.one_factor import TIE
from models.rates.paths import fill_paths
from models.results import Array, Integers

LOANS = 128
PATHS = 2048
LANES = 512  # paths at a time: their rates stay in the processor's second cache
TAIL_LANES = 128  # fewer, since a tail may not fill them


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
    return _blocks(case) * ceil(case.simulation.paths / PATHS)


def simulate(case: BookCase, start: int, stop: int) -> Part:
    """The items from `start` up to `stop`."""
    blocks = _blocks(case)
    batches = range(start // blocks, ceil(stop / blocks))
    by_loan, whole, cut = np.zeros((len(case.book.ids), 4)), {}, {}
    for batch in batches:
        numbers = np.arange(batch * PATHS, min((batch + 1) * PATHS, case.simulation.paths))
        paths = _paths(case, numbers, np.outer([1.0, 0.0], np.ones(len(numbers))), True)
        own = range(max(start - batch * blocks, 0), min(stop - batch * blocks, blocks))
        sums = _follow(case, paths, own, by_loan)[:, : len(numbers)]
        if len(own) == blocks:
            whole[batch] = _totals(sums)
        else:
            cut[batch] = sums
    if len(batches) == 1:
        first = own.start * LOANS
        return Part(first, by_loan[first : own.stop * LOANS].copy(), whole, cut)
    return Part(0, by_loan, whole, cut)


def join(case: BookCase, parts: Sequence[Part]) -> tuple[Array, Totals]:
    """The sums over (4, loan) in the file's order, and the book's totals on every path."""
    by_loan, whole = np.zeros((len(case.book.ids), 4)), {}
    cut: dict[int, Array] = {}
    for part in parts:
        by_loan[part.first_loan : part.first_loan + len(part.by_loan)] += part.by_loan
        whole.update(part.whole)
        for batch, sums in part.cut.items():
            cut[batch] = cut.get(batch, 0.0) + sums
    whole.update({batch: _totals(sums) for batch, sums in cut.items()})
    by_path, by_year = zip(*(whole[batch] for batch in sorted(whole)), strict=True)
    totals = Totals(np.concatenate(by_path, axis=1), np.sum(by_year, axis=0))
    return by_loan[_sorted(case.book)[1]].T, totals


def revisit(case: BookCase, numbers: Integers, weights: Array) -> Array:
    """Each loan's first three sums, on the given paths with two rows of weights."""
    by_loan = np.zeros((len(case.book.ids), 4))
    for first in range(0, len(numbers), PATHS):
        batch = slice(first, first + PATHS)
        paths = _paths(case, numbers[batch], weights[:, batch], False)
        _follow(case, paths, range(_blocks(case)), by_loan)
    return by_loan[_sorted(case.book)[1]].T[:3]


def key_of(loan_id: str) -> int:
    """63 bits that are the same in every process, as Python's own hash is not."""
    return int.from_bytes(blake2b(loan_id.encode(), digest_size=8).digest(), "little") >> 1


def _blocks(case: BookCase) -> int:
    return ceil(len(case.book.ids) / LOANS)


@lru_cache(maxsize=2)
def _sorted(book: Loans) -> tuple[Rows, Integers]:
    """The loans in the order of their keys, and where each row of the file went."""
    keys = np.fromiter(map(key_of, book.ids), np.int64, len(book.ids))
    order = np.argsort(keys)
    whole = (keys, book.codes, book.months_left, book.fixed_months_left)
    rows = Rows._make(
        [np.asarray(column, np.int64)[order] for column in whole]
        + [np.asarray(column, float)[order] for column in (book.balance, book.rate)]
        + [order]
    )
    return rows, np.argsort(order)


def _paths(case: BookCase, numbers: Integers, weights: Array, consecutive: bool) -> list[Paths]:
    lanes, months, r0 = LANES if consecutive else TAIL_LANES, case.months, float(case.rates.r0)
    step, spare = case.rates.step(months), -len(numbers) % lanes
    width, seed, blocks = lanes if consecutive else 1, case.simulation.seed, []
    numbers, weights = np.pad(numbers, (0, spare)), np.pad(weights, ((0, 0), (0, spare)))
    for first in range(0, len(numbers), lanes):
        own, rates = slice(first, first + lanes), empty_rates(months // SPAN + 2, lanes)
        some = np.empty((months + 1, width), np.float32)
        for at in range(0, lanes, width):
            fill_paths(some, step, r0, r0 - TIE, seed, RATE_STREAM, numbers[first + at])
            rates.by_month[: months + 1, at : at + width] = some
        transpose(rates)
        lows = rates.by_month.reshape(-1, SPAN, lanes).min(axis=1)
        blocks.append(Paths(rates.by_path, lows, numbers[own], weights[:, own].copy(), consecutive))
    return blocks


def _follow(case: BookCase, paths: list[Paths], blocks: range, by_loan: Array) -> Array:
    """Add some blocks of loans to `by_loan`, and return their sums over (row, path)."""
    shared = shared_of(case)
    total = np.zeros((len(paths), 2 + 2 * len(case.years), len(paths[0].number)))
    for block in blocks:
        own = slice(block * LOANS, (block + 1) * LOANS)
        rows = Rows._make(column[own] for column in _sorted(case.book)[0])
        tables = tables_of(case, rows, shared)
        for some, into in zip(paths, total, strict=True):
            sums = Sums(by_loan[own], np.zeros_like(into[:2]), aligned_zeros(*into[2:].shape))
            follow(rows, tables, shared, some, sums)
            into[:2] += sums.by_path
            into[2:] += sums.by_year
        del tables  # so that the next block's take the same memory, which is in the cache
    return np.concatenate(list(total), axis=1)


def _totals(sums: Array) -> Totals:
    x, y = sums[2::2], sums[3::2]
    moments = [values.sum(axis=1) for values in (x, y, x * x, x * y, y * y)]
    return Totals(sums[:2].copy(), np.array(moments))
