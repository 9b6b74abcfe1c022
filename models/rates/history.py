"""An observed series of rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.parameters import InputError
from models.results import Array

FIRST_YEAR, LAST_YEAR = 1678, 2261  # the whole years that a date in nanoseconds can be in


def calendar_month(months: Any) -> Any:
    """The month of the year, from 1 to 12, of NumPy's months."""
    return months.astype(int) % 12 + 1


@dataclass(frozen=True, eq=False)
class History:
    """Annual decimals, oldest first, one for each date."""

    dates: NDArray[np.datetime64]  # days
    rates: Array
    hold: bool = False  # a rate stands until the next one, so a month without any is no gap

    def check_as_labels(self) -> None:
        """Refuse dates that cannot label a result: xarray reads them in nanoseconds."""
        first, last = self.dates[[0, -1]].tolist()
        if first.year < FIRST_YEAR or last.year > LAST_YEAR:
            way = f"start={FIRST_YEAR}" if first.year < FIRST_YEAR else f"end={LAST_YEAR}"
            raise InputError(
                f"The history runs from {first} to {last}, and xarray opens only results that are "
                f"dated from {FIRST_YEAR} to {LAST_YEAR}. Example: history.{way}"
            )

    def monthly(self) -> tuple[NDArray[np.datetime64], Array]:
        """Every month from the first to the last, and its last observation; NaN in a gap."""
        observed = self.dates.astype("datetime64[M]")
        months = np.arange(observed[0], observed[-1] + 1)
        last = np.searchsorted(observed, months, side="right") - 1
        return months, np.where(self.hold | (observed[last] == months), self.rates[last], np.nan)

    def seen_in(self, payments: NDArray[np.datetime64]) -> Array:
        """The rate that a payment in each month sees: the last of the month before, or NaN."""
        months, rates = self.monthly()
        place = (payments - months[0]).astype(int)
        return np.pad(rates, 1, constant_values=np.nan)[place.clip(0, len(rates) + 1)]

    def lacks(self, first: NDArray[np.datetime64], last: NDArray[np.datetime64]) -> tuple[int, str]:
        """The first of some runs of payments that one cannot see a rate in, and why; or −1."""
        if not len(first):
            return -1, ""
        payments = np.arange(first.min(), last.max() + 2)
        blind = payments[np.isnan(self.seen_in(payments)) | (payments > last.max())]
        following = blind[np.searchsorted(blind, first)]
        if not (short := following <= last).any():
            return -1, ""
        month, (start, end) = following[short.argmax()] - 1, self.monthly()[0][[0, -1]]
        advice = (
            "Fill that gap, or hold the last rate with history.gaps=hold"
            if start < month < end
            else "Give a longer history, or widen history.start and history.end"
        )
        lack = f"needs the rate of {month}, and the history, from {start} to {end}, has none."
        return int(short.argmax()), f"{lack} {advice}."
