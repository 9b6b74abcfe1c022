"""Where a book's loans stand in a file: the sheet, the header, the columns and the rows."""

import re
from dataclasses import dataclass
from functools import cache
from itertools import zip_longest

import numpy as np

from models.parameters import InputError
from pipeline.tables.book_keys import COLUMNS, BookKeys
from pipeline.tables.book_names import (
    FIELDS,
    field_of,
    is_statistic,
    is_total,
    kind_of,
    stem,
    tells_of_age,
    tells_of_reset,
)
from pipeline.tables.cells import Cell, Sheet
from pipeline.tables.dates import spelling
from pipeline.tables.numbers import is_missing, is_number, read_numbers
from pipeline.tables.terms import stated_months, stated_unit, words

REQUIRED = FIELDS[:-2]
MAX_PREAMBLE = 2_000  # rows
SAMPLE = 200  # rows whose cells help to tell what a column is


@dataclass(frozen=True)
class Layout:
    sheet: Sheet
    header: list[str]
    columns: dict[str, int]  # by field
    loans: list[int]  # positions in the sheet's rows
    kinds: list[str]  # of each loan; empty where unknown
    skipped: dict[str, list[int]]  # row numbers, by cause

    def cells(self, field: str) -> list[Cell]:
        return self.sheet.column(self.columns[field], self.loans)

    def title(self, field: str) -> str:
        return self.header[self.columns[field]]


