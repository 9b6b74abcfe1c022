"""The loans of a book."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.contract.loan import Loan
from models.results import Array, Integers


@dataclass(frozen=True, eq=False)
class Ids(Sequence[str]):
    """Texts end to end. They take a fifth of a tuple's memory, and reach a worker in one copy.

    >>> list(Ids(np.array([0, 1, 3]), b"AB2"))
    ['A', 'B2']
    """

    offsets: NDArray[np.integer]  # where each starts, and the last one ends
    utf8: bytes

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, at: Any) -> Any:
        row = range(len(self))[at]
        if isinstance(row, range):
            return tuple(self[own] for own in row)
        return self.utf8[self.offsets[row] : self.offsets[row + 1]].decode()

    def __iter__(self) -> Iterator[str]:
        return (self.utf8[start:stop].decode() for start, stop in pairwise(self.offsets.tolist()))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Ids):
            return tuple(self) == other
        return self.utf8 == other.utf8 and np.array_equal(self.offsets, other.offsets)

    def __hash__(self) -> int:
        return hash(self.utf8)


@dataclass(frozen=True, eq=False)
class Loans:
    """An entry for each loan. Rates are annual decimals, and balances are in any one currency."""

    ids: tuple[str, ...] | Ids
    balance: Array
    rate: Array
    kind: NDArray[np.str_]  # linear, annuity or interest_only
    months_left: Integers
    fixed_months_left: Integers
    age: Array | None = None  # payments made; NaN where unknown, and None if all are
    month: np.datetime64 | None = None  # of the book's date, if it has one

    def loan(self, terms: Loan, rows: int | Integers, least_age: int) -> Loan:
        """One row as a loan with the book's `terms`. A column of rows gives columns of fields.

        An unknown age is the first from `least_age` on at which a window ends the fixed period.
        """
        fixed = self.fixed_months_left[rows]
        age = least_age + -(least_age + fixed) % terms.window_months
        if self.age is not None:
            age = np.where(np.isnan(self.age[rows]), age, self.age[rows]).astype(int)[()]
        months, fixed = age + self.months_left[rows], age + fixed
        own = {"type": self.kind[rows], "rate": self.rate[rows], "age_months": age}
        own |= {"years": months / 12, "fixed_years": fixed / 12}
        return terms.unchecked(**own, months=months, fixed_months=fixed)
