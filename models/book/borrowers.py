"""What is slow to find for a borrower, and so is found once for loans with the same terms.

A worker keeps the rules of 65,536 distinct loans. A larger book solves them again for each run of
8,192 paths.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from models.book.case import BookCase
from models.borrower.burnout import Survivors, survivors
from models.contract.amortisation import balance
from models.contract.tape import Loans
from models.engines.deal import Deal
from models.engines.rules import rule_of
from models.numerics.shocks import Singles
from models.results import Array, Integers


def thresholds_of(case: BookCase, rows: Integers, last: int) -> Array:
    """Under the optimal or the calibrated rule, over (row, month 0..`last`)."""
    first, like = _alike(case.book, rows)
    thresholds = np.zeros((len(first), last + 1))
    for own, row in zip(thresholds, rows[first].tolist(), strict=True):
        deal = case.deal(row)
        own[: deal.horizon + 1] = _threshold(deal)
    return thresholds[like]


@lru_cache(maxsize=2**16)  # every run of paths asks again, and each takes passes over a grid
def _threshold(deal: Deal) -> Singles:
    return rule_of(deal)[1].astype(np.float32)


def survivors_of(case: BookCase, rows: Integers, fees: Any) -> Survivors:
    """Those whom burnout has left. The `fees` are today's, as a share of each balance."""
    first, like = _alike(case.book, rows)
    gaps = case.pool.past_gaps(rows[first])
    margins = (1 - case.fees.compensated) * gaps
    if np.any(fees):
        as_rate = np.broadcast_to(fees, len(rows))[first] / _durations(case.book, rows[first])
        margins -= as_rate[:, None]
    return Survivors._make(own[like] for own in survivors(case.behaviour, gaps, margins))


def _durations(book: Loans, rows: Integers) -> Array:
    """D(0), at each loan's own rate."""
    durations = np.empty(len(rows))
    for kind in np.unique(book.kind[rows]):
        own = book.kind[rows] == kind
        columns = book.rate, book.months_left, book.fixed_months_left
        rate, term, fixed = (column[rows[own], None] for column in columns)
        paid = np.arange(fixed.max())
        owed = balance(kind, rate / 12, term, np.minimum(paid, term)) * (paid < fixed)
        durations[own] = (owed * np.exp(-np.log1p(rate / 12) * (paid + 1))).sum(axis=1) / 12
    return durations


def _alike(book: Loans, rows: Integers) -> tuple[Integers, Integers]:
    """Where among the `rows` each set of terms first stands, and which set each row has."""
    _, first, like = np.unique(book.distinct.place[rows], return_index=True, return_inverse=True)
    return first, like
