"""An observed series of rates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.results import Array


@dataclass(frozen=True, eq=False)
class History:
    """Annual decimals, oldest first, one for each date."""

    dates: NDArray[np.datetime64]  # days
    rates: Array
    hold: bool = False  # a rate stands until the next one, so a month without any is no gap

    def monthly(self) -> tuple[NDArray[np.datetime64], Array]:
        """Every month from the first to the last, and its last observation; NaN in a gap."""
        observed = self.dates.astype("datetime64[M]")
        months = np.arange(observed[0], observed[-1] + 1)
        last = np.searchsorted(observed, months, side="right") - 1
        return months, np.where(self.hold | (observed[last] == months), self.rates[last], np.nan)
