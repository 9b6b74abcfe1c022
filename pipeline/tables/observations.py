"""The chosen series of a history as dates and figures, with the faults found among them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.parameters import InputError
from models.results import Integers
from pipeline.source import undecided
from pipeline.tables.blocks import tables_of
from pipeline.tables.cells import Cell, Cells
from pipeline.tables.choice import Name, choose
from pipeline.tables.dates import ORDER_NAMES, dated, fitting_orders, spelling
from pipeline.tables.numbers import Numbers, is_number, read_numbers
from pipeline.tables.series import Series, series_of, unflagged

Days = NDArray[np.datetime64]
_AGGREGATE = re.compile(
    r"tota|sum|average|avg|mean|median|min|max|count|gemiddeld|mittel|durchschnitt|gesamt|moyenne",
    re.IGNORECASE,
)
_NEARLY_DATE = re.compile(
    r"\W*\d+\W*\w+\W+\d+|\d{4}\W?\w+|([a-zA-Z]{3,9}\W[\d ,]*)?1[0-5]\d\d([-/T][-/:\d TZ]+)?"
)
_EARLIEST, _LATEST = np.datetime64("0001-01-01"), np.datetime64("9999-12-31")


class Fault(NamedTuple):
    """It stops a run whose window has a day from `first` to `last`."""

    first: np.datetime64
    last: np.datetime64
    message: str


@dataclass(frozen=True, eq=False)
class Observations:
    """A whole series, oldest first, before its unit is settled."""

    series: Series
    dates: Days
    numbers: Numbers
    rows: Integers  # positions in the sheet
    order_note: str
    skipped: dict[str, int]  # rows, by the reason
    faults: list[Fault]


def observe(cells: Cells, wanted: str | None, order: str) -> Observations:
    series = _chosen(cells, wanted)
    rows = np.array(_finest(series))
    days, order = _dates(series, rows.tolist(), order)
    figures = series.table.sheet.column(series.column, rows.tolist())
    numbers = read_numbers([unflagged(cell) for cell in figures])
    notes, bad = _undated(series)
    for i in np.flatnonzero(np.isnat(days)).tolist():
        cell = series.table.sheet.column(series.table.column, [rows[i]])[0]
        bad[rows[i]] = (
            f'"{cell}" in {place(series, rows[i])} is not a date with the '
            f"{ORDER_NAMES[order or 'ymd']}. Correct it, or set history.dates to dmy, mdy or ymd."
        )
    valid = ~np.isnat(days)
    faults = list(_between_neighbours(bad, rows[valid], days[valid]))
    for i, message in _bad_figures(series, rows, figures, numbers):
        faults += [Fault(days[i], days[i], message)] * bool(valid[i])

    known = np.flatnonzero(valid & ~np.isnan(numbers.values))
    faults += _open_centuries(series, rows[known], days[known])
    skipped = {
        "without a date": notes + int((~valid).sum()),
        "for longer periods": len(series.rows) - len(rows),
        "without a value": int(valid.sum()) - len(known),
    }
    known = known[np.argsort(days[known], kind="stable")]
    first = np.r_[True, days[known][1:] != days[known][:-1]][: len(known)]
    for i in np.flatnonzero(~first).tolist():
        one, other = known[i - 1], known[i]
        if numbers.values[one] != numbers.values[other]:
            where = [series.table.sheet.numbers[rows[row]] for row in (one, other)]
            message = (
                f"{series.table.line}s {where[0]} and {where[1]} give {days[one]} two rates, "
                f"{figures[one]} and {figures[other]}. Remove one of them."
            )
            faults.append(Fault(days[one], days[one], message))
    skipped["repeated"] = int((~first).sum())
    kept, note = known[first], f", dates with the {ORDER_NAMES[order]}" if order else ""
    return Observations(series, days[kept], numbers.take(kept), rows[kept], note, skipped, faults)


def place(series: Series, row: int) -> str:
    sheet = series.table.sheet
    return f"{series.table.line} {sheet.numbers[row]}" + f' of "{sheet.name}"' * bool(sheet.name)


def _chosen(cells: Cells, wanted: str | None) -> Series:
    tables = [table for sheet in cells.sheets for table in tables_of(sheet)]
    everything = [series for table in tables for series in series_of(table)]
    if not everything:
        raise InputError(
            f"it has {'no rates beside its dates' if tables else 'no dates'}. "
            "A history needs a date and a rate in each row, such as 2021-08-31,3.5."
        )
    # A sheet of notes may show one date, that of the download.
    everything = [series for series in everything if len(series.rows) > 1] or everything
    names = [Name(series.table.sheet.name, series.labels) for series in everything]
    return everything[choose(names, wanted, "history.series")]


def _undated(series: Series) -> tuple[int, dict[int, str]]:
    """Count the rows without a date from the data's start on, and find the rates among them."""
    sheet, first, last = series.table.sheet, series.rows[0], series.rows[-1]
    rows = range(max(first - 1, 0), len(sheet.rows))
    dates, values = sheet.column(series.table.column, rows), sheet.column(series.column, rows)
    count, bad = 0, {}
    for i, day, value in zip(rows, dates, values, strict=True):
        if spelling(day):
            continue
        count += i > first
        if not is_number(unflagged(value)) or _AGGREGATE.search(str(day or sheet.rows[i][0])):
            continue
        if first < i < last or _NEARLY_DATE.fullmatch(str(day)):
            what = f'"{day}" is not a date' if day != "" else "there is no date"
            bad[i] = f"in {place(series, i)}, {what}. Write it like 2021-08-31, in 1600 or later."
    return count, bad


