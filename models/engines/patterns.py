"""Which loans can share a ladder of strikes: those whose terms run alike from today on.

Under the flat rule a borrower with the strike u (see `models.borrower.hurdles`) decides in month j,
and repays with payment j + 1, where the offer m has

    floor < m < min(u + relief(j), c, barrier).

The relief is today's F less that of payment j + 1. Without any, the cap c need not be in the
ladder, since it only gathers the borrowers with a higher strike at c. With some, the loan's rate
and its D(0) are part of the pattern.
"""

from collections.abc import Iterator
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from models.borrower.hurdles import Borrowers
from models.borrower.pool import Pool
from models.contract.amortisation import fill_balances
from models.numerics.jit import kernel
from models.rates.one_factor import TIE
from models.results import Array, Integers

BLOCK = 512  # loans whose terms are laid out at a time


class Pattern(NamedTuple):
    """Over the months of decision, from today."""

    relief: Array
    floor: Array
    ceiling: Array  # −inf where no decision can fall


def by_pattern(
    pool: Pool, rows: Integers, offer: float, months: int
) -> Iterator[tuple[Pattern, Integers, Borrowers]]:
    """Each pattern, the places in `rows` of its loans, and their borrowers."""
    labels, fee_rates, known = np.zeros(len(rows), np.int64), np.empty(len(rows)), {b"": 0}
    for start in range(0, len(rows), BLOCK):
        block = slice(start, start + BLOCK)
        fee_rates[block], terms = _terms(pool, rows[block], months)
        is_open, relief, *limits = terms
        plain = is_open.all(1) & ~relief.any(1) & all(len(limit) == 1 for limit in limits)
        for i in np.flatnonzero(~plain).tolist():
            pattern = _pattern(terms, i, pool.book.rate[rows[start + i]], months)
            digest = blake2b(np.array(pattern).tobytes()).digest()
            labels[start + i] = known.setdefault(digest, len(known))
    order = np.argsort(labels, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        own, rate = rows[places], pool.book.rate[rows[places]]
        pattern = _pattern(_terms(pool, own[:1], months)[1], 0, rate[0], months)
        relief, floor, ceiling = (float(term[0]) for term in pattern)
        is_taken = (floor + TIE < offer) & (offer + TIE < np.minimum(ceiling, rate))
        borrowers = Borrowers(
            rate,
            rate - fee_rates[places] - pool.behaviour.bias,
            rate - min(pattern.relief.min(), 0.0),
            np.where(is_taken, offer + TIE - relief, np.inf),
            pool.past_payments(own),
        )
        yield pattern, places, borrowers


def _terms(pool: Pool, rows: Integers, months: int) -> tuple[Array, tuple[Any, ...]]:
    """Today's F; and the open months, the relief, the floor and the barrier over (loan, month),
    each with a single row or column where all are alike."""
    loan, book = pool.loan(rows[:, None]), pool.book
    is_open = np.array(loan.open_months(months), ndmin=2)
    is_open[:, 0] |= is_open[:, 1] & np.ravel(loan.age_months == 0)  # a new loan's first month
    fees = np.array(np.add(*pool.fees.charges(loan, months, pool.behaviour.cost_weight)), ndmin=2)
    durations = np.ones(len(rows))
    if fees.any():
        periods = book.months_left[rows], book.fixed_months_left[rows]
        _fill_durations(durations, book.codes[rows], np.ravel(loan.monthly_rate), *periods)
    rates = fees / durations[:, None]
    limits = (np.array(limit, ndmin=2)[:, :months] for limit in loan.rate_limits(months))
    return rates[:, 0], (is_open[:, :months], rates[:, :1] - rates[:, -months:], *limits)


def _pattern(terms: tuple[Any, ...], row: int, rate: float, months: int) -> Pattern:
    is_open, relief, floor, barrier = (
        np.broadcast_to(term[min(row, len(term) - 1)], months) for term in terms
    )
    ceiling = np.minimum(barrier, rate) if relief.any() else barrier
    return Pattern(relief, floor, np.where(is_open, ceiling, -np.inf))


@kernel
def _fill_durations(
    out: Array, codes: Any, monthly: Array, terms: Integers, fixed: Integers
) -> None:
    """D(0) of `models.contract.schedule`, at each loan's own rate and without turnover."""
    balances = np.empty(fixed.max())
    for i in range(len(out)):
        fill_balances(balances[: fixed[i]], int(codes[i]), monthly[i], terms[i])
        total, discount = 0.0, 1 / (1 + monthly[i])
        for paid in range(fixed[i] - 1, -1, -1):
            total = (total + balances[paid]) * discount
        out[i] = total / 12
