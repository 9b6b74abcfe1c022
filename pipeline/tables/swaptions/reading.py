"""From a file of swaption volatilities to quotes, and to the sentence that says how."""

import re
from pathlib import Path

import numpy as np

from models.parameters import InputError
from models.rates.swaptions import NOT_NORMAL, Quote, checked
from pipeline.source import Reading, undecided
from pipeline.tables.cells import Cells, read_cells, text
from pipeline.tables.numbers import Numbers, read_numbers, states_percent
from pipeline.tables.packing import about_file
from pipeline.tables.phrases import counted
from pipeline.tables.swaptions.keys import SwaptionKeys
from pipeline.tables.swaptions.labels import (
    AWAY,
    LOGNORMAL,
    NORMAL,
    OTHER,
    POINTS,
    VOLATILITY,
    Table,
    said,
)
from pipeline.tables.swaptions.layout import by_currency, table_in

SCALES = {"bp": 1e4, "percent": 1e2, "decimal": 1.0}
FORM = (
    "It takes columns named expiry, tenor and volatility, or a matrix with expiries such as 6M or "
    "5Y down and tenors across."
)


def read_file(path: str, keys: SwaptionKeys) -> Reading:
    cells = read_cells(path, "swaptions.quotes")
    try:
        sheet, table = _table(cells, keys)
        if _is_lognormal(table):
            raise InputError(f"speaks of lognormal volatilities. {NOT_NORMAL}")
        if keys.rows != "auto" and not table.form:
            raise InputError(f"is no matrix, so swaptions.rows={keys.rows} would be ignored.")
        numbers = read_numbers([entry.cell for entry in table.entries])
        for entry in (table.entries[i] for i in np.flatnonzero(numbers.unreadable)[:1]):
            raise InputError(f"has {text(entry.cell)!r} in row {entry.row}: no volatility.")
        if numbers.missing.all():
            raise InputError(f"has no volatility. {FORM}")
        title = f"{table.title} {Path(path).stem}"
        unit = _unit(numbers, title) if keys.unit == "auto" else keys.unit
        figures = (numbers.values / np.where(numbers.percent, 100, SCALES[unit])).round(14)
        if re.search(r"\b(daily|(per|bps?) day)\b", said(title)) and np.nanmedian(figures) < 15e-4:
            raise InputError("has volatilities for a day. For a year, multiply them by √252.")
        quotes = checked(
            Quote(entry.expiry, entry.tenor, figure)
            for entry, figure in zip(table.entries, figures.tolist(), strict=True)
            if not np.isnan(figure)
        )
    except InputError as error:
        raise about_file("swaptions.quotes", path, error) from None
    summary = (
        f"Read {counted(len(quotes), 'swaption')} from {path}{f' ({sheet})' * bool(sheet)}"
        f"{table.form}: normal volatilities of {1e4 * np.nanmin(figures):.4g} to "
        f"{1e4 * np.nanmax(figures):.4g} bp."
    )
    if not _says_normal(title):
        summary += " The file does not say that they are normal."
    if empty := int(numbers.missing.sum()):
        summary += f" Skipped: {counted(empty, 'empty cell')}."
    if table.passed:
        summary += f" Skipped as lognormal or away from the money: {counted(table.passed, 'row')}."
    return Reading(quotes, cells.checksum, summary, table.warnings)


def _table(cells: Cells, keys: SwaptionKeys) -> tuple[str, Table]:
    """With the name of its sheet."""
    sheets = {sheet.name: sheet for whole in cells.sheets for sheet in by_currency(whole)}
    if keys.sheet not in (None, *sheets):
        names = ", ".join(sheets)
        raise InputError(f"has no sheet {keys.sheet}{f', only {names}' * bool(names)}.")
    found: dict[str, Table | InputError] = {}
    for name in [keys.sheet] if keys.sheet else sheets:
        try:
            if table := table_in(sheets[name], keys.rows):
                found[name] = table
        except InputError as error:  # which matters only if this is the sheet
            found[name] = error
    if not found:
        raise InputError(f"has no table of swaptions. {FORM}")
    likely = [
        n for n, own in found.items() if isinstance(own, InputError) or not _is_lognormal(own)
    ]
    if len(likely) > 1:
        choices = (f"swaptions.sheet={name}" for name in likely)
        raise undecided("has several sets of quotes that may be the swaptions. Say which", *choices)
    if isinstance(chosen := found[name := (likely or list(found))[0]], InputError):
        raise chosen
    return name, chosen


def _is_lognormal(table: Table) -> bool:
    return bool(LOGNORMAL.search(title := said(table.title))) and not NORMAL.search(title)


def _says_normal(title: str) -> bool:
    return bool(NORMAL.search(said(title)) or POINTS.search(said(title)))


def _unit(numbers: Numbers, title: str) -> str:
    """That of the figures without a sign. Their size decides where nothing else is likely."""
    bare = numbers.values[~numbers.percent & ~numbers.missing]
    figures = bare if len(bare) else numbers.values[~numbers.missing]
    typical, words = float(np.median(figures)), said(title)
    unit = "percent" if not len(bare) or 0.05 <= typical < 5 else "bp" if typical > 1 else "decimal"
    points = typical * 1e4 / SCALES[unit]
    stated = "bp" if POINTS.search(words) else "percent" if states_percent(title) else unit
    if LOGNORMAL.search(words):
        doubt = "speaks of lognormal volatilities, in its text or its name"
    elif away := AWAY.search(title):
        doubt = f"speaks of {away[0]!r}, which may be away from the money"
    elif (other := OTHER.search(words)) and not (VOLATILITY.search(words) or NORMAL.search(words)):
        doubt = f"speaks of {other[0]!r}, and not of volatilities"
    elif not len(bare):
        return unit
    elif unit not in (stated, "decimal"):
        doubt = f"has figures such as {typical:g}, and a title that says {stated}"
    elif not _says_normal(title) and _may_be_other(points, figures.max() / (typical or 1), unit):
        doubt = f"has figures such as {typical:g}, which may be lognormal, or rates"
    elif points < 12:
        doubt = f"has figures such as {typical:g}, which may be for a day and not for a year"
    else:
        return unit
    raise undecided(
        f"{doubt}. {NOT_NORMAL} If they are normal, at the money and yearly, give their unit",
        f"swaptions.unit={unit}",
    )


def _may_be_other(points: float, peak: float, unit: str) -> bool:
    """Lognormal volatilities pass 60% only where rates are near 0, and then peak far above their
    median. None is as small as a normal one in decimals. Above 200 bp, swap rates are likelier."""
    return points > 200 or (unit != "decimal" and (points <= 60 or peak > 2))
