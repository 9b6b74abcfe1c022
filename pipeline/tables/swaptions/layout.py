"""Where a sheet has its swaptions: a row for each, or a matrix of expiries by tenors."""

import re
from typing import NamedTuple

from models.parameters import InputError
from pipeline.source import undecided
from pipeline.tables.cells import Cell, Percent, Sheet, text
from pipeline.tables.numbers import is_missing, is_number, read_numbers
from pipeline.tables.terms import stated_months, stated_unit, words

TOP = 50  # rows in which a header is looked for
EXPIRY = re.compile(r"\b(exp\w*|opt\w*|exercise|start)\b")
TENOR = re.compile(r"\b(tenors?|swaps?|underlying|tails?|length)\b")
VAGUE = re.compile(r"\b(term|maturit\w+)\b")  # whichever of the two the other title is not
VOLATILITY = re.compile(r"\b(\w*vols?|volatilit\w+|iv|sigma|quotes?|value|mid|atm|bps?)\b")
LOGNORMAL = re.compile(r"\b(log ?normal\w*|black|s?ln ?vols?|shifted|blackvols?)\b")
NORMAL = re.compile(r"(?<!log )\b(normal\w*|bachelier|nvols?|bps?|bpvols?|basis points?)\b")
_PAIR = re.compile(r"(\d+[a-z]*) ?(?:[x×*/_-]|into|(?<=[a-z])) ?(\d+[a-z]*)", re.IGNORECASE)


class Entry(NamedTuple):
    expiry: float
    tenor: float
    cell: Cell
    row: int  # in the file


class Table(NamedTuple):
    entries: list[Entry]
    title: str  # all that is said of the figures
    form: str


def said(*cells: Cell) -> str:
    return " ".join(word for cell in cells for word in words(cell))


def years_of(cell: Cell, header: Cell = "") -> float | None:
    """A bare number is in years, unless its header has another unit.

    >>> years_of("18M"), years_of(6, "Expiry (months)"), years_of("ATM")
    (1.5, 0.5, None)
    """
    if (months := stated_months(cell)) is not None:
        return months / 12
    if isinstance(cell, Percent) or not is_number(cell):
        return None
    number = read_numbers([cell])
    return None if number.percent[0] else float(number.values[0]) * (stated_unit(header) or 12) / 12


def table_in(sheet: Sheet, rows: str) -> Table | None:
    """`rows` is the key of that name."""
    for top, header in enumerate(sheet.rows[:TOP]):
        if len(header) > 1 and (table := _listed(sheet, top) or _matrix(sheet, top, rows)):
            above = [cell for row in sheet.rows[:top] for cell in row]
            return table._replace(title=" ".join(map(text, [table.title, sheet.name, *above])))
    return None


def _listed(sheet: Sheet, top: int) -> Table | None:
    header, below = sheet.rows[top], range(top + 1, len(sheet.rows))
    if len(header) == 2 and _pair(header[0]) and is_number(header[1]):
        return _entries(sheet, range(top, len(sheet.rows)), [0, 0, 1], [""] * 2)
    if len(header) == 3 and None not in map(years_of, header[:2]) and is_number(header[2]):
        if all(len(sheet.rows[i]) <= 3 for i in below):
            return _entries(sheet, range(top, len(sheet.rows)), [0, 1, 2], [""] * 3)
        return None
    if not below or any(years_of(cell) is not None for cell in header[1:]):
        return None
    titles, first = [said(cell) for cell in header], sheet.rows[top + 1]
    times = [j for j, cell in enumerate(first[: len(header)]) if years_of(cell) is not None]
    values = [j for j, title in enumerate(titles) if VOLATILITY.search(title) or _has_kind(title)]
    expiry = [j for j in times if EXPIRY.search(titles[j]) and j not in values]
    tenor = [j for j in times if TENOR.search(titles[j]) and j not in expiry + values]
    vague = [j for j in times if VAGUE.search(titles[j]) and j not in expiry + tenor]
    columns = (expiry or vague)[:1] + (tenor or vague)[:1]
    if len(set(columns)) < 2:
        columns = [j for j, cell in enumerate(first) if _pair(cell)][:1] * 2
    values = [j for j in values if j not in columns and any(map(is_number, sheet.column(j, below)))]
    if not columns or not values:
        return None
    for fits in NORMAL.search, lambda title: not LOGNORMAL.search(title), re.compile("mid").search:
        values = [j for j in values if fits(titles[j])] or values
    if len(values) > 1:
        names = ", ".join(repr(header[j]) for j in values)
        raise InputError(f"has several columns of volatilities: {names}. Keep one.")
    return _entries(sheet, below, columns + values, header)


