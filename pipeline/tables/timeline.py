"""Find a sheet's dates, and turn the sheet so that they run down one column.

A date may be split into a year and a month or quarter, and the year given only where it changes. A
date of publication yields to that of the observation.
"""

import re
from dataclasses import dataclass
from itertools import takewhile

from pipeline.tables.cells import Cell, Sheet
from pipeline.tables.dates import month_number, spelling
from pipeline.tables.numbers import is_number

TOP = 300  # rows in which a header of dates or months is looked for
_DATE = re.compile(r"dat[eu]|time|period|year|jahr|jaar|month|fecha|week|day", re.IGNORECASE)
_MONTH = re.compile(r"mo(nth|nat|is)?|mm|maand|mes|mese|m[åa]nad|period", re.IGNORECASE)
_QUARTER = re.compile(r"q(uarter|uartal|tr)?|kwartaal|trimestre", re.IGNORECASE)
_PUBLISHED = re.compile(r"publi|releas|realtime|updat|vintage|revis", re.IGNORECASE)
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
    joined = _periods_across(sheet) or joined_dates(sheet)
    if not joined and len(sheet.rows) <= TOP:
        turned = sheet.turned()
        if (joined := _periods_across(turned) or joined_dates(turned)) and (
            table := _dated(joined, "column", least=3)
        ):
            return table
        joined = None
    return _dated(joined or _carried_years(sheet) or sheet, "row")


def _dated(sheet: Sheet, line: str, least: int = 0) -> Timeline | None:
    rows = sample(len(sheet.rows))
    width = max(len(sheet.rows[i]) for i in rows)
    down = [_score(sheet.column(j, rows)) for j in range(min(width, 100))]
    across = [_score(row) if len(row) > 2 else 0 for row in sheet.rows[:TOP]]
    if line == "row" and max(across) > max(*down, 1):
        return Timeline(sheet.turned(across.index(max(across))), 0, "column")
    # Of two columns that tell the same time, the first is taken.
    best = [j for j, score in enumerate(down) if score >= 0.8 * max(down)]
    observed = [j for j in best if not _of_publication(sheet.column(j, rows))]
    return Timeline(sheet, (observed or best)[0], line) if max(down) > least else None


def _of_publication(cells: list[Cell]) -> bool:
    above = takewhile(lambda cell: not spelling(cell), cells)
    return any(_PUBLISHED.search(str(cell)) for cell in list(above)[-1:])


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
    period = found[bare[0]].period  # yearly averages may follow the months
    days = [s.readings[0] for s in found.values() if s.readings[0] and s.period == period]
    in_order = days in (sorted(days), sorted(days, reverse=True))
    return len(found) * (0.7 if named else 0.1 if in_order else 0) or written


def _year(cell: Cell) -> str:
    found = spelling(cell)
    return str(found.readings[0])[:4] if found and found.period == "year" else ""


def _text(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else str(cell)


def _period(cell: Cell) -> str:
    """M08 for August, and Q3 for Q3; empty unless the cell is a month or a quarter alone."""
    if month := month_number(cell):
        return f"M{month:02}"
    return str(cell).upper() if re.fullmatch(r"[Qq][1-4]", str(cell)) else ""


def _periods_across(sheet: Sheet) -> Sheet | None:
    """A row for each year, and a column for each month or quarter."""
    for top, header in enumerate(sheet.rows[:TOP]):
        periods = {j: period for j, cell in enumerate(header) if (period := _period(cell))}
        months = {j: period for j, period in periods.items() if period[0] == "M"} or periods
        if not len(months) == len(set(months.values())) == (12 if "M01" in months.values() else 4):
            continue
        long = Sheet(sheet.name, [], [])
        for row, number in zip(sheet.rows[top + 1 :], sheet.numbers[top + 1 :], strict=True):
            if year := next(filter(None, map(_year, row[: min(months)])), ""):
                labels = [cell for cell in row[: min(months)] if not _year(cell)]
                for j, month in months.items():
                    long.rows.append([f"{year} {month}", *labels, *row[j : j + 1]])
                    long.numbers.append(number)
        return long if long.rows else None
    return None


def joined_dates(sheet: Sheet) -> Sheet | None:
    """The year in one column, perhaps only where it changes, and the month or quarter beside it."""
    rows = sheet.rows[:TOP]
    for year in range(min(max(map(len, rows)), 20)):
        years = [i for i, cell in enumerate(sheet.column(year, range(len(rows)))) if _year(cell)]
        for month in (year + 1, year - 1, year - 2) if years else ():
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


def _carried_years(sheet: Sheet) -> Sheet | None:
    """One column, with the year only where it changes: 2021 Jan, Feb, Mar."""
    if sum(bool(_period(row[0])) for row in sheet.rows[:TOP]) < 2:
        return None
    rows, days, year = [], [], None
    for first, *rest in sheet.rows:
        found = spelling(f"{year} {_period(first)}" if year and _period(first) else first)
        if found and (day := found.readings[0]) and found.period in ("year", "quarter", "month"):
            first, year = f"{day.year} {_period(first)}" if _period(first) else first, day.year
            days += [day] * (found.period != "year")
        rows.append([first, *rest])
    # Out of order, the year did not stand at the head of its months.
    in_order = days and days in (sorted(days), sorted(days, reverse=True))
    return Sheet(sheet.name, rows, sheet.numbers, sheet.separator) if in_order else None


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
