"""What a finished run prints. It knows no study by name."""

from collections.abc import Sequence
from textwrap import fill

import numpy as np

from pipeline import studies
from pipeline.config.examples import LEAD
from pipeline.cube.view import View
from pipeline.planning.layout import Status
from pipeline.printable import printable
from pipeline.report.headline import Table, table_of


def summary(cube: View) -> str:
    found = table_of(cube)
    rows = _rows(found)
    if cube.is_led and cube.status.size > 1:
        rows = [*_lead(cube), "", f"Over all {cube.status.size:,} cells:", *rows]
    lines = [*defaults_lines(cube.attrs["example_defaults"]), "", *map(str.rstrip, rows), ""]
    readings = studies.load(cube.attrs["study"]).readings
    for result in found.columns:
        lines.append(_wrapped(f"{result.name}: {result.meaning}. {readings.get(result.name, '')}"))
    if not found.whole:
        held = ", ".join(f"{dim}={label}" for dim, label in found.held.items())
        lines.append(f"The table is a selection{held and f', at {held}'}.")
    if any("±" in row for row in rows):
        lines.append("± is one standard error.")
    return "\n".join(lines + _notes(cube))


def _lead(cube: View) -> list[str]:
    found = table_of(cube, base_only=True)
    cell = " ".join(f"{cube.key(dim)}={found.held[dim]}" for dim in cube.swept)
    return [printable(f"At {cell}:"), *(_rows(found) if found.columns else ["No figure to show."])]


def _rows(found: Table) -> list[str]:
    return _grid(found) if found.dims else _single(found)


def _single(found: Table) -> list[str]:
    width = max((len(result.name) for result in found.columns), default=0)
    each = found.columns.items()
    return [f"{result.name:{width}}  {cell} {result.symbol}" for result, (cell,) in each]


def _grid(found: Table) -> list[str]:
    from rich import box, console, table, text

    grid = table.Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0))
    for dim in found.dims:
        grid.add_column(dim)
    for result in found.columns:
        grid.add_column(f"{result.name}\n{result.symbol}", justify="right")
    for labels, *cells in zip(found.labels, *found.columns.values(), strict=True):
        grid.add_row(*(text.Text(printable(own)) for own in (*labels, *cells)))
    screen = console.Console(width=200, color_system=None, emoji=False, highlight=False)
    with screen.capture() as captured:
        screen.print(grid)
    return captured.get().splitlines()


def defaults_lines(defaults: Sequence[Sequence[str]]) -> list[str]:
    rows = [_wrapped(f"  {key}={value}: {meaning}") for key, value, meaning in defaults]
    return ["", LEAD, *rows] if rows else []


def _wrapped(text: str) -> str:
    return fill(text, 100, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False)


def _notes(cube: View) -> list[str]:
    lines = [] if cube.swept else list(cube.attrs["answer"])
    for state, words, kind in (
        (Status.NO_SOLUTION, "No solution in", "no_solution"),
        (Status.FAILED, "Failed:", "failures"),
    ):
        if count := np.count_nonzero(cube.status == state):
            lines.append(f"{words} {count:,} of {cube.status.size:,} cells.")
            lines += [f"  {sentence}" for sentence in cube.attrs[kind][:5]]
    return lines + [f"Warning: {sentence}" for sentence in cube.attrs["warnings"]]
