"""A zero curve from a user's file: tenors down a column or across a row, and their rates."""

import re

import numpy as np

from models.parameters import InputError
from models.rates.zero_curve import Curve, check_curve
from pipeline.source import Reading
from pipeline.tables.book_names import is_total
from pipeline.tables.cells import Cell, Percent, Sheet, read_cells
from pipeline.tables.numbers import as_rates, is_number, rate_scale, read_numbers
from pipeline.tables.phrases import counted, first_few
from pipeline.tables.terms import UNITS, plain, stated_months, stated_unit, words

_TENOR = re.compile(r"tenor|maturit|\bterm\b|looptijd|laufzeit|echeance|duree|^t$|^time|^ttm$")
_RATE = re.compile(r"zero|spot|rate|yield|rente|zins|rendite|taux|per ?cent")
_OTHER = re.compile(r"discount|disconto|diskont|\bdf\b|forward|\bfwd\b|\bpar\b|price")
_FORM = "It takes a column of tenors, such as 0.5, 6M or 10Y, and one of zero rates, such as 3.2%."

Line = tuple[str, list[Cell]]  # where it stands in the file, and its cells


def read_curve(path: str) -> Reading:
    """The pairs of years and zero rate that `rates.curve` takes, shortest first."""
    cells = read_cells(path, "rates.curve")
    sheets = [sheet for sheet in cells.sheets if any(_figures(row) > 1 for row in sheet.rows)]
    try:
        if len(sheets) > 1:
            names = ", ".join(sheet.name for sheet in sheets)
            raise InputError(f"has figures on the sheets {names}. Save the curve's sheet alone.")
        curve, remarks = _pairs(_lines((sheets or cells.sheets)[0]))
    except InputError as error:
        raise InputError(f"rates.curve={path} {error}") from None
    try:
        check_curve(curve)
    except InputError as error:
        raise InputError(f"In {path}: {error}") from None
    ends = [f"{100 * rate:.6g}% at {years:.4g}Y" for years, rate in (curve[0], curve[-1])]
    summary = (
        f"Read {counted(len(curve), 'continuously compounded zero rate')} from {path}: "
        f"{' to '.join(dict.fromkeys(ends))}.{remarks}"
    )
    return Reading(curve, cells.checksum, summary)


def _is_figure(cell: Cell) -> bool:
    return is_number(cell) or stated_months(cell) is not None


def _figures(row: list[Cell]) -> int:
    return sum(map(_is_figure, row))


def _names_tenors(cell: Cell) -> bool:
    name = " ".join(words(cell))
    if _is_figure(cell) or _RATE.search(name):
        return False
    return bool(_TENOR.search(name) or stated_unit(cell))


def _lines(sheet: Sheet) -> list[Line]:
    """The table with a tenor in each line: its rows, or its columns if the tenors run across."""
    full = [row for row in sheet.rows if _figures(row) > 1]
    top: list[Cell] = full[0] if full else [""]
    marked = sum(stated_months(cell) is not None for cell in top)
    percent = any(isinstance(cell, Percent) or "%" in str(cell) for cell in top)
    two_rows = len(full) == 2 and not (marked or percent)
    if marked > 1 or (two_rows and (_figures(top) > 2 or _names_tenors(top[0]))):
        if len(full) > 2 and sum(bool(_RATE.search(plain(row[0]))) for row in full[1:]) == 0:
            raise InputError(
                f"has {len(full) - 1} rows of rates under its tenors. Keep the one that you mean."
            )
        turned = Sheet("", full, [])
        width = max(map(len, full))
        return [(f"column {i + 1}", turned.column(i, range(len(full)))) for i in range(width)]
    rows = map(_with_unit, sheet.rows)
    return [(f"row {n}", row) for n, row in zip(sheet.numbers, rows, strict=True)]


def _with_unit(row: list[Cell]) -> list[Cell]:
    """A tenor's unit may have a column of its own: 6 | M."""
    j = next((j for j, cell in enumerate(row) if is_number(cell)), len(row))
    if plain(unit := _at(row, j + 1)) in UNITS:
        return [*row[:j], f"{row[j]} {unit}", "", *row[j + 2 :]]
    return row


def _at(row: list[Cell], index: int) -> Cell:
    return row[index] if index < len(row) else ""


