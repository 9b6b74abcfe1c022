"""Find a sheet's dates, and turn the sheet so that they run down one column."""

import re
from dataclasses import dataclass
from itertools import zip_longest

from pipeline.tables.cells import Cell, Sheet
from pipeline.tables.dates import month_number, spelling
from pipeline.tables.numbers import is_number

_TOP = 300  # rows in which a header of dates or months is looked for
_DATE = re.compile(r"dat[eu]|time|period|year|jahr|jaar|month|fecha|week|day", re.IGNORECASE)
_MONTH = re.compile(r"mo(nth|nat|is)?|mm|maand|mes|mese|m[åa]nad|period", re.IGNORECASE)
_QUARTER = re.compile(r"q(uarter|uartal|tr)?|kwartaal|trimestre", re.IGNORECASE)
_DAY = re.compile(r"day|dd|[td]ag|jour|d[ií]a", re.IGNORECASE)


@dataclass(frozen=True)
class Timeline:
    sheet: Sheet
    column: int  # of the dates
    line: str = "row"  # what a row of `sheet` is in the file


def sample(count: int) -> list[int]:
    """Positions at both ends, and spread between them."""
    ends = [*range(min(count, 100)), *range(max(count - 100, 0), count)]
    return sorted({*ends, *range(0, count, count // 200 + 1)})


def timeline(sheet: Sheet) -> Timeline | None:
    sheet = _months_across(sheet) or _joined_dates(sheet) or sheet
    rows = sample(len(sheet.rows))
    width = max(len(sheet.rows[i]) for i in rows)
    down = [_score(sheet.column(j, rows)) for j in range(min(width, 100))]
    across = [_score(row) if len(row) > 2 else 0 for row in sheet.rows[:_TOP]]
    if max(across) > max(*down, 1):
        top = across.index(max(across))
        turned = [list(cells) for cells in zip_longest(*sheet.rows[top:], fillvalue="")]
        return Timeline(Sheet(sheet.name, turned, list(range(1, len(turned) + 1))), 0, "column")
    # Of two columns that tell the same time, the first is taken.
    best = next(j for j, score in enumerate(down) if score >= 0.8 * max(down))
    return Timeline(sheet, best) if max(down) else None


def _score(cells: list[Cell]) -> float:
    """How many distinct dates there are. Amounts can look like years or serial days."""
    found = {cell: s for cell in cells if (s := spelling(cell))}
    bare = [cell for cell, s in found.items() if s.bare]
    written = len(found) - len(bare)
    if not bare or written >= len(bare):
        return len(found) if written else 0
    if len(found) < 0.8 * len({cell for cell in cells if cell in found or is_number(cell)}):
        return written
    first = cells.index(bare[0])
    named = any(_DATE.search(str(cell)) for cell in cells[max(first - 3, 0) : first])
    days = [s.readings[0] for s in found.values() if s.readings[0]]
    in_order = days in (sorted(days), sorted(days, reverse=True))
    return len(found) * (0.7 if named else 0.1 if in_order else 0) or written


def _year(cell: Cell) -> str:
    found = spelling(cell)
    return str(found.readings[0])[:4] if found and found.period == "year" else ""


def _text(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else str(cell)


def _months_across(sheet: Sheet) -> Sheet | None:
    """A row for each year, and a column for each month."""
    for top, header in enumerate(sheet.rows[:_TOP]):
        months = {j: month for j, cell in enumerate(header) if (month := month_number(cell))}
        if sorted(months.values()) != list(range(1, 13)):
            continue
        long = Sheet(sheet.name, [], [])
        for row, number in zip(sheet.rows[top:], sheet.numbers[top:], strict=True):
            if year := next(filter(None, map(_year, row[: min(months)])), ""):
                labels = [cell for cell in row[: min(months)] if not _year(cell)]
                for j, month in months.items():
                    long.rows.append([f"{year}-{month:02}", *labels, *row[j : j + 1]])
                    long.numbers.append(number)
        return long if long.rows else None
    return None


def _joined_dates(sheet: Sheet) -> Sheet | None:
    """The year in one column, perhaps only where it changes, and the month or quarter beside it."""
    rows = sheet.rows[:_TOP]
    for year in range(min(max(map(len, rows)), 20)):
        years = [i for i, cell in enumerate(sheet.column(year, range(len(rows)))) if _year(cell)]
        for month in (year + 1, year - 1) if years else ():
            if month < 0:
                continue
            cells = [_text(cell) for cell in sheet.column(month, range(len(rows)))]
            title = cells[years[0] - 1] if years[0] else ""
            prefix = "Q" if _QUARTER.fullmatch(title) else ""
            counted = bool(prefix or _MONTH.fullmatch(title))
            periods = sum(
                bool(month_number(cell) or re.fullmatch(r"[MQmq]\d\d?", cell))
                or (counted and re.fullmatch(r"\d\d?", cell) is not None)
                for cell in (cells[i] for i in years)
            )
            if periods > len(years) / 2:
                titles = rows[years[0] - 1] if years[0] else []
                day = next((j for j, c in enumerate(titles) if _DAY.fullmatch(str(c))), None)
                return _join(
                    sheet, years[0], [year, month, *([] if day is None else [day])], prefix
                )
    return None


def _join(sheet: Sheet, first: int, columns: list[int], prefix: str) -> Sheet:
    rows, year = [], ""
    for i, row in enumerate(sheet.rows):
        row = row + [""] * (max(columns) + 1 - len(row))
        stated, month, *day = (_text(row[j]) for j in columns)
        year = _year(stated) or (stated if stated else year)
        if i >= first and month:
            for j in columns:
                row[j] = ""
            row[columns[0]] = " ".join([year, prefix + month if month.isdigit() else month, *day])
        rows.append(row)
    return Sheet(sheet.name, rows, sheet.numbers, sheet.separator)
