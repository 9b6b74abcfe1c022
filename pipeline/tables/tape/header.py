"""Where a tape's loans begin: the sheet, the header if it has one, and a published layout."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import product, zip_longest

from models.parameters import InputError
from pipeline.tables.book_keys import NONE, BookKeys
from pipeline.tables.cells import Cell, Sheet, text
from pipeline.tables.dates import spelling
from pipeline.tables.numbers import is_missing, is_number
from pipeline.tables.tape.names import field_of, hints, stem
from pipeline.tables.tape.published import Published, recognise
from pipeline.tables.terms import words

MAX_PREAMBLE = 2_000  # rows
SAMPLE = 200  # rows whose cells help to tell what a column is
_MAIN = {"id": 0, "balance": 1, "original_balance": 1, "rate": 2, "type": 3}
_MAIN |= dict.fromkeys(("months_left", "maturity_date", "original_term"), 4)


@dataclass(frozen=True, eq=False)
class Header:
    sheet: Sheet  # its first rows at least
    titles: list[str]  # the columns' numbers, in a file without a header
    top: int  # the position of the header, or else of the first loan
    first: int  # that of the first row under the header
    published: Published

    @property
    def is_absent(self) -> bool:
        return self.top == self.first

    def sample(self, column: int) -> list[Cell]:
        rows = range(self.first, min(self.first + SAMPLE, len(self.sheet.rows)))
        return self.sheet.column(column, rows)

    def filled(self, column: int) -> list[Cell]:
        """The sample without its gaps."""
        return [cell for cell in self.sample(column) if not is_missing(cell)]

    def named(self, title: str) -> list[int]:
        """The columns with this header, or else the one with this number."""
        return (
            [i for i, cell in enumerate(self.titles) if cell == title]
            or [i for i, cell in enumerate(self.titles) if cell and words(cell) == words(title)]
            or (
                [int(title) - 1] if title.isdecimal() and 0 < int(title) <= len(self.titles) else []
            )
        )

    @cached_property
    def cut_off(self) -> Cell | None:
        """A date above the header, after such words as "As of"."""
        lines = [" ".join(map(text, row)) for row in self.sheet.rows[: self.top][:50]]
        for hint, line in product(("cut_off", "reported"), lines):
            for start in (match.start() for match in re.finditer(r"\b\w", line[:300])):
                label = words(line[:start])
                told = any(hints(hint, " ".join(label[-n:])) for n in (1, 2, 3))
                if told and (found := spelling(line[start:])) and found.period in ("day", "month"):
                    return line[start:]
        return None


def find_header(sheets: tuple[Sheet, ...], keys: BookKeys) -> Header:
    """Raise an `InputError` that completes "book.path=FILE …"."""
    found = [_header(sheet, keys) for sheet in sheets]
    found = [(score, own) for score, own in found if own.sheet.rows[own.first :]] or found
    best = max(score for score, _ in found)
    whole = [own.sheet.name for score, own in found if score == best >= 4]
    if len(whole) > 1:
        raise InputError(
            f"has loans on the sheets {', '.join(whole)}. Put the book on one sheet, and save it "
            "without the others."
        )
    header = next(own for score, own in found if score == best)
    if keys.layout not in ("auto", header.published.name):
        raise InputError(
            f"does not have the layout of {keys.key}.layout={keys.layout}: none of its first rows "
            "fits. Leave that key out, or give the publisher's file as it was downloaded."
        )
    return header


def _header(sheet: Sheet, keys: BookKeys) -> tuple[int, Header]:
    """The header, and how many of the five main fields it names."""
    published, top = recognise(sheet, keys.layout) or (Published(), 0)
    if published.headers:
        return 5, Header(sheet, list(map(text, sheet.rows[top])), top, top + 1, published)
    score = 5
    if not published.name:
        score, top = _likeliest_row(sheet, keys)
        numbered = _first_loan(sheet, keys)
        if numbered is None or (numbered > top and score > 1):
            return score, _titled(sheet, top)
        top = numbered
    width = max(*map(len, sheet.rows[top : top + SAMPLE]), *published.columns.values(), 0)
    return score, Header(sheet, [str(n + 1) for n in range(width)], top, top, published)


def _likeliest_row(sheet: Sheet, keys: BookKeys) -> tuple[int, int]:
    """The most main fields that a row names, and the first such row."""
    given = {"".join(words(t)): own for own, t in keys.given.items() if not t.isdecimal()}
    given.pop(NONE, None)
    best = (0, -1), 0
    for position, row in enumerate(sheet.rows[:MAX_PREAMBLE]):
        if best[0][0] > 2 and position > best[1] + 20:
            break
        cells = [cell for cell in row if isinstance(cell, str) and not is_number(cell)]
        own = {found[0] for found in map(field_of, cells) if found}
        own |= {given.get("".join(words(cell)), "") for cell in cells if given}
        score = len({_MAIN[name] for name in own if name in _MAIN})
        if (score, min(len(row), 2)) > best[0]:
            best = (score, min(len(row), 2)), position
    return best[0][0], best[1]


def _first_loan(sheet: Sheet, keys: BookKeys) -> int | None:
    """Where `book.columns` numbers the balance or the rate, the first row with a figure there."""
    titles = [keys.given.get(field, "") for field in ("balance", "original_balance", "rate")]
    columns = [int(title) - 1 for title in titles if title.isdecimal() and int(title)]
    for position, row in enumerate(sheet.rows[:MAX_PREAMBLE] if columns else ()):
        is_numbering = all(text(cell) in (str(n), str(n + 1)) for n, cell in enumerate(row))
        if not is_numbering and any(is_number(cell) for j in columns for cell in row[j : j + 1]):
            return position
    return None


def _titled(sheet: Sheet, top: int) -> Header:
    """The names are joined over two rows if more are then precise. A row of units may follow."""
    options = [(list(map(text, sheet.rows[top])), top + 1)]
    for upper in range(max(top - 1, 0), min(top + 1, len(sheet.rows) - 1)):
        rows = sheet.rows[upper : upper + 2]
        if not any(is_number(cell) for row in rows for cell in row):
            names = [f"{a} {b}".strip() for a, b in zip_longest(*rows, fillvalue="")]
            options.append((names, upper + 2))

    def precise(titles: list[str]) -> int:
        return len({own[0] for own in map(field_of, titles) if own and not own[1]} - {"age"})

    titles, first = max(options, key=lambda option: precise(option[0]))
    if first < len(sheet.rows) and not any(map(stem, sheet.rows[first])):
        for i, unit in enumerate(sheet.rows[first][: len(titles)]):
            titles[i] = f"{titles[i]} {unit}".strip()
        first += 1
    return Header(sheet, titles, top, first, Published())
