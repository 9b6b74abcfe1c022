"""The words and times that label swaptions, and the table that either layout gives."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from models.parameters import InputError
from pipeline.tables.cells import Cell, Percent, Sheet, text
from pipeline.tables.numbers import is_number, read_numbers
from pipeline.tables.terms import is_total, stated_months, stated_unit, words

EXPIRY = re.compile(r"\b(exp|expi?r\w+|opt|options?|option(tenor|term)|exercise|start)\b")
TENOR = re.compile(r"\b(tenors?|swaps?|swap(tenor|term)|underlying|tails?|length)\b")
VOLATILITY = re.compile(r"\b(\w*vol(s|a\w*)?|iv|sigma)\b")
LOGNORMAL = re.compile(
    r"\b(log ?norm\w*|black(\d*|vols?)(?! rock)|s?ln(vols?)?|bs vols?|shifted)\b"
)
NORMAL = re.compile(r"(?<!log )\b(norm|normal\w*|bachelier|n ?vols?)\b")
POINTS = re.compile(r"\b(bps?|bpvols?|basis points?)\b")
OTHER = re.compile(r"\b(strikes?|prem\w*|prices?|forwards?|fwd|rates?|vegas?|offset|shifts?)\b")
COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)")  # and not a spreadsheet's error
AWAY = re.compile(r"(atmf? ?[-+]|plus|minus)[ _]?(25|50|75|[1-4][05]0)(?!\d)", re.IGNORECASE)


class Entry(NamedTuple):
    expiry: float
    tenor: float
    cell: Cell
    row: int  # in the file


class Table(NamedTuple):
    entries: list[Entry]
    title: str  # all that is said of the figures
    form: str = ""  # for the summary; a matrix has one
    passed: int = 0  # rows that are lognormal, or away from the money
    warnings: tuple[str, ...] = ()


def said(*cells: Cell) -> str:
    return " ".join(word for cell in cells for word in words(cell))


def wording(cells: Iterable[Cell]) -> str:
    """Each text among the cells, once."""
    return " ".join(c for c in dict.fromkeys(cells) if isinstance(c, str) and not is_number(c))


def years_of(cell: Cell, header: Cell = "") -> float | None:
    """A bare number is in years, unless its header has another unit.

    One under a week, or of centuries, is rather a volatility or a date.

    >>> years_of("18M"), years_of(6, "Expiry (months)"), years_of("ATM"), years_of(0.0095)
    (1.5, 0.5, None, None)
    """
    if (months := stated_months(cell)) is not None:
        return months / 12
    if isinstance(cell, Percent) or not is_number(cell):
        return None
    number = read_numbers([cell])
    years = float(number.values[0]) * (stated_unit(header) or 12) / 12
    return years if 0.019 < years < 1000 and not number.percent[0] else None


def times_of(cells: list[Cell], header: Cell) -> list[float | None]:
    """The expiries or the tenors. Bare numbers such as 3, 6 and 12 need a unit."""
    bare = {years_of(cell) or 1 for cell in set(cells) if is_number(cell)}
    round_months = {number for number in bare if number % 6 == 0 and number != 30}
    like_months = round_months and all(number in (1, 2) or number % 3 == 0 for number in bare)
    if like_months and len(bare) > 1 and not stated_unit(header):
        time = f"{max(round_months):g}"
        raise InputError(
            f"has times such as {time}, which may be months or years. Write {time}M or {time}Y, "
            "or give the unit in their title, as in 'expiry (months)'."
        )
    known = {cell: years_of(cell, header) for cell in set(cells)}
    return [known[cell] for cell in cells]


def count_figures(row: list[Cell]) -> int:
    return sum(is_number(cell) or stated_months(cell) is not None for cell in row)


def is_note(row: list[Cell]) -> bool:
    return not count_figures(row) or any(map(is_total, row)) or bool(COMMENT.match(text(row[0])))


def body_of(sheet: Sheet, rows: range, side: int) -> list[int]:
    """Without notes and totals. A row with a time in column `side` is neither, whatever it says."""
    labels = zip(rows, sheet.column(side, rows), strict=True)
    return [i for i, cell in labels if re.match(r"\d", text(cell)) or not is_note(sheet.rows[i])]