def text(cell: Cell) -> str:
    """A spreadsheet keeps the id 1001 as 1001.0."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def find_layout(sheets: tuple[Sheet, ...], source: BookKeys) -> Layout:
    """Raise an `InputError` that completes "book.path=FILE …"."""
    found = [(*_header_row(sheet, source), sheet) for sheet in sheets]
    found = [(score, top, s) for score, top, s in found if s.rows[top + 1 :]] or found
    whole = [sheet.name for score, _, sheet in found if score == len(REQUIRED)]
    if len(whole) > 1:
        raise InputError(
            f"has loans on the sheets {', '.join(whole)}. Put the book on one sheet, and save it "
            "without the others."
        )
    _, top, sheet = max(found, key=lambda candidate: candidate[0])
    header, first = _header(sheet, top)
    body = range(first, min(first + SAMPLE, len(sheet.rows)))
    below = [sheet.column(i, body) for i in range(len(header))]
    columns = _columns(header, below, sheet.numbers[top], source)
    _refuse_doubts(header, below, columns, source)
    if first < len(sheet.rows) and not any(map(stem, sheet.rows[first])):  # a row of units
        for i, unit in enumerate(sheet.rows[first][: len(header)]):
            header[i] = f"{header[i]} {unit}".strip()
        first += 1
    loans, kinds, skipped = _rows(sheet, top, first, columns)
    if not loans:
        raise InputError(f"has no loans under its header, in row {sheet.numbers[top]}.")
    return Layout(sheet, header, columns, loans, kinds, skipped)


def _header_row(sheet: Sheet, source: BookKeys) -> tuple[int, int]:
    """The most required fields that a row names, and the first such row."""
    best = (0, -1), 0
    for position, row in enumerate(sheet.rows[:MAX_PREAMBLE]):
        fits = _candidates([text(cell) for cell in row], source)
        score = sum(bool(fits[field]) for field in REQUIRED)
        if (score, min(len(row), 2)) > best[0]:
            best = (score, min(len(row), 2)), position
        if score == len(REQUIRED):
            break
    return best[0][0], best[1]


def _header(sheet: Sheet, top: int) -> tuple[list[str], int]:
    """The names, joined over two rows if more are then precise, and the position under them."""
    options = [([text(cell) for cell in sheet.rows[top]], top + 1)]
    for upper in range(max(top - 1, 0), min(top + 1, len(sheet.rows) - 1)):
        rows = sheet.rows[upper : upper + 2]
        if not any(is_number(cell) for row in rows for cell in row):
            names = [f"{a} {b}".strip() for a, b in zip_longest(*rows, fillvalue="")]
            options.append((names, upper + 2))
    precise = {(field, False) for field in FIELDS if field != "age"}
    return max(options, key=lambda option: len(precise & set(map(field_of, option[0]))))


def _candidates(header: list[str], source: BookKeys) -> dict[str, list[int]]:
    given = {
        COLUMNS[name]: [i for i, cell in enumerate(header) if cell == title]
        or [i for i, cell in enumerate(header) if cell and words(cell) == words(title)]
        for name, title in source.columns
    }
    # One column may give both the term and the fixed period.
    taken = {i for field in REQUIRED for i in given.get(field, [])}
    named = {i: field_of(cell) for i, cell in enumerate(header) if i not in taken}
    own = set(REQUIRED) <= set(header)  # a file made for this program means its names
    return {
        field: [i for i in named if own and header[i] == field]
        or [i for i, name in named.items() if name == (field, False)]
        or [i for i, name in named.items() if name == (field, True)]
        for field in FIELDS
    } | given


def _by_content(
    fits: dict[str, list[int]], below: list[list[Cell]], source: BookKeys
) -> dict[str, list[int]]:
    """A "Loan type" may hold the purpose, and "Fixed" a yes, a no or a date."""
    given = {COLUMNS[name] for name, _ in source.columns}
    if "type" not in given:
        kinds = [sum(map(bool, map(cache(kind_of), cells))) for cells in below]
        mostly = [i for i, count in enumerate(kinds) if 2 * count > len(below[i])]
        fits["type"] = [i for i in fits["type"] if kinds[i]] or mostly or fits["type"]
    if (fixed := "fixed_months_left") not in given:
        fits[fixed] = [i for i in fits[fixed] if not _flags_or_dates(below[i])]
    return fits


def _flags_or_dates(cells: list[Cell]) -> bool:
    others = [
        text(cell).lower() in ("y", "n", "yes", "no", "true", "false")
        or (not is_number(cell) and stated_months(cell) is None and spelling(cell) is not None)
        for cell in cells
        if not is_missing(cell)
    ]
    return 2 * sum(others) > len(others)


def _columns(
    header: list[str], below: list[list[Cell]], number: int, source: BookKeys
) -> dict[str, int]:
    fits = _by_content(_candidates(header, source), below, source)
    if "age" not in dict(source.columns):  # it is optional, so a doubt leaves it unknown
        sure = [i for i in fits["age"] if _is_loans_age(header, i, below[i])]
        fits["age"] = sure if len(sure) == 1 else []
    seen = f"Row {number} has: {', '.join(cell[:40] for cell in header[:60] if cell)}."
    for name, title in source.columns:
        if not fits[COLUMNS[name]]:
            raise InputError(
                f"has no column {title!r}, which book.columns gives for {name}. {seen}"
            )
    for field, indices in fits.items():
        if len(indices) > 1:
            titles = [header[i] for i in indices]
            twins = "Rename one, or choose" if len(set(titles)) < len(titles) else "Choose"
            raise InputError(
                f"has {len(titles)} columns that fit {field}: {', '.join(map(repr, titles))}. "
                f"{twins} with book.columns. Example: {override(field, titles[0])}"
            )
    if absent := [field for field in REQUIRED if not fits[field]]:
        raise InputError(
            f"has no column for {', '.join(absent)}. {seen} Add what is missing, or give its "
            f"header in book.columns. Example: {override(absent[0], 'HEADER')}"
        )
    columns = {field: indices[0] for field, indices in fits.items() if indices}
    for field, index in columns.items():
        if field in REQUIRED and sum(columns.get(f) == index for f in REQUIRED) > 1:
            raise InputError(f"cannot fill two columns from {header[index]!r}: mend book.columns.")
    return columns


def _is_loans_age(header: list[str], i: int, cells: list[Cell]) -> bool:
    """A bare "Age" may be the borrower's, but not in months, nor in a file with our own names."""
    own = header[i] == "age" and set(REQUIRED) <= set(header)
    in_months = 1 in map(stated_unit, [header[i], *cells[:1]])  # a row of units may follow
    return own or in_months or field_of(header[i]) == ("age", False)


