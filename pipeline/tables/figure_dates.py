"""Dates written as figures that no cell tells alone, under a title that calls them dates.

A spreadsheet's serial day is under 10,000 before 1927 and negative before 1900, Unix time is
negative before 1970, and 1871,01 is a month. Any of them could be an amount.
"""

import re
from datetime import datetime, timedelta

from pipeline.tables.cells import Cell, Sheet, text
from pipeline.tables.dates import spelling
from pipeline.tables.timeline import TOP

_TITLE = re.compile(r"\W*((obs\w*|time)[ _]?)?(date|datum|fecha|stamp)\W*", re.IGNORECASE)
_COUNT, _MONTH = re.compile(r"-?\d{1,14}"), re.compile(r"\d{4},\d\d?")
# The largest figure of a column tells what they all count: from when, and in which steps.
_COUNTS = {
    re.compile(r"[1-7]\d{4}"): (datetime(1899, 12, 30), timedelta(days=1)),
    re.compile(r"\d{9,10}"): (datetime(1970, 1, 1), timedelta(seconds=1)),
    re.compile(r"\d{12}|1?\d{13}"): (datetime(1970, 1, 1), timedelta(milliseconds=1)),
}


def with_figures_as_dates(sheet: Sheet) -> Sheet:
    """The sheet, with the first column that is titled as dates in a form that `spelling` reads."""
    cells = ((i, j, cell) for i, row in enumerate(sheet.rows[:TOP]) for j, cell in enumerate(row))
    titles = ((i + 1, j) for i, j, cell in cells if _TITLE.fullmatch(str(cell)))
    first, j = next(titles, (len(sheet.rows), 0))
    column = sheet.column(j, range(first, len(sheet.rows)))
    texts = {cell: text(cell) for cell in dict.fromkeys(column)}
    if not (dates := _counted(texts) or _with_commas(texts)):
        return sheet
    rows = [
        [*row[:j], dates[cell], *row[j + 1 :]] if cell in dates else row
        for row, cell in zip(sheet.rows[first:], column, strict=True)
    ]
    return Sheet(sheet.name, sheet.rows[:first] + rows, sheet.numbers, sheet.separator)


def _counted(texts: dict[Cell, str]) -> dict[Cell, Cell]:
    """Counts in order. A single one that is unlike the rest may be a stand-in for no date."""
    counts = {cell: int(own) for cell, own in texts.items() if _COUNT.fullmatch(own)}
    numbers = list(counts.values())
    if not numbers or numbers not in (sorted(numbers), sorted(numbers, reverse=True)):
        return {}
    for pattern, (origin, step) in _COUNTS.items():
        if pattern.fullmatch(str(max(map(abs, numbers)))):
            if sum(not pattern.fullmatch(str(n)) for n in numbers) < 2:
                break
            # Excel, which has no day under 1, counts a 29 February 1900 that never was.
            late = 60 * (origin.year == 1899 and min(numbers) > 0)
            return {c: (origin + (n + (0 < n < late)) * step).date() for c, n in counts.items()}
    return {}


def _with_commas(texts: dict[Cell, str]) -> dict[Cell, Cell]:
    months: dict[Cell, Cell] = {
        cell: own.replace(",", ".") for cell, own in texts.items() if _MONTH.fullmatch(own)
    }
    return months if 2 * len(months) > len(texts) and all(map(spelling, months.values())) else {}
