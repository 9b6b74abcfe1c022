"""A pool: the loans of a book, their common terms, and their borrowers with the past they had."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.borrower.behaviour import Behaviour
from models.borrower.turnover import Turnover
from models.contract import Fees, Loan
from models.contract.loan import SEASONED
from models.contract.tape import Loans
from models.parameters import HIGHEST_RATE, LONGEST_TERM, InputError
from models.rates.history import History, calendar_month
from models.results import Array, Integers


@dataclass(frozen=True)
class Pool:
    book: Loans
    mortgage: Loan  # the terms that all loans share
    behaviour: Behaviour
    fees: Fees
    history: History | None = None  # of the rate on offer

    def check(self) -> None:
        fixed, term = self.book.fixed_months_left, self.book.months_left
        wrong = (fixed < 1) | (fixed > term) | (term > LONGEST_TERM)
        if wrong.any():  # the kernels do not check their indices
            row = wrong.argmax()
            raise InputError(
                f"Loan {self.book.ids[row]} has fixed_months_left={fixed[row]} and months_left="
                f"{term[row]}: both take 1 to {LONGEST_TERM}, and the first cannot exceed the "
                "second. Example: 120 and 360"
            )
        if not self.book.codes.all():
            row = self.book.codes.argmin()
            raise InputError(
                f"Loan {self.book.ids[row]} is of the type {self.book.kind[row]}, and not linear, "
                "annuity or interest_only."
            )
        age = np.nan_to_num(0 if self.book.age is None else self.book.age)
        if np.any((age < 0) | (age > LONGEST_TERM) | (age != np.floor(age))):
            raise InputError(f"An age is 0 to {LONGEST_TERM} whole months, or NaN. Example: 24")
        if self.history and self.book.month is not None and self.burns_out:
            seasoned = np.flatnonzero(age > 0)
            first = self.book.month + 1 - age[seasoned].astype(int)
            at, lack = self.history.lacks(first, np.full_like(first, self.book.month))
            if lack:
                raise InputError(
                    f"The burnout of loan {self.book.ids[seasoned[at]]}, "
                    f"{age[seasoned[at]]:g} months old in {self.book.month}, {lack}"
                )

    def loan(self, rows: int | Integers) -> Loan:
        """One row as a loan. A column of rows gives columns of fields."""
        return self.book.loan(self.mortgage, rows, self.least_age)

    @cached_property
    def horizon(self) -> int:
        """The longest fixed period, in months from today."""
        return int(self.book.fixed_months_left.max())

    @property
    def calendar_month(self) -> int | None:
        return None if self.book.month is None else int(calendar_month(self.book.month))

    @property
    def turnover(self) -> Turnover:
        return self.behaviour.turnover_from(self.calendar_month)

    @property
    def burns_out(self) -> bool:
        needed = self.history, self.book.month, self.book.age
        return self.behaviour.rule == "flat" and all(own is not None for own in needed)

    def past_payments(self, rows: Integers) -> Integers:
        """How many payments of each loan count towards its burnout."""
        if self.book.age is None or not self.burns_out:
            return np.zeros(rows.shape, np.int64)
        return np.nan_to_num(self.book.age[rows]).astype(np.int64)

    def past_offers(self, payments: int) -> Array:
        """The rates that the last payments saw, the latest first."""
        if self.history is None or self.book.month is None:
            return np.empty(0)
        return self.history.seen_in(self.book.month - np.arange(payments))

    def past_gaps(self, rows: Integers) -> Array:
        """Over (loan, months ago), the gap that each past payment saw; 0 before the first."""
        ages = self.past_payments(rows[:, None])
        gaps = self.book.rate[rows, None] - self.past_offers(ages.max())
        return np.where(np.arange(ages.max()) < ages, gaps, 0.0)

    @cached_property
    def steps_end(self) -> int:
        """The age from which no fee and no limit on the rate changes any more."""
        loan, last = self._new_loan, LONGEST_TERM
        terms = np.broadcast_arrays(*loan.rate_limits(last), *self.fees.charges(loan, last, 1.0))
        by_age = np.atleast_2d(np.transpose(terms))
        return int(np.flatnonzero((by_age[1:] != by_age[:-1]).any(1)).max(initial=-1)) + 1

    @property
    def least_age(self) -> int:
        """A loan of unknown age is seasoned, and past the lockout and any step of a term."""
        return max(SEASONED, self.mortgage.lockout_months, self.steps_end)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self._ages_unknown(), *self._past_unknown())

    @property
    def _new_loan(self) -> Loan:
        return self.mortgage.unchecked(rate=HIGHEST_RATE, age_months=0)

    def _ages_unknown(self) -> Iterator[str]:
        """Count the loans of unknown age, if a term, turnover or burnout may depend on the age."""
        book, is_flat = self.book, self.behaviour.rule == "flat"
        unknown = len(book.ids) if book.age is None else int(np.isnan(book.age).sum())
        is_open = self._new_loan.open_months(LONGEST_TERM)[1:].all()
        if unknown and (not is_open or self.steps_end or self.behaviour.psa or is_flat):
            yield (
                f"{unknown:,} of {len(book.ids):,} loans have no age. Each counts as "
                f"{self.least_age} months old, or as much more as puts a window at the end of its "
                f"fixed period{', and has no burnout' * is_flat}. Give the payments made in a "
                "column Loan age, or by 'book.columns=[[age,HEADER]]'."
            )

    def _past_unknown(self) -> Iterator[str]:
        """Say where the borrower has a trait that needs a date or a history, and goes without."""
        who, book, date = self.behaviour, self.book, "the book's date (book.as_of)"
        if who.seasonality and book.month is None:
            yield f"behaviour.seasonality counts as 0 without {date}."
        seasoned = 0 if book.age is None else int((book.age > 0).sum())
        if seasoned and who.rule == "flat" and not self.burns_out:
            needed = [date] * (book.month is None)
            needed += ["a history of the rate on offer (history.path)"] * (self.history is None)
            loans = f"{seasoned:,} of {len(book.ids):,} loans are seasoned, but have"
            yield (
                f"{loans if len(book.ids) > 1 else 'The loan is seasoned, but has'} no burnout "
                f"without {' and '.join(needed)}. That overstates refinancing where rates have "
                "been lower."
            )
        if seasoned and who.rule != "flat" and self.history:
            yield f"The history causes no burnout under behaviour.rule={who.rule}, only under flat."
