"""The `history` group: one series of rates from a user's file."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from models.parameters import Group, InputError, Parameter
from pipeline.tables.keys import DateOrder, RateUnit, last_day, period


@dataclass(frozen=True)
class HistoryKeys(Group, key="history"):
    path: Annotated[
        str | None,
        Parameter(
            "A CSV, Excel or Parquet file of rates; null is a synthetic one where one is needed",
            sweepable=False,
            example="MORTGAGE30US.csv",
        ),
    ] = None
    series: Annotated[
        str | None,
        Parameter(
            "The name or code of a column or of a long file's rows, or a unique part of it",
            sweepable=False,
            example="DGS10",
        ),
    ] = None
    start: Annotated[
        str | None,
        Parameter("Start of the history, as a year, a month or a day", example="1990-01"),
    ] = None
    end: Annotated[
        str | None, Parameter("End of the history, as a year, a month or a day", example="2019-12")
    ] = None
    unit: RateUnit = "auto"
    dates: DateOrder = "auto"
    gaps: Annotated[
        Literal["skip", "hold"],
        Parameter("Skip a month without a rate, or hold the last one", sweepable=False),
    ] = "skip"

    def check(self) -> None:
        start, end = self.window()
        if start is not None and end is not None and start > end:
            raise InputError(f"history.start={self.start} is after history.end={self.end}.")

    def window(self) -> tuple[np.datetime64 | None, np.datetime64 | None]:
        """The first day of `start` and the last day of `end`."""
        start = None if self.start is None else period("history.start", self.start).astype("M8[D]")
        end = None if self.end is None else last_day("history.end", self.end)
        return start, end
