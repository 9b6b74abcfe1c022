"""From a series' observations to a `History`: its window and its unit."""

from dataclasses import dataclass
from functools import lru_cache
from importlib.resources import files
from pathlib import Path

import numpy as np

from models.parameters import LOWEST_RATE, InputError
from models.rates.history import History
from pipeline.source import Reading, Source, prefixed, undecided
from pipeline.tables.cells import read_cells, remembered
from pipeline.tables.choice import shortened
from pipeline.tables.dates import spelling
from pipeline.tables.history_keys import HistoryKeys
from pipeline.tables.keys import GIVEN_SCALES, SCALE_NAMES
from pipeline.tables.numbers import as_rates, rate_scale, states_percent, unit_changes
from pipeline.tables.observations import Observations, observe, place

EXAMPLE = files("conf") / "examples" / "synthetic_history.csv"
LOWEST, HIGHEST = LOWEST_RATE, 1.0  # beyond these, a figure is an amount or a code for "missing"

_observations = lru_cache(maxsize=2)(observe)  # a sweep over windows reads one series


@dataclass(frozen=True)
class HistoryFile(HistoryKeys, Source):
    def read(self) -> Reading:
        return _read(self)


@dataclass(frozen=True)
class OptionalHistory(HistoryFile):
    optional = True

    def read(self) -> Reading:
        if self.path is not None:
            return _read(self)
        if self != OptionalHistory():
            raise InputError(
                "The keys of history would be ignored without a file. "
                "Example: history.path=MORTGAGE30US.csv"
            )
        return Reading(None, "", "")


def _read(source: HistoryKeys) -> Reading:
    path = str(EXAMPLE) if source.path is None else source.path
    cells = read_cells(path, "history.path")
    series = None if source.series is None else str(source.series)
    try:
        whole = _observations(cells, series, source.dates)
        history, used, unit = _window(whole, source)
    except InputError as error:
        name = "The example history" if source.path is None else f"history.path={path}"
        raise prefixed(f"{name}: ", error) from None
    skipped = whole.skipped | {"outside the window": len(whole.dates) - used}
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in skipped.items() if count)
    summary = (
        f"{'The synthetic example history' if source.path is None else Path(path).name}: "
        f'series "{shortened(whole.series.name)}" in {unit}{whole.order_note}, '
        f"from {history.dates[0]} to {history.dates[-1]}. "
        f"{used:,} {whole.series.table.line}s used, {sum(skipped.values()):,} skipped"
        f"{f' ({reasons})' if reasons else ''}."
        f"{' Each rate holds until the next.' if history.hold else ''}"
    )
    return Reading(history, cells.checksum, summary)


def forget() -> None:
    """Drop what is remembered of files and of dates, so that the next reading starts afresh."""
    for memory in (remembered, _observations, spelling):
        memory.cache_clear()


def _window(whole: Observations, source: HistoryKeys) -> tuple[History, int, str]:
    """The history between `start` and `end`, how many of the file's rows it uses, and its unit."""
    dates, hold, line = whole.dates, source.gaps == "hold", whole.series.table.line
    start, end = source.window()
    low = 0 if start is None else int(np.searchsorted(dates, start))
    high = len(dates) if end is None else int(np.searchsorted(dates, end, side="right"))
    held = hold and 0 < low < len(dates) and dates[low] != start
    low -= held
    since = dates[low] if held else start
    for fault in whole.faults:
        if (since is None or fault.last >= since) and (end is None or fault.first <= end):
            raise InputError(fault.message)
    if not len(dates):
        raise InputError("the series has no values.")

    numbers = whole.numbers.take(slice(low, high))
    scale = GIVEN_SCALES.get(source.unit) or _scale(whole, low, high)
    days = dates[low:high] if start is None else np.maximum(dates[low:high], start)
    rates = as_rates(numbers, scale)
    for i in np.flatnonzero((rates < LOWEST) | (rates > HIGHEST))[:1]:
        raise InputError(
            f"{place(whole.series, whole.rows[low + i])} gives a rate of {100 * rates[i]:g}%, "
            f"outside {LOWEST:.0%} to {HIGHEST:.0%}. Check it, history.series and history.unit."
        )
    is_cut = hold and low < high < len(dates)
    if is_cut and end is not None and days[-1].astype("M8[M]") < end.astype("M8[M]"):
        days, rates = np.append(days, end), np.append(rates, rates[-1])
    if len(days) < 2:
        where = f"only {place(whole.series, whole.rows[low])}" if len(days) else f"no {line}"
        advice = " Widen history.start and history.end." if len(dates) > 1 else ""
        raise InputError(
            f"it is too short: {where} has a rate to use, and a history needs at least two. "
            f"The series runs from {dates[0]} to {dates[-1]}.{advice}"
        )
    unit = SCALE_NAMES[100.0 if numbers.percent.all() else scale]
    return History(days, rates, hold), high - low, unit


def _scale(whole: Observations, low: int, high: int) -> float:
    """The unit of the window, judged by all the figures that are in the same unit."""
    series, values = whole.series, whole.numbers.values
    above = series.table.sheet.rows[: min(series.rows[0], 50)]
    title = " ".join(str(row[0]) for row in above if len(row) == 1)
    header = series.name + " percent" * states_percent(title)
    changes = unit_changes(whole.numbers, states_percent(header))
    for at in (at for at in changes if low < at < high):
        raise undecided(
            f"its unit seems to change in {place(series, whole.rows[at])}, where the rate goes "
            f"from {values[at - 1]:g} to {values[at]:g}. Write the series in one unit, or use one "
            "side of the change. If the jump is real, give history.unit. The sides are",
            f"history.start={whole.dates[at]}",
            f"history.end={whole.dates[at - 1]}",
        )
    first = max((at for at in changes if at <= low), default=0)
    numbers = whole.numbers.take(
        slice(first, min((at for at in changes if at > low), default=None))
    )
    scale = rate_scale(numbers, header)
    if scale is None:
        i = first + int(np.argmax(np.where(numbers.percent, 0, abs(numbers.values))))
        raise undecided(
            f"{values[i]:g} in {place(series, whole.rows[i])} may be {values[i]:g}% or "
            f"{100 * values[i]:g}%. Say which",
            "history.unit=percent",
            "history.unit=decimal",
        )
    return scale