def _columns(lines: list[Line]) -> tuple[list[Cell], int, int]:
    """The header, the column of tenors and that of rates."""
    full = [i for i, (_, row) in enumerate(lines) if _figures(row) > 1]
    if not full:
        raise InputError(f"has no tenor with a rate. {_FORM}")
    rows = [lines[i][1] for i in full]
    filled = [
        j
        for j in range(max(map(len, rows)))
        if 2 * sum(_is_figure(_at(row, j)) for row in rows) >= len(rows)
    ]
    above = [row for _, row in lines[: full[0]] if len(row) > 1 and not _figures(row)]
    header = above[-1] if above else []
    counter = all(row[0] in (n, str(n)) for n, row in enumerate(rows))  # 0, 1, 2
    if counter and len(filled) > 2 and _at(header, 0) == "":
        filled = filled[1:]
    tenors = [j for j in filled if any(stated_months(_at(row, j)) is not None for row in rows)]
    tenors += [j for j in filled if _names_tenors(_at(header, j))]
    names = {j: " ".join(words(_at(header, j))) for j in filled}
    tenors = tenors or [j for j in filled if not _RATE.search(names[j])][:1]
    rates = [j for j in filled if j not in tenors and not _OTHER.search(names[j])]
    for pattern in (_RATE, re.compile("zero|spot")):
        rates = [j for j in rates if pattern.search(names[j])] or rates
    if not tenors or len(rates) != 1:
        titles = f" among {', '.join(map(str, filter(None, header)))}" if any(header) else ""
        count = f"{len(rates)} series that may be" if rates else "no tenors with"
        raise InputError(f"has {count} zero rates{titles}. {_FORM} Keep only those.")
    return header, tenors[0], rates[0]


def _pairs(lines: list[Line]) -> tuple[Curve, str]:
    header, tenor, rate = _columns(lines)
    points, skipped, begun = [], [], False
    for where, row in lines:
        label = _at(row, tenor)
        begun |= row is header or _is_figure(label)
        if "".join(words(label)) in ("on", "overnight"):
            label = "1D"
        if _is_figure(label):
            points.append((where, label, _at(row, rate)))
        elif begun and is_number(_at(row, rate)) and not is_total(row[0]):
            raise InputError(f"has {str(label)!r} in {where}, which is no tenor. {_FORM}")
        elif row is not header:
            skipped.append(where)
    places, labels, quotes = zip(*points, strict=True)

    bare, numbers = read_numbers(labels), read_numbers(quotes)
    unit = stated_unit(_at(header, tenor)) or 12
    months = np.array([stated_months(label) for label in labels], dtype=float)
    years = np.where(np.isnan(months), bare.values * (unit / 12), months / 12)
    bad = bare.percent | ~((years >= 0) & (years <= 100))
    faults = [
        f"{places[i]}: {str(labels[i])!r} is no tenor from 0 to 100 years (write months as 360M)"
        for i in np.flatnonzero(bad)
    ] + [f"{places[i]}: {str(quotes[i])!r} is no rate" for i in np.flatnonzero(numbers.unreadable)]
    if faults:
        raise InputError(f"has bad cells: {'; '.join(faults[:50])}. {_FORM}")
    falling = numbers.values[np.argsort(years)]
    unnamed = not (_RATE.search(plain(_at(header, rate))) or numbers.percent.any())
    if unnamed and 0.9 < falling[0] <= 1 and falling[-1] > 0 and (np.diff(falling) < 0).all():
        raise InputError(
            "has figures that fall from about 1, as discount factors do. If they are zero rates, "
            "write each with a % sign."
        )
    scale = rate_scale(numbers, str(_at(header, rate)))
    if scale is None:
        raise InputError(
            f"has rates such as {np.nanmax(numbers.values):g}, which may be percentages or "
            "decimals. Write each with a % sign, as in 0.3%."
        )

    curve: dict[float, tuple[float, str]] = {}
    rates = as_rates(numbers, scale).tolist()
    for where, time, value in zip(places, years.tolist(), rates, strict=True):
        if np.isnan(value):
            skipped.append(f"{where} (no rate)")
        elif curve.setdefault(time, (value, where))[0] != value:
            raise InputError(
                f"has two rates for {time:.4g}Y, in {curve[time][1]} and {where}. Keep one."
            )
    remarks = f" Skipped: {first_few(skipped)}." if skipped else ""
    return tuple((time, curve[time][0]) for time in sorted(curve)), remarks
