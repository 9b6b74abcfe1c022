"""The loans of a book."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.contract.loan import Loan
from models.results import Array, Integers


@dataclass(frozen=True, eq=False)
class Loans:
    """An entry for each loan. Rates are annual decimals, and balances are in any one currency."""

    ids: tuple[str, ...]
    balance: Array
    rate: Array
    kind: NDArray[np.str_]  # linear, annuity or interest_only
    months_left: Integers
    fixed_months_left: Integers
    age: Array | None = None  # payments made; NaN where unknown, and None if all are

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
