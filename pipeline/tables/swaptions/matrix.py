"""A matrix of expiries by tenors."""

import re

from models.parameters import InputError
from pipeline.source import undecided
from pipeline.tables.cells import Cell, Sheet, text
from pipeline.tables.numbers import is_number
from pipeline.tables.swaptions.labels import (
    EXPIRY,
    TENOR,
    Entry,
    Table,
    body_of,
    is_note,
    said,
    times_of,
    wording,
    years_of,
)

ROWS = "swaptions.rows=expiry", "swaptions.rows=tenor"


def matrix_at(sheet: Sheet, top: int, rows: str) -> Table | None:
    """The matrix whose header is row `top`, if it is one. `rows` is the key of that name."""
    header = sheet.rows[top]
    below = range(top + 1, len(sheet.rows))
    if not (first := next((sheet.rows[i] for i in below if not is_note(sheet.rows[i])), None)):
        return None
    if years_of(header[0]) and len(first) == len(header) + 1:
        header = ["", *header]  # R writes no corner
    elif top == 0 and is_number(header[0]) and not text(header[0]).strip("0.,"):
        header = ["", *header[1:]]  # an array of numbers has 0 there
    columns = [j for j, cell in enumerate(header) if years_of(cell)]
    if not columns or (side := _side(header, first, columns)) is None:
        return None
    others = [text(cell) for j, cell in enumerate(header) if j not in [side, *columns]]
    if is_number(header[side]) or any(re.match(r"[-+]?\d", title) for title in others):
        return None
    names = _names(sheet, top, header[side], columns[0])
    across = times_of([header[j] for j in columns], names[1])
    body = body_of(sheet, below, side)
    labels, entries = sheet.column(side, body), []
    for i, label, down in zip(body, labels, times_of(labels, names[0]), strict=True):
        row, number = sheet.rows[i], sheet.numbers[i]
        if down is None:
            raise InputError(
                f"has {text(label)!r} in row {number}, which is no time. Keep one matrix, with "
                "nothing but volatilities."
            )
        if any(is_number(c) for j, c in enumerate(row) if j > side and not any(header[j : j + 1])):
            raise InputError(f"has a figure in row {number} that has no time above it.")
        cells = (row[j] if j < len(row) else "" for j in columns)
        entries += [Entry(down, t or 0.0, c, number) for t, c in zip(across, cells, strict=True)]
    if rows == "auto":
        _check_no_strikes(header, entries, names[1])
    title = wording(cell for row in sheet.rows[top:] for cell in row)
    if rows == "tenor" or (rows == "auto" and _is_turned(entries, *map(said, names))):
        entries = [entry._replace(expiry=entry.tenor, tenor=entry.expiry) for entry in entries]
        return Table(entries, title, ", with tenors down and expiries across")
    return Table(entries, title, ", with expiries down and tenors across")


def _side(header: list[Cell], first: list[Cell], columns: list[int]) -> int | None:
    """The column that labels the rows. In Parquet, pandas puts it last."""
    found = [
        j for j, cell in enumerate(first[: len(header)]) if j not in columns and years_of(cell)
    ]
    named = [j for j in found if EXPIRY.search(said(header[j])) or TENOR.search(said(header[j]))]
    beside = [j for j in found if j < columns[0] or "index level" in said(header[j])]
    return next(iter(named + beside[::-1]), None)


def _names(sheet: Sheet, top: int, corner: Cell, start: int) -> tuple[str, str]:
    """What is said of the rows, and what of the columns, which begin at `start`."""
    below, above = sheet.rows[top + 1], sheet.rows[top - 1] if top else []
    if len(below) == 1 and re.fullmatch(f"{EXPIRY.pattern}|{TENOR.pattern}", said(*below)):
        return text(below[0]), text(corner)  # as pandas writes a pivot table
    name = re.sub(r"\d+[ -]?[a-zA-Z]+", "", text(corner))  # "6 month Euribor" gives no unit
    down, *across = re.split(r"[\\/|×]| x | by | vs\.? ", name, maxsplit=1)
    if 0 < len(said(over := wording(above[start:])).split()) <= 3:
        return down or wording(above[:start]), " ".join([*across, over])
    return down, " ".join(across)


def _check_no_strikes(header: list[Cell], entries: list[Entry], across: str) -> None:
    """A smile looks like a matrix, but for its heads: 1.5, 2, 2.5."""
    halves = {entry.tenor for entry in entries if entry.tenor > 1 and entry.tenor % 1}
    named = re.search(r"\b(strikes?|moneyness)\b", said(across)) or "ATM" in header[1:]
    if any(map(is_number, header)) and (len(halves) > 1 or named):
        raise undecided(
            "may have strikes across, and the fit takes quotes at the money. If those are times, "
            "say what the rows are",
            *ROWS,
        )


def _is_turned(entries: list[Entry], down: str, across: str) -> bool:
    """Expiries run down, unless the names or times of under a year give cause for doubt."""
    shortest_down = min(entry.expiry for entry in entries)
    shortest_across = min(entry.tenor for entry in entries)
    expiry, tenor = EXPIRY.search(down), TENOR.search(down)
    tenor_first = tenor and (not expiry or tenor.start() < expiry.start())
    named = bool(tenor_first or (not expiry and EXPIRY.search(across)))
    if shortest_down < min(1, shortest_across) and not EXPIRY.search(across):
        return False
    if named != (shortest_across < min(1, shortest_down)):
        raise undecided(
            "may have its expiries down the rows or across them. Say what the rows are", *ROWS
        )
    return named
