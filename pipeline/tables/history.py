"""From the chosen series to a `History`: its dates, its unit, its duplicates and its window."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from importlib.resources import files
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cluster.connect import home_path
from models.parameters import LOWEST_RATE, InputError
from models.rates.history import History
from models.results import Array
from pipeline.source import Reading, Source
from pipeline.tables.blocks import tables_of
from pipeline.tables.cells import Cell, Cells, read_cells
from pipeline.tables.dates import dated, fitting_orders, spelling
from pipeline.tables.history_keys import HistoryKeys
from pipeline.tables.numbers import as_rates, is_number, rate_scale, read_numbers
from pipeline.tables.rate_unit import GIVEN_SCALES, SCALE_NAMES
from pipeline.tables.series import Series, choose, series_of, shortened, unflagged

EXAMPLE = files("conf") / "examples" / "synthetic_history.csv"
LOWEST, HIGHEST = LOWEST_RATE, 1.0  # beyond these, a figure is an amount or a code for "missing"
_AGGREGATE = re.compile(
    r"tota|sum|average|avg|mean|median|min|max|count|gemiddeld|mittel|durchschnitt|gesamt|moyenne",
    re.IGNORECASE,
)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True, eq=False)
class _Observations:
    """A whole series, oldest first."""

    dates: NDArray[np.datetime64]
    rates: Array
    rows: NDArray[np.int64]
    line: str  # "row", or "column" where dates run across
    description: str
    skipped: dict[str, int]  # rows, by the reason
    checksum: str


@dataclass(frozen=True)
class HistoryFile(HistoryKeys, Source):
    def read(self) -> Reading:
        return _read(self)


def _read(source: HistoryKeys) -> Reading:
    path = str(EXAMPLE) if source.path is None else source.path
    try:
        status = home_path(path).stat()
        version = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except (OSError, RuntimeError):
        version = None  # read_cells says why
    series = None if source.series is None else str(source.series)
    _cells(path, version)  # its errors name the key already
    try:
        whole = _observations(path, version, series, source.unit, source.dates)
        history, used = _window(whole, source)
    except InputError as error:
        name = "The example history" if source.path is None else f"history.path={path}"
        raise InputError(f"{name}: {error}") from None
    skipped = whole.skipped | {"outside the window": len(whole.dates) - used}
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in skipped.items() if count)
    summary = (
        f"{'The synthetic example history' if source.path is None else Path(path).name}: "
        f"{whole.description}, from {history.dates[0]} to {history.dates[-1]}. "
        f"{used:,} {whole.line}s used, {sum(skipped.values()):,} skipped"
        f"{f' ({reasons})' if reasons else ''}."
        f"{' Each rate holds until the next.' if history.hold else ''}"
    )
    return Reading(history, whole.checksum, summary)


def forget() -> None:
    """Drop what is remembered of files and of dates, so that the next reading starts afresh."""
    for memory in (_cells, _observations, spelling):
        memory.cache_clear()


@lru_cache(maxsize=1)
def _cells(path: str, version: object) -> Cells:
    return read_cells(path, "history.path")


@lru_cache(maxsize=8)
def _observations(
    path: str, version: object, wanted: str | None, unit: str, order: str
) -> _Observations:
    cells = _cells(path, version)
    tables = [table for sheet in cells.sheets for table in tables_of(sheet)]
    everything = [series for table in tables for series in series_of(table)]
    if not everything:
        raise InputError(
            f"it has {'no rates beside its dates' if tables else 'no dates'}. "
            "A history needs a date and a rate in each row, such as 2021-08-31,3.5."
        )
    # A sheet of notes may show one date, that of the download.
    series = choose([s for s in everything if len(s.rows) > 1] or everything, wanted)
    sheet, line = series.table.sheet, series.table.line
    skipped = {"without a date": _undated(series)}
    rows = _finest(series)
    skipped["for longer periods"] = len(series.rows) - len(rows)
    days, order_note = _dates(series, rows, order)
    rates, unit_note = _rates(series, rows, unit)
    known = np.flatnonzero(~np.isnan(rates))
    skipped["without a value"] = len(rows) - len(known)
    known = known[np.argsort(days[known], kind="stable")]
    days, rates, numbers = days[known], rates[known], np.array(sheet.numbers)[rows][known]
    first = np.r_[True, days[1:] != days[:-1]][: len(days)]
    for i in np.flatnonzero(~first):
        if rates[i] != rates[i - 1]:
            raise InputError(
                f"{line}s {numbers[i - 1]} and {numbers[i]} give {days[i]} two rates, "
                f"{100 * rates[i - 1]:g}% and {100 * rates[i]:g}%. Remove one of them."
            )
    skipped["repeated"] = int((~first).sum())
    description = f'series "{shortened(series.name)}" in {unit_note}{order_note}'
    return _Observations(
        days[first], rates[first], numbers[first], line, description, skipped, cells.checksum
    )


def _place(series: Series, row: int) -> str:
    sheet = series.table.sheet
    return f"{series.table.line} {sheet.numbers[row]}" + f' of "{sheet.name}"' * bool(sheet.name)


def _undated(series: Series) -> int:
    """Count the notes and totals from the data's start on, and refuse a rate with a bad date."""
    sheet, first, last = series.table.sheet, series.rows[0], series.rows[-1]
    rows = range(max(first - 1, 0), len(sheet.rows))
    dates, values = sheet.column(series.table.column, rows), sheet.column(series.column, rows)
    count = 0
    for i, day, value in zip(rows, dates, values, strict=True):
        if spelling(day):
            continue
        count += i > first
        if not is_number(unflagged(value)) or _AGGREGATE.search(str(day or sheet.rows[i][0])):
            continue
        if first < i < last or re.fullmatch(r"\W*\d+\W*\w+\W+\d+|\d{4}\W?\w+", str(day)):
            what = f'"{day}" is not a date' if day != "" else "there is no date"
            raise InputError(f"in {_place(series, i)}, {what}. Write it like 2021-08-31.")
    return count


