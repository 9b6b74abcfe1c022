"""The loans that have to be followed, in an order that puts like beside like.

Where the borrowers draw nothing, loans with the same terms act alike on every path, and one with
their joint balance stands for all. Otherwise each is followed with its own draws.
"""

from collections.abc import Iterable
from functools import lru_cache
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from models.book.case import BookCase
from models.contract.amortisation import ANNUITY
from models.contract.tape import Loans
from models.results import Array, Integers


class Order(NamedTuple):
    """It does not depend on the order of the file's rows."""

    rows: Integers  # in the file, of those followed
    keys: Integers  # with the seed, to their draws
    balance: Array  # that each stands for
    place: Integers  # among them, of every row of the file


def is_shared(case: BookCase) -> bool:
    """Whether the borrowers draw nothing."""
    who = case.behaviour
    return not who.spread and who.attention == 1 and not who.inert


def order_of(case: BookCase) -> Order:
    return _order(case.book, is_shared(case), case.mortgage.window_months)


def keys_of(ids: Iterable[str]) -> Integers:
    """63 bits of each that are the same in every process, as Python's own hash is not."""
    empty, digests = blake2b(digest_size=8), []
    for name in ids:
        own = empty.copy()  # quicker than making one
        own.update(name.encode())
        digests.append(own.digest())
    return (np.frombuffer(b"".join(digests), "<u8") >> 1).astype(np.int64)


@lru_cache(maxsize=4)
def _order(book: Loans, shared: bool, window: int) -> Order:
    if shared:
        rows, place, balance = book.distinct
        keys = np.zeros(len(rows), np.int64)
    else:
        keys = keys_of(book.ids)
        rows = np.argsort(keys)
        rows = rows[np.argsort(book.rate[rows], kind="stable")]
        keys, place, balance = keys[rows], _inverse(rows), book.balance[rows].astype(float)
    # A block's loans should have their windows and their steps of the discount in the same months.
    fixed = book.fixed_months_left[rows].astype(np.int16)
    age = -fixed if book.age is None else np.where(np.isnan(book.age[rows]), -fixed, book.age[rows])
    order = np.lexsort((fixed, book.codes[rows] == ANNUITY, (age % window).astype(np.int16)))
    return Order(rows[order], keys[order], balance[order], _inverse(order)[place])


def _inverse(order: Integers) -> Integers:
    inverse = np.empty_like(order)
    inverse[order] = np.arange(len(order))
    return inverse
