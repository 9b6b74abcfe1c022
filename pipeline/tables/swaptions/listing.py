"""A table with a row for each swaption."""

import re
from collections.abc import Callable

from models.parameters import InputError
from pipeline.tables.cells import Cell, Sheet, text
from pipeline.tables.numbers import is_number
from pipeline.tables.swaptions.labels import (
    AWAY,
    EXPIRY,
    LOGNORMAL,
    NORMAL,
    OTHER,
    POINTS,
    TENOR,
    VOLATILITY,
    Entry,
    Table,
    body_of,
    count_figures,
    is_note,
    said,
    times_of,
    wording,
    years_of,
)

VAGUE = re.compile(r"\b(term|maturit\w+)\b")  # whichever of the two the other title is not
FIGURE = re.compile(r"\b(quotes?|implied|value|mid|atmf?)\b|^0( 0+)?(bps?)?$")
DERIVED = re.compile(r"\b(err\w*|rmse|diff\w*|change|chg|spread|weight|id|of vol|volvol)\b")
STRIKE = re.compile(r"\b(strikes?|offset|moneyness)\b")
AT_THE_MONEY = re.compile(r"(atmf?|[-+]?0+([.,]0*)? ?(bps?|%)?)?", re.IGNORECASE)
_TIME = r"(\d+(?:\.\d+)?[a-z]*?)"
_PAIR = re.compile(rf"{_TIME} ?(?:[x×*/_-]|into|(?<=[a-z])) ?{_TIME}", re.IGNORECASE)


def listing_at(sheet: Sheet, top: int) -> Table | None:
    """The table whose header is row `top`, or whose first row it is where there is no header."""
    header = sheet.rows[top]
    is_titled = top > 0 and len(sheet.rows[top - 1]) >= len(header)  # by words that are not known
    if not is_titled and all(len(row) <= len(header) or is_note(row) for row in sheet.rows[top:]):
        if len(header) == 2 and _pair(header[0]) and is_number(header[1]):
            return _table(sheet, top, [0, 0, 1], [""] * 2)
        if len(header) == 3 and all(map(years_of, header[:2])) and is_number(header[2]):
            return _table(sheet, top, [0, 1, 2], [""] * 3)
    start = next((i for i in range(top + 1, len(sheet.rows)) if _has_figures(sheet.rows[i])), 0)
    between = sheet.rows[top + 1 : start]
    if not start or any(EXPIRY.search(said(*row)) or TENOR.search(said(*row)) for row in between):
        return None
    for units in between:
        header = [f"{cell} {wording(units[j : j + 1])}".strip() for j, cell in enumerate(header)]
    times = _times(header, sheet.rows[start : start + 5])
    if not times or len(header) == len(set(times)):  # "expiry, tenor" may also head a matrix
        return None
    return _table(sheet, start, [*times, _figures(sheet, start, header, times)], header)


def _has_figures(row: list[Cell]) -> bool:
    return bool(count_figures(row) or _pair(row[0]))


def _times(header: list[Cell], rows: list[list[Cell]]) -> list[int]:
    """The columns of the expiry and of the tenor: the same twice for names such as 1Yx10Y."""
    titles = {
        j: title
        for j, title in enumerate(map(said, header))
        if any(j < len(row) and years_of(row[j], header[j]) for row in rows)
        and not any(kind.search(title) for kind in (VOLATILITY, OTHER, DERIVED, FIGURE))
    }
    expiry = [j for j, title in titles.items() if EXPIRY.search(title)]
    tenor = [j for j, title in titles.items() if TENOR.search(title) and j not in expiry]
    vague = [j for j, title in titles.items() if VAGUE.search(title) and j not in expiry + tenor]
    expiry = _narrowed(expiry, lambda j: re.search("exp|tenor|term|maturit", titles[j]))
    tenor = _narrowed(tenor, lambda j: re.search("tenor|term|maturit|length", titles[j]))
    columns = (expiry or vague)[:1] + (tenor or vague)[:1]
    if len(set(columns)) == 2:
        return columns
    is_named = any(_is_figure(said(cell)) for cell in header[1:])
    return [j for j, cell in enumerate(rows[0][: len(header)]) if is_named and _pair(cell)][:1] * 2


def _is_figure(title: str) -> bool:
    if DERIVED.search(title):
        return False
    hinted = any(kind.search(title) for kind in (FIGURE, NORMAL, LOGNORMAL, POINTS))
    return bool(VOLATILITY.search(title)) or (hinted and not OTHER.search(title))


