"""Where a file has its swaptions: in a row for each, in a matrix, or in lines of market data."""

import re

from pipeline.tables.cells import Sheet, text
from pipeline.tables.swaptions.labels import Table, count_figures, wording
from pipeline.tables.swaptions.listing import listing_at
from pipeline.tables.swaptions.matrix import matrix_at

TOP = 50  # rows in which a header is looked for
_LINE = re.compile(r"[^#]*\bSWAPTION/RATE_(\w+VOL)/(\S+)/(\w+)/(\w+)/ATM(?:/[PR])?[\s,;]+(\S+)\s*")


def by_currency(sheet: Sheet) -> list[Sheet]:
    """The Open Source Risk Engine's market data as a sheet for each currency, or else `sheet`.

    Its lines are such as `20240628 SWAPTION/RATE_NVOL/EUR/1Y/5Y/ATM 0.0095`.
    """
    found: dict[str, Sheet] = {}
    for number, row in zip(sheet.numbers, sheet.rows, strict=True):
        if line := _LINE.fullmatch(" ".join(map(text, row))):
            kind, name, *cells = line.groups()
            own = found.setdefault(name, Sheet(name, [["expiry", "tenor", "vol", "kind"]], [0]))
            own.rows.append([*cells, kind])
            own.numbers.append(number)
    return list(found.values()) or [sheet]


def table_in(sheet: Sheet, rows: str) -> Table | None:
    """`rows` is the key of that name."""
    for top, header in enumerate(sheet.rows[:TOP]):
        if top and count_figures(before := sheet.rows[top - 1]) > 1 and len(before) == len(header):
            continue  # amid figures, a row is no header
        if len(header) > 1 and (table := listing_at(sheet, top) or matrix_at(sheet, top, rows)):
            above = [cell for row in sheet.rows[:top] for cell in row]
            return table._replace(title=wording([table.title, sheet.name, *above]))
    return None