def _between_neighbours(bad: dict[int, str], rows: Integers, days: Days) -> Iterator[Fault]:
    """A row without a date lies between those around it, if the file is in order."""
    steps = np.diff(days).astype(int)
    rising, falling = (steps >= 0).all(), (steps <= 0).all()
    bounds = np.r_[_EARLIEST, days, _LATEST] if rising else np.r_[_LATEST, days, _EARLIEST]
    for row, message in sorted(bad.items()):
        at = int(np.searchsorted(rows, row))
        low, high = sorted(bounds[at : at + 2]) if rising != falling else (_EARLIEST, _LATEST)
        yield Fault(min(low + 1, high), max(high - 1, low), message)


def _finest(series: Series) -> list[int]:
    """Leave out the yearly and quarterly averages that some publishers put among the months."""
    cells = series.table.sheet.column(series.table.column, series.rows)
    lengths = [{"year": 2, "quarter": 1}.get(s.period, 0) for c in cells if (s := spelling(c))]
    finest = min(lengths)
    return [row for row, length in zip(series.rows, lengths, strict=True) if length == finest]


def _dates(series: Series, rows: list[int], order: str) -> tuple[Days, str]:
    """The days, NaT where the order does not fit; and that order, if it is worth telling."""
    cells = series.table.sheet.column(series.table.column, rows)
    distinct = {cell: found for cell in cells if (found := spelling(cell))}
    spellings = list(distinct.values())
    open_cells = [c for c, s in distinct.items() if s.readings[0] != s.readings[1]]
    if order == "auto":
        order, *others = fitting_orders(spellings)
        if others:
            raise undecided(
                f'"{open_cells[0]}" in {place(series, rows[cells.index(open_cells[0])])} may have '
                "the day or the month first, and no other date settles it. Say which",
                "history.dates=dmy",
                "history.dates=mdy",
            )
    days = dated([distinct[cell] for cell in cells], order)  # Jan-71 may come once a century
    told = order if open_cells or order in ("ymd", "ydm") else ""
    return np.array(days, dtype="datetime64[D]"), told


def _open_centuries(series: Series, rows: Integers, days: Days) -> Iterator[Fault]:
    """Two-digit years that come out ahead, or a century back and beyond a year with no date."""
    years, latest = days.astype("M8[Y]").astype(int) + 1970, date.today().year + 1
    gaps = np.setdiff1d(years, years - 1)[:-1].tolist()  # the years that no year follows
    far = (years <= years.max(initial=0) - 100) & (years <= max(gaps, default=0))
    if not (far | (years > latest)).any():
        return
    cells = series.table.sheet.column(series.table.column, rows.tolist())
    short = np.array([bool((found := spelling(cell)) and found.short) for cell in cells], bool)
    for is_open, key, step in ((far, "start", 1), (years > latest, "end", -1)):
        if len(own := np.flatnonzero(short & is_open)):
            first, last = days[own].min(), days[own].max()
            i = own[np.argmax(step * days[own].astype(int))]
            message = (
                f'"{cells[i]}" in {place(series, rows[i])} may be in {years[i]} or in '
                f"{years[i] - 100}. Write the years with four digits, or leave out those in "
                f"doubt with history.{key}={years[i] + step}."
            )
            yield Fault(first, last, message)


def _bad_figures(
    series: Series, rows: Integers, figures: list[Cell], numbers: Numbers
) -> Iterator[tuple[int, str]]:
    sheet = series.table.sheet
    if sheet.separator == "," and series.header_width:
        for i, row in enumerate(rows.tolist()):
            cells = sheet.rows[row]
            if series.header_width < len(cells) and re.fullmatch(
                r"-?\d+,\d+%?", ",".join(map(str, cells[-2:]))
            ):
                message = (
                    f"{place(series, row)} has more cells than the header, so a decimal comma may "
                    "have split a rate. Save the file with semicolons or with decimal points."
                )
                yield i, message
    for i in np.flatnonzero(numbers.unreadable).tolist():
        message = (
            f'"{figures[i]}" in {place(series, rows[i])} is not a number like the others. '
            f"Write it like 3{numbers.mark}5, or leave it empty."
        )
        yield i, message