def _figures(sheet: Sheet, start: int, header: list[Cell], times: list[int]) -> int:
    titles, rows = [said(cell) for cell in header], range(start, len(sheet.rows))
    found = [j for j, title in enumerate(titles) if j not in times and _is_figure(title)]
    found = [j for j in found if not AWAY.search(text(header[j]))]
    if not found:
        raise InputError("has no column of volatilities at the money. Name it 'volatility'.")
    found = _narrowed(found, lambda j: any(map(is_number, sheet.column(j, rows))))
    found = _narrowed(found, lambda j: not LOGNORMAL.search(titles[j]))
    for kind in NORMAL, VOLATILITY, POINTS, re.compile(r"\b(atmf?|mid|market|mkt)\b"):
        found = [j for j in found if kind.search(titles[j])] or found
    if len(found) > 1:
        names = ", ".join(repr(header[j]) for j in found)
        raise InputError(f"has several columns of volatilities: {names}. Keep one.")
    return found[0]


def _narrowed(found: list[int], fits: Callable[[int], object]) -> list[int]:
    return list(filter(fits, found)) or found


def _pair(cell: Cell) -> tuple[float, float] | None:
    """
    >>> _pair("6Mx10Y"), _pair("1Y5Y"), _pair("2024-06")
    ((0.5, 10.0), (1.0, 5.0), None)
    """
    if not (match := _PAIR.fullmatch(text(cell))) or not re.search("[a-z×]", match[0], re.I):
        return None
    expiry, tenor = map(years_of, match.groups())
    return None if expiry is None or tenor is None else (expiry, tenor)


def _table(sheet: Sheet, start: int, columns: list[int], header: list[Cell]) -> Table:
    below = range(start, len(sheet.rows))
    body = body_of(sheet, below, columns[0])
    notes = [cell for i in sorted(set(below) - set(body)) for cell in sheet.rows[i]]
    rows = _narrowed(body, lambda i: not LOGNORMAL.search(said(wording(sheet.rows[i]))))
    rows, warnings = _at_the_money(sheet, rows, header, columns[2])
    times: list[tuple[float | None, float | None]]
    if columns[0] == columns[1]:
        times = [_pair(cell) or (None, None) for cell in sheet.column(columns[0], rows)]
    else:
        expiries, tenors = (times_of(sheet.column(j, rows), header[j]) for j in columns[:2])
        times = list(zip(expiries, tenors, strict=True))
    entries = []
    for i, (expiry, tenor), cell in zip(rows, times, sheet.column(columns[2], rows), strict=True):
        if expiry is None or tenor is None:
            raise InputError(f"has no expiry and tenor in row {sheet.numbers[i]}.")
        if any(map(is_number, sheet.rows[i][len(header) :])):
            raise InputError(
                f"has more figures in row {sheet.numbers[i]} than its header has titles."
            )
        entries.append(Entry(expiry, tenor, cell, sheet.numbers[i]))
    name = header[columns[1]]
    if VAGUE.fullmatch(said(name)) and all(entry.tenor > entry.expiry for entry in entries):
        warnings += (f"{name!r} is taken as the swap's length, and not as its end from today.",)
    remarks = [c for i in rows for j, c in enumerate(sheet.rows[i]) if j not in columns]
    title = wording([header[columns[2]], *remarks, *notes])
    return Table(entries, title, passed=len(body) - len(rows), warnings=warnings)


def _at_the_money(
    sheet: Sheet, rows: list[int], header: list[Cell], figures: int
) -> tuple[list[int], tuple[str, ...]]:
    """Of a cube, the rows whose strike is ATM or 0. A strike such as 3.5% leaves a doubt."""
    doubts = []
    for j, title in enumerate(map(said, header)):
        if STRIKE.search(title) and j != figures:
            cells = zip(rows, sheet.column(j, rows), strict=True)
            if kept := [i for i, cell in cells if AT_THE_MONEY.fullmatch(text(cell))]:
                return kept, ()
            if re.search("offset|spread|relative|bp", title):
                raise InputError(f"has no quote at the money: {header[j]!r} is nowhere 0.")
            if "atm" not in title + said(header[figures]):
                doubts.append(
                    f"The swaptions are taken to be at the money, whatever {header[j]!r} is."
                )
    return rows, tuple(doubts[:1])
