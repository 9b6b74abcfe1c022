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
from pipeline.tables.swaptions.layout import LOGNORMAL, NORMAL, Table, said, table_in

SCALES = {"bp": 1e4, "percent": 1e2, "decimal": 1.0}
FORM = (
    "It takes columns named expiry, tenor and volatility, or a matrix with expiries such as 6M or "
    "5Y down and tenors across."
)


def read_file(path: str, keys: SwaptionKeys) -> Reading:
    cells = read_cells(path, "swaptions.quotes")
    try:
        table = _table(cells, keys)
        title = f"{table.title} {Path(path).stem}"
        if _is_lognormal(table.title) or (_is_lognormal(title) and keys.unit == "auto"):
            raise InputError(f"speaks of lognormal volatilities. {NOT_NORMAL}")
        numbers = read_numbers([entry.cell for entry in table.entries])
        for entry in (table.entries[i] for i in np.flatnonzero(numbers.unreadable)[:1]):
            raise InputError(f"has {text(entry.cell)!r} in row {entry.row}: no volatility.")
        if numbers.missing.all():
            raise InputError(f"has no volatility. {FORM}")
        unit = _unit(numbers, title) if keys.unit == "auto" else keys.unit
        figures = (numbers.values / np.where(numbers.percent, 100, SCALES[unit])).round(14)
        quotes = checked(
            Quote(entry.expiry, entry.tenor, figure)
            for entry, figure in zip(table.entries, figures.tolist(), strict=True)
            if not np.isnan(figure)
        )
    except InputError as error:
        raise about_file("swaptions.quotes", path, error) from None
    summary = (
        f"Read {counted(len(quotes), 'swaption')} from {path}{table.form}: normal volatilities "
        f"of {1e4 * np.nanmin(figures):.4g} to {1e4 * np.nanmax(figures):.4g} bp."
    )
    if empty := int(numbers.missing.sum()):
        summary += f" Skipped: {counted(empty, 'empty cell')}."
    return Reading(quotes, cells.checksum, summary)


def _table(cells: Cells, keys: SwaptionKeys) -> Table:
    sheets = [sheet for sheet in cells.sheets if keys.sheet in (None, sheet.name)]
    if not sheets:
        names = ", ".join(sheet.name for sheet in cells.sheets)
        raise InputError(f"has no sheet {keys.sheet}{f', only {names}' * bool(names)}.")
    found = {sheet.name: table for sheet in sheets if (table := table_in(sheet, keys.rows))}
    found = {name: own for name, own in found.items() if not _is_lognormal(own.title)} or found
    if not found:
        raise InputError(f"has no table of swaptions. {FORM}")
    if len(found) > 1:
        choices = (f"swaptions.sheet={name}" for name in found)
        raise undecided("has several sheets that may hold the swaptions. Say which", *choices)
    return found.popitem()[1]


def _is_lognormal(title: str) -> bool:
    return bool(LOGNORMAL.search(said(title)))


def _unit(numbers: Numbers, title: str) -> str:
    """That of the figures without a sign. Their size decides where no lognormal one is likely."""
    bare = numbers.values[~numbers.percent & ~numbers.missing]
    if not len(bare):
        return "percent"
    typical, is_normal = float(np.median(bare)), bool(NORMAL.search(said(title)))
    in_points = re.search(r"\b(bps?|bpvols?|basis points?)\b", said(title))
    in_percent = states_percent(title) and not in_points
    if re.search(r"\b(daily|per day|bps? day)\b", said(title)) and 1 < typical < 20:
        raise InputError("has volatilities for a day, and takes them for a year: multiply by √252.")
    if typical < 0.05:
        return "decimal"
    if typical < 3 and (is_normal or in_percent or typical > 0.6):
        return "percent"
    if typical >= 3 and not in_percent and (is_normal or typical > 60):
        return "bp"
    raise undecided(
        f"has figures such as {typical:g}, which may be lognormal. {NOT_NORMAL} If they are "
        "normal, give their unit",
        f"swaptions.unit={'bp' if typical >= 3 else 'percent'}",
    )
