"""The profit of a decision in each month, as a short Chebyshev series in the new rate.

Scaled to x from −1 to 1 over the rates that occur, the profit is Σ_k c[d, k]·T_k(x). So the mean
profit at any fee needs only the sums of T_k(x) by month, from paths or from a grid. The series is a
straight line unless the schedule depends on the rate. Whatever the contract pays, it reaches the
kernels as the table c. Compensation puts a kink in the profit, and each side has a table.
"""

from collections.abc import Callable

import numpy as np

from models.contract.schedule import series_terms
from models.engines.deal import Deal, Receipts, kink
from models.numerics.interpolation import chebyshev
from models.results import Array


class Series:
    """For a − r0 from `low` to `high`, where x = (a − r0 − middle)·scale."""

    def __init__(self, case: Deal, low: float, high: float) -> None:
        reach = max((float(high) - float(low)) / 2, 1e-4)
        self.middle = (float(low) + float(high)) / 2
        self.scale, self.terms = 1 / reach, series_terms(case.mortgage, reach)
        points, self._fit = chebyshev(self.terms)
        self._changes = self.middle + reach * points

    def tables(self, case: Deal, premium: float) -> Array:
        """c over (side, month, term): above the kink and, if there is one, under it."""
        return self.tables_of(case)(premium)

    def tables_of(self, case: Deal) -> Callable[[float], Array]:
        """`tables` for any premium.

        Compensation gives back a share of what the profit without it lacks from that at the kink.
        """
        share, profits = case.fees.compensated, Receipts(case, compensated=False)

        def tables(premium: float) -> Array:
            if not share:
                return (profits(premium, self._changes) @ self._fit)[None]
            table = profits(premium, np.append(self._changes, kink(case, premium)))
            above = table[:, :-1] @ self._fit
            under = (1 - share) * above
            under[:, 0] += share * table[:, -1]
            return np.array([above, under])

        return tables
