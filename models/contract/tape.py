"""The loans of a book."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from models.contract.amortisation import CODES, MortgageType
from models.contract.loan import Loan
from models.parameters import LONGEST_TERM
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

    def __getstate__(self) -> dict[str, Any]:
        """Half the size on the way to a worker: types as codes, and nothing derived."""
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        return state | {"kind": self.codes} if self.codes.all() else state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (codes := state["kind"]).dtype == np.int8:
            used = np.bincount(codes, minlength=len(CODES))
            names = np.array([name if used[code] else "" for name, code in CODES.items()])
            state |= {"kind": names[codes], "codes": codes}
        vars(self).update(state)

    @classmethod
    def of(cls, loan: Loan, month: np.datetime64 | None = None) -> "Loans":
        """One loan, with a balance of 1."""
        age = loan.age_months
        own = 1.0, loan.rate, loan.type, loan.months - age, loan.fixed_months - age, float(age)
        balance, rate, kind, left, fixed, ages = (np.array([field]) for field in own)
        return cls(("loan",), balance, rate.astype(float), kind, left, fixed, ages, month)

    @classmethod
    def none(cls, month: np.datetime64 | None = None) -> "Loans":
        """No loans, and at most a date."""
        whole = np.empty(0, np.int64)
        return cls((), np.empty(0), np.empty(0), np.empty(0, str), whole, whole, None, month)

    @cached_property
    def codes(self) -> NDArray[np.int8]:
        """`kind`, as a kernel takes it; 0 for no known type."""
        codes = np.zeros(len(self.kind), np.int8)
        for name in get_args(MortgageType):
            codes[self.kind == name] = CODES[name]
        return codes

    @cached_property
    def distinct(self) -> "Distinct":
        age = np.zeros(len(self.rate)) if self.age is None else np.nan_to_num(self.age, nan=-1.0)
        terms, base = age.astype(np.int64) + 1, LONGEST_TERM + 2
        for field in self.months_left, self.fixed_months_left, self.codes:
            terms = terms * base + field
        rates = np.unique(self.rate)
        ranks = np.searchsorted(rates, self.rate)
        if len(rates) * base**4 >= 2**63:
            terms = np.unique(terms, return_inverse=True)[1]
        keys, place = np.unique(ranks * (terms.max(initial=0) + 1) + terms, return_inverse=True)
        rows = np.empty(len(keys), np.int64)
        rows[place] = np.arange(len(place))
        return Distinct(rows, place, np.bincount(place, self.balance).astype(float))


class Distinct(NamedTuple):
    """The loans that differ in more than their balance, in the order of rate and then age."""

    rows: Integers  # one of each
    place: Integers  # of every row among them
    balance: Array  # of all loans like each
