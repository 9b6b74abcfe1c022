"""A tape's dates as calendar months, counted from January 1970. All its columns have one order."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache

from pipeline.source import undecided
from pipeline.tables.cells import Cell, text
from pipeline.tables.dates import ORDERS, spelling
from pipeline.tables.numbers import is_number
from pipeline.tables.terms import stated_months

Readings = tuple[int | None, ...]  # a month for each of ORDERS
_NONE: Readings = (None,) * len(ORDERS)
_MONTH_FIRST = re.compile(r"(0?[1-9]|1[0-2])((?:19[5-9]|20\d)\d)")
EARLIEST = -240  # January 1950: an earlier date is a system's stand-in for none


def month_of(day: date) -> int:
    return 12 * (day.year - 1970) + day.month - 1


def month_name(month: int) -> str:
    return f"{1970 + month // 12}-{month % 12 + 1:02}"


@lru_cache(maxsize=2**16)
def readings(cell: Cell, ahead: bool = False, month_first: bool = False) -> Readings:
    """The months that a cell may mean. A two-digit year lies `ahead`, or else in the past.

    Five digits are a spreadsheet's serial day, unless the column has the `month_first` as MMYYYY.

    >>> [month_name(readings(cell, True)[0]) for cell in ("012023", "202301", "1 May 51")]
    ['2023-01', '2023-01', '2051-05']
    """
    if isinstance(cell, str) and re.fullmatch(r"\d{5,8}\.0", cell):  # as pandas saves a number
        cell = cell[:-2]
    digits = text(cell)
    if (len(digits) == 6 or month_first) and (match := _MONTH_FIRST.fullmatch(digits)):
        return (month_of(date(int(match[2]), int(match[1]), 1)),) * len(ORDERS)
    found = spelling(cell)
    if not found or found.period not in ("day", "month"):
        return _NONE
    months = (
        None if day is None else month_of(day) + 1200 * (ahead and found.short and day.year < 1990)
        for day in found.readings
    )
    return tuple(month if month is not None and month >= EARLIEST else None for month in months)


def has_month_first(cells: Iterable[Cell]) -> bool:
    """Whether a column is MMYYYY, of which a spreadsheet drops the first zero."""
    digits = {text(cell) for cell in cells if text(cell).isdigit()}
    fits = all(map(_MONTH_FIRST.fullmatch, digits))
    return fits and (len(digits) > 2 or any(len(own) == 6 for own in digits))


def is_open(cell: Cell) -> bool:
    """42023 is a spreadsheet's 19 January 2015, or April 2023."""
    return len(text(cell)) == 5 and _MONTH_FIRST.fullmatch(text(cell)) is not None


def holds_dates(cells: Sequence[Cell], written: bool = False) -> bool:
    """Whether most are dates; if `written`, not those that pass for amounts."""
    dates = [
        cell
        for cell in cells
        if stated_months(cell) is None
        and not (written and is_number(cell) and len(text(cell)) != 8)
        and (readings(cell, True) != _NONE or is_open(cell))
    ]
    return 2 * len(dates) > len(cells)


def one_order(dates: dict[Cell, Readings], given: str, group: str) -> int:
    """The position in ORDERS of the order that reads the most of these distinct cells."""
    if given != "auto":
        return ORDERS.index(given)
    counts = [sum(own[k] is not None for own in dates.values()) for k in range(len(ORDERS))]
    counts[3] -= 1  # year, day, month has to win by more than one date, which may be a slip
    best = counts.index(max(counts))
    if best == 0 and counts[1] == counts[0]:
        for cell in (cell for cell, own in dates.items() if own[0] != own[1]):
            raise undecided(
                f"has dates such as {cell}, which may have the day or the month first, and no "
                "other date settles it. Say which",
                f"{group}.dates=dmy",
                f"{group}.dates=mdy",
            )
    return best
