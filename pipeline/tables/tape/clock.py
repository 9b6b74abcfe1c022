"""A tape's columns of dates as months, and the month from which they are counted."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from models.results import Array
from pipeline.source import UndecidedError, undecided
from pipeline.tables.book_keys import NONE, BookKeys
from pipeline.tables.cells import Cell, text
from pipeline.tables.dates import ORDER_NAMES, ORDERS
from pipeline.tables.numbers import is_missing
from pipeline.tables.tape.calendar import (
    Readings,
    has_month_first,
    is_open,
    month_name,
    one_order,
    readings,
)
from pipeline.tables.tape.faults import Faults
from pipeline.tables.tape.months import Months, date_order
from pipeline.tables.tape.rows import Rows

_AHEAD = {"maturity_date": True, "reset_date": True, "start_date": False, "period": False}
_NEVER = re.compile(
    r"\b(9999|2999|1900|1899|1753)\b|^(99991231|19000101)$"
)  # a system's way to write no date


@dataclass
class Clock:
    """It reads a column only when asked, so a doubt about a needless date stops nothing."""

    rows: Rows
    keys: BookKeys
    months: Months | None
    faults: Faults
    sentences: list[str] = field(default_factory=list)

    @cached_property
    def _readings(self) -> dict[str, dict[Cell, Readings]]:
        """Of the distinct cells in each column of dates."""
        found = {}
        for name in (name for name in _AHEAD if name in self.rows):
            cells = self.rows[name].distinct[0]
            first = self.rows.layout.header.published.month_first or has_month_first(cells)
            is_doubtful = not first and all(is_open(c) for c in cells if not is_missing(c))
            found[name] = {
                c: readings("" if is_doubtful else c, _AHEAD[name], first) for c in cells
            }
        if self.months:
            found["period"] = self.months.dates
        if (title := self.rows.layout.header.cut_off) is not None:
            found["title"] = {title: readings(title)}
        return found

    @cached_property
    def _order(self) -> int:
        dates = {cell: own for column in self._readings.values() for cell, own in column.items()}
        order = one_order(dates, date_order(self.rows.layout, self.keys), self.keys.key)
        if order > 1 or any(own[0] != own[1] for own in dates.values()):
            self.sentences.append(f"Dates have the {ORDER_NAMES[ORDERS[order]]}.")
        return order

    def dates(self, name: str, needed: bool = True) -> Array:
        known, order, column = self._readings[name], self._order, self.rows[name]
        months = column.map(lambda cell: known[cell][order], float)
        if needed and np.isnan(months).any():
            is_none = name == "reset_date"
            blank = column.map(lambda c: is_missing(c) or (is_none and _is_never(c)), bool)
            key = f"{self.keys.key}.dates"
            fault = f"is not a date like 2051-05-31, in the order of the others ({key})"
            self.faults.add(name, np.isnan(months) & ~blank, fault, always=name == "period")
        return months

    @cached_property
    def _own_month(self) -> Array | None:
        """The month of which the file's figures are, for each loan; `None` if it does not say."""
        if self.months:
            months = self.dates("period")
            self.faults.add("period", np.isnan(months), "is missing", always=True)
            return months
        if "period" in self.rows and "period" not in self.rows.layout.vague:
            months = self.dates("period", needed=False)
            if not np.isnan(months).all():
                one = np.nanmin(months) == np.nanmax(months)  # it may stand in one row only
                return np.full(len(months), np.nanmin(months)) if one else months
        for own in self._readings.get("title", {}).values():
            if (month := own[self._order]) is not None:
                return np.full(len(self.rows), float(month))
        return None

    @cached_property
    def today(self) -> Array | float:
        """The month from which dates are counted. A new loan counts from its start."""
        if self.rows.layout.is_origination and "start_date" in self.rows:
            start = self.dates("start_date")
            self.faults.add("start_date", np.isnan(start), "is missing")
            return start
        month = self.keys.month
        if month is None:
            own = self._own_month
            if own is None or np.nanmin(own) < np.nanmax(own):
                raise self._no_date()
            month = int(np.nanmax(own))
        self.sentences.append(f"Dates are counted from {month_name(month)}.")
        return float(month)

    @cached_property
    def elapsed(self) -> Array | float:
        """The months from the file's own date to `book.as_of`, by which its counts are moved."""
        month = self.months.chosen if self.months else self.keys.month
        if month is None or self.rows.layout.is_origination or (own := self._own_month) is None:
            return 0.0
        elapsed = np.nan_to_num(month - own)
        if elapsed.any():
            self.sentences.append(
                f"The file is of {month_name(int(np.nanmax(own)))}: its terms are moved to "
                f"{self.keys.as_of}, and its balances are not."
            )
        return elapsed

    @property
    def month(self) -> np.datetime64 | None:
        """That of the book's date, if the keys or the file leave no doubt of it."""
        month = self.months.chosen if self.months else self.keys.month
        if month is None:
            with suppress(UndecidedError):
                own = self._own_month
                month = int(own[0]) if own is not None and (own == own[0]).all() else None
        return None if month is None else np.datetime64(month, "M")

    def _no_date(self) -> UndecidedError:
        own, rows = self._own_month, self.rows
        cause = "no cut-off date" if own is None else "several cut-off dates, and no loan twice"
        example = "2024-06-30" if own is None else month_name(int(np.nanmax(own)))
        if own is None and "start_date" in rows:
            starts = self.dates("start_date", needed=False)
            example = month_name(int(np.nanmax(starts))) if np.isfinite(starts).any() else example
        return undecided(
            f"has dates, but {cause}. Give the date from which to count the terms, such as",
            f"book.as_of={example}",
        )


def _is_never(cell: Cell) -> bool:
    return text(cell) in ("0", NONE) or _NEVER.search(text(cell)) is not None