def _has_kind(title: str) -> bool:
    return bool(NORMAL.search(title) or LOGNORMAL.search(title))


def _pair(cell: Cell) -> tuple[float, float] | None:
    """
    >>> _pair("6Mx10Y"), _pair("1Y5Y"), _pair("2024-06")
    ((0.5, 10.0), (1.0, 5.0), None)
    """
    if not (match := _PAIR.fullmatch(text(cell))) or not re.search("[a-z×]", match[0], re.I):
        return None
    expiry, tenor = map(years_of, match.groups())
    return None if expiry is None or tenor is None else (expiry, tenor)


def _entries(sheet: Sheet, rows: range, columns: list[int], header: list[Cell]) -> Table:
    entries, kinds = [], set()
    for i, *cells in zip(rows, *(sheet.column(j, rows) for j in columns), strict=True):
        times = [years_of(cell, header[j]) for cell, j in zip(cells[:2], columns, strict=False)]
        expiry, tenor = (_pair(cells[0]) or (None, None)) if columns[0] == columns[1] else times
        if expiry is not None and tenor is not None:
            entries.append(Entry(expiry, tenor, cells[2], sheet.numbers[i]))
            kinds |= {text(c) for c in sheet.rows[i] if isinstance(c, str) and _has_kind(said(c))}
        elif not _is_note(sheet.rows[i]):
            raise InputError(f"has no expiry and tenor in row {sheet.numbers[i]}.")
    return Table(entries, " ".join([text(header[columns[2]]), *kinds]), "")


def _matrix(sheet: Sheet, top: int, rows: str) -> Table | None:
    header, body = sheet.rows[top], range(top + 1, len(sheet.rows))
    if body and years_of(header[0]) is not None and len(sheet.rows[top + 1]) == len(header) + 1:
        header = ["", *header]  # R writes no corner
    side = next((j for j, cell in enumerate(header[1:]) if years_of(cell) is not None), None)
    if side is None or not body:
        return None
    corner = header[side]
    across = [years_of(cell, corner) for cell in header[side + 1 :]]
    if None in across or all(years_of(cell) is None for cell in sheet.column(side, body[:2])):
        return None
    entries, notes = [], [cell for cell in header[: side + 1] if isinstance(cell, str)]
    for i, label in zip(body, sheet.column(side, body), strict=True):
        cells, number = sheet.rows[i][side + 1 :], sheet.numbers[i]
        if (down := years_of(label, corner)) is None:
            if not _is_note(sheet.rows[i]):
                raise InputError(f"has {text(label)!r} in row {number}, which is no time.")
        elif len(cells) > len(across):
            raise InputError(f"has more cells in row {number} than in its header.")
        else:
            cells += [""] * (len(across) - len(cells))
            entries += [
                Entry(down, t or 0.0, c, number) for t, c in zip(across, cells, strict=True)
            ]
    if _is_turned(entries, said(corner), rows):
        entries = [entry._replace(expiry=entry.tenor, tenor=entry.expiry) for entry in entries]
        return Table(entries, " ".join(notes), ", with tenors down and expiries across")
    return Table(entries, " ".join(notes), ", with expiries down and tenors across")


def _is_turned(entries: list[Entry], corner: str, rows: str) -> bool:
    """Expiries run down, unless the corner or times of under a year give cause for doubt."""
    if rows != "auto":
        return rows == "tenor"
    expiry, tenor = EXPIRY.search(corner), TENOR.search(corner)
    short_down = any(entry.expiry < 1 for entry in entries)
    short_across = any(entry.tenor < 1 for entry in entries)
    tenor_first = tenor and (not expiry or tenor.start() < expiry.start())
    if tenor_first and short_across and not short_down:
        return True
    if (short_across or tenor_first) and not short_down:
        raise undecided(
            "may have its expiries down the rows or across them. Say what the rows are",
            "swaptions.rows=expiry",
            "swaptions.rows=tenor",
        )
    return False


def _is_note(row: list[Cell]) -> bool:
    filled = [cell for cell in row if not is_missing(cell)]
    return not any(is_number(cell) or stated_months(cell) for cell in filled)
