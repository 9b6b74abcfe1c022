"""A record of prepayments."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from models.parameters import LONGEST_TERM, InputError
from models.rates.history import History
from models.results import Array, Integers

COLUMNS = ("month", "rate", "age", "loans", "prepaid", "row")


@dataclass(frozen=True, eq=False)
class Record:
    """An entry for each cohort and month. A cohort is the loans of one rate and first month."""

    month: NDArray[np.datetime64]  # of the payment
    rate: Array  # an annual decimal
    age: Integers  # 1 at the first payment
    loans: Array  # alive at the month's start
    prepaid: Array
    row: Integers  # in the file, for an error to name
    until: np.datetime64 | None = None  # the last month that a fit sees

    def __post_init__(self) -> None:
        valid = (self.age >= 1) & (self.age <= LONGEST_TERM) & np.isfinite(self.rate + self.loans)
        valid &= (self.prepaid >= 0) & (self.prepaid <= self.loans) & (self.loans > 0)
        if not valid.all():  # the kernel does not check its indices
            raise InputError(
                f"Row {self.row[valid.argmin()]} of the record needs a rate, an age from 1 to "
                f"{LONGEST_TERM}, some loans, and no more prepaid than those."
            )
        if not self.fitted.any():
            raise InputError(
                f"performance.until={self.until} leaves no month to fit: the record runs from "
                f"{self.month.min()} to {self.month.max()}. "
                f"Example: performance.until={self.month.max()}"
            )

    @property
    def first(self) -> NDArray[np.datetime64]:
        """The month of the first payment."""
        return self.month - (self.age - 1)

    @property
    def fitted(self) -> NDArray[np.bool_]:
        """The entries that a fit sees."""
        return self.month <= (self.month.max() if self.until is None else self.until)

    def where(self, keep: NDArray[np.bool_]) -> Self:
        return replace(self, **{name: getattr(self, name)[keep] for name in COLUMNS})

    def gaps(self, history: History) -> Array:
        """Each entry's rate less the rate on offer."""
        return self.rate - history.seen_in(self.month)

    def check_against(self, history: History) -> None:
        """Burnout needs the rate that each payment saw, from a cohort's first on."""
        at, lack = history.lacks(self.first, self.month)
        if lack:
            raise InputError(
                f"history.path does not cover the record. Row {self.row[at]} of performance.path, "
                f"of {self.month[at]} at the age of {self.age[at]}, {lack}"
            )