def _finest(series: Series) -> list[int]:
    """Leave out the yearly and quarterly averages that some publishers put among the months."""
    cells = series.table.sheet.column(series.table.column, series.rows)
    lengths = [{"year": 2, "quarter": 1}.get(s.period, 0) for c in cells if (s := spelling(c))]
    finest = min(lengths)
    return [row for row, length in zip(series.rows, lengths, strict=True) if length == finest]


def _dates(series: Series, rows: list[int], order: str) -> tuple[NDArray[np.datetime64], str]:
    sheet, column = series.table.sheet, series.table.column
    cells = sheet.column(column, rows)
    distinct = {cell: found for cell in cells if (found := spelling(cell))}
    spellings = list(distinct.values())
    open_cells = [c for c, s in distinct.items() if s.readings[0] != s.readings[1]]
    if order == "auto":
        order, *others = fitting_orders(spellings)
        if others:
            row = rows[cells.index(open_cells[0])]
            raise InputError(
                f'"{open_cells[0]}" in {_place(series, row)} may have the day or the month first, '
                "and no other date settles it. Set history.dates=dmy or history.dates=mdy."
            )
    days: dict[Cell, date | None] = dict(zip(distinct, dated(spellings, order), strict=True))
    for row, cell in zip(rows, cells, strict=True):
        if days[cell] is None:
            raise InputError(
                f'"{cell}" in {_place(series, row)} is not a date with the {_ORDERS[order]}. '
                "Correct it, or set history.dates to dmy, mdy or ymd."
            )
    note = f", dates with the {_ORDERS[order]}" if open_cells or order == "ymd" else ""
    return np.array([days[cell] for cell in cells], dtype="datetime64[D]"), note


def _rates(series: Series, rows: list[int], unit: str) -> tuple[Array, str]:
    sheet = series.table.sheet
    cells = sheet.column(series.column, rows)
    if sheet.separator == ",":
        for row in rows:
            tail = sheet.rows[row][-2:]
            if 0 < series.header_width < len(sheet.rows[row]) and re.fullmatch(
                r"-?\d+,\d+%?", ",".join(map(str, tail))
            ):
                raise InputError(
                    f"{_place(series, row)} has more cells than the header, so a decimal comma "
                    "may have split a rate. Save the file with semicolons or with decimal points."
                )
    numbers = read_numbers([unflagged(cell) for cell in cells])
    if numbers.unreadable.any():
        i = int(numbers.unreadable.argmax())
        raise InputError(
            f'"{cells[i]}" in {_place(series, rows[i])} is not a number like the others. '
            f"Write it like 3{numbers.mark}5, or leave it empty."
        )
    scale = GIVEN_SCALES.get(unit)
    if scale is None:
        above = sheet.rows[: min(series.rows[0], 50)]
        title = " ".join(str(row[0]) for row in above if len(row) == 1)
        stated = re.search(r"%|per ?cent|pro[cz]ent", title, re.IGNORECASE)
        scale = rate_scale(numbers, series.name + " percent" * bool(stated))
    if scale is None:
        i = int(np.nanargmax(np.where(numbers.percent, 0, abs(numbers.values))))
        value = numbers.values[i]
        raise InputError(
            f'"{cells[i]}" in {_place(series, rows[i])} may be {value:g}% or {100 * value:g}%. '
            "Set history.unit=percent or history.unit=decimal."
        )
    signed = (numbers.percent | numbers.missing).all()
    return as_rates(numbers, scale), SCALE_NAMES[100.0 if signed else scale]


def _window(whole: _Observations, source: HistoryKeys) -> tuple[History, int]:
    """The history between `start` and `end`, and how many of the file's rows it uses."""
    dates, hold = whole.dates, source.gaps == "hold"
    if not len(dates):
        raise InputError("the series has no values.")
    start, end = source.window()
    start, end = dates[0] if start is None else start, dates[-1] if end is None else end
    low, high = int(np.searchsorted(dates, start)), int(np.searchsorted(dates, end, side="right"))
    if hold and low and start <= dates[-1] and dates[low] != start:
        low -= 1
    days, rates = np.maximum(dates[low:high], start), whole.rates[low:high].copy()
    for i in np.flatnonzero((rates < LOWEST) | (rates > HIGHEST))[:1]:
        raise InputError(
            f"{whole.line} {whole.rows[low + i]} gives a rate of {100 * rates[i]:g}%, outside "
            f"{LOWEST:.0%} to {HIGHEST:.0%}. Check it, history.series and history.unit."
        )
    if hold and low < high < len(dates) and days[-1].astype("M8[M]") < end.astype("M8[M]"):
        days, rates = np.append(days, end), np.append(rates, rates[-1])
    if len(days) < 2:
        where = f"only {whole.line} {whole.rows[low]}" if len(days) else f"no {whole.line}"
        advice = " Widen history.start and history.end." if len(dates) > 1 else ""
        raise InputError(
            f"it is too short: {where} has a rate to use, and a history needs at least two. "
            f"The series runs from {dates[0]} to {dates[-1]}.{advice}"
        )
    return History(days, rates, hold), high - low