def _refuse_doubts(
    header: list[str], below: list[list[Cell]], columns: dict[str, int], source: BookKeys
) -> None:
    """Stop where a column that is not used suggests that the terms mean something else."""
    used = {index for field, index in columns.items() if field != "age"}
    unused = [
        title
        for i, title in enumerate(header)
        if i not in used and any(re.search(r"\d", text(cell)) for cell in below[i])
    ]
    term, given = header[columns["months_left"]], {COLUMNS[name] for name, _ in source.columns}
    vague = "months_left" not in given and field_of(term) == ("months_left", True)
    if vague and (age := next(filter(tells_of_age, unused), None)):
        raise InputError(
            f"has a column {age!r}, so {term!r} may count from the loan's start. Add a column "
            f"months_left, or confirm that it counts from today: {override('months_left', term)}"
        )
    if "fixed_months_left" not in columns and (reset := next(filter(tells_of_reset, unused), None)):
        whole = "fixed_years_left" if "years_left" in dict(source.columns) else "fixed_months_left"
        raise InputError(
            f"has a column {reset!r}, which may end the fixed period. If it counts the months "
            f"left, say {override('fixed_months_left', reset)}; if it holds dates, add a column "
            "fixed_months_left. For rates that are fixed for the whole term, say "
            f"{override(whole, term)}."
        )


def override(name: str, title: str) -> str:
    quoted = title if re.fullmatch(r"[A-Za-z_]+", title) else f'"{" ".join(title.split())}"'
    return f"'book.columns=[[{name},{quoted}]]'"


def _rows(
    sheet: Sheet, top: int, first: int, columns: dict[str, int]
) -> tuple[list[int], list[str], dict[str, list[int]]]:
    """Whatever may be a loan counts as one, so that its faults are listed."""
    body = range(first, len(sheet.rows))
    ids = sheet.column(columns["id"], body)
    kinds = list(map(cache(kind_of), sheet.column(columns["type"], body)))
    sure = [bool(kind) and not is_total(name) for kind, name in zip(kinds, ids, strict=True)]
    skipped = {"above the header": sheet.numbers[:top]}
    doubtful = [i for i in body if not sure[i - first]]
    if doubtful:
        plain = [i for i in body if sure[i - first]]
        shapes = {_shape(ids[i - first]) for i in plain} - {""}
        total = np.nansum(read_numbers(sheet.column(columns["balance"], plain)).values)
        for i in doubtful:
            cells = {field: sheet.column(index, [i])[0] for field, index in columns.items()}
            if sheet.rows[i] == sheet.rows[top]:
                cause = "the header again"
            else:
                below = bool(plain) and i > plain[-1]
                cause = _cause(sheet.rows[i], cells, _shape(cells["id"]) in shapes, below, total)
            if cause:
                skipped.setdefault(cause, []).append(sheet.numbers[i])
            else:
                sure[i - first] = True
    loans = [i for i in body if sure[i - first]]
    return (
        loans,
        [kinds[i - first] for i in loans],
        {c: rows for c, rows in skipped.items() if rows},
    )


def _shape(name: Cell) -> str:
    return re.sub(r"\d+", "0", text(name))


def _cause(row: list[Cell], cells: dict[str, Cell], named: bool, below: bool, total: float) -> str:
    """Why a row without a known type is no loan; empty if it may be one.

    `named` says that its id looks like the others, and `below` that no loan follows.
    """
    labels = [next(cell for cell in row if cell != ""), cells["id"], cells["type"]]
    if not named and (
        any(map(is_statistic, labels)) or (cells["type"] == "" and any(map(is_total, row)))
    ):
        return "totals"
    if not named and cells["type"] == "":
        balance = read_numbers([cells["balance"]]).values[0]
        if below and abs(balance - total) <= 1:  # a total may be rounded to whole units
            return "totals"
    values = [cells[field] for field in ("balance", "rate", "months_left")]
    figures = sum(is_number(cell) or stated_months(cell) is not None for cell in values)
    prose = any(not is_number(cell) and not is_missing(cell) for cell in row if cell != cells["id"])
    if named:
        return "notes" if below and prose and not figures else ""
    # A note such as "Source: our records, 2024" can spill a figure into a column.
    spilt = figures == 1 and below and " " in text(row[0])
    return "notes" if not figures or spilt else ""
