"""A sheet that holds several tables, each with dates of its own, cut into one sheet for each."""

from itertools import pairwise

from pipeline.tables.cells import Cell, Sheet
from pipeline.tables.dates import spelling
from pipeline.tables.figure_dates import with_figures_as_dates
from pipeline.tables.numbers import is_number
from pipeline.tables.terms import words
from pipeline.tables.timeline import Timeline, sample, timeline


def tables_of(sheet: Sheet) -> list[Timeline]:
    found = (timeline(with_figures_as_dates(block)) for block in _side_by_side(sheet))
    return [part for table in found if table for part in _stacked(table)]


def _side_by_side(sheet: Sheet) -> list[Sheet]:
    """More dates begin a new table if they follow an empty column, or repeat the first title."""
    rows = sample(len(sheet.rows))
    columns = [sheet.column(j, rows) for j in range(max(len(sheet.rows[i]) for i in rows))]
    titles = {j: title for j, cells in enumerate(columns) if (title := _title(cells)) is not None}
    cuts = [
        right
        for left, right in pairwise(titles)
        if any(any(map(is_number, cells)) for cells in columns[left + 1 : right])
        and (titles[left] == titles[right] or not any(columns[right - 1]))
    ]
    if not cuts:
        return [sheet]
    blocks = []
    for start, stop in pairwise([0, *cuts, None]):
        own = [i for i, row in enumerate(sheet.rows) if any(c != "" for c in row[start:stop])]
        cells = [sheet.rows[i][start:stop] for i in own]
        blocks.append(Sheet(sheet.name, cells, [sheet.numbers[i] for i in own], sheet.separator))
    return blocks


def _title(cells: list[Cell]) -> list[str] | None:
    """The words over a column of dates, without the 1 of `Date.1`; `None` for other columns."""
    dated = [i for i, cell in enumerate(cells) if (found := spelling(cell)) and not found.bare]
    if len({cells[i] for i in dated}) < 3:
        return None
    return [word for word in words(cells[dated[0] - 1]) if word.isalpha()] if dated[0] else []


def _stacked(table: Timeline) -> list[Timeline]:
    """A new table begins where the dates' title comes again, beside other names."""
    sheet = table.sheet
    dates = sheet.column(table.column, range(len(sheet.rows)))
    first = next((i for i, cell in enumerate(dates) if spelling(cell)), 0)
    if not first or dates[first - 1] == "":
        return [table]
    headers = [i for i in range(first - 1, len(dates)) if dates[i] == dates[first - 1]]
    cuts = [low for high, low in pairwise(headers) if sheet.rows[high] != sheet.rows[low]]
    return [
        Timeline(
            Sheet(sheet.name, sheet.rows[a:b], sheet.numbers[a:b], sheet.separator),
            table.column,
            table.line,
        )
        for a, b in pairwise([0, *cuts, None])
    ]
