"""The loans of a book."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.results import Array


@dataclass(frozen=True, eq=False)
class Loans:
    """An entry for each loan. Rates are annual decimals, and balances are in any one currency."""

    ids: tuple[str, ...]
    balance: Array
    rate: Array
    kind: NDArray[np.str_]  # linear, annuity or interest_only
    months_left: NDArray[np.int64]
    fixed_months_left: NDArray[np.int64]
