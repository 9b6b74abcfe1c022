"""What a finished run prints. It knows no study by name."""

from collections.abc import Sequence
from textwrap import fill

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pipeline import studies
from pipeline.config.examples import LEAD
from pipeline.cube.view import View
from pipeline.planning.layout import Status
from pipeline.printable import printable
from pipeline.report.headline import table_of


def summary(cube: View) -> str:
    found = table_of(cube)
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), show_header=bool(found.dims)
    )
    if found.dims:
        for dim in found.dims:
            table.add_column(dim)
        for result in found.columns:
            table.add_column(f"{result.name}\n{result.symbol}", justify="right")
        for labels, *cells in zip(found.labels, *found.columns.values(), strict=True):
            table.add_row(*(Text(printable(label)) for label in labels), *cells)
    else:
        for result, (cell,) in found.columns.items():
            table.add_row(result.name, f"{cell} {result.symbol}")
    console = Console(width=200, color_system=None)
    with console.capture() as captured:
        console.print(table)

    lines = defaults_lines(cube.attrs["example_defaults"])
    lines += ["", *(line.rstrip() for line in captured.get().splitlines()), ""]
    readings = studies.load(cube.attrs["study"]).readings
    for result in found.columns:
        lines.append(_wrapped(f"{result.name}: {result.meaning}. {readings.get(result.name, '')}"))
    if not found.whole:
        held = ", ".join(f"{dim}={label}" for dim, label in found.held.items())
        lines.append(f"The table is a selection{held and f', at {held}'}.")
    if "±" in captured.get():
        lines.append("± is one standard error.")
    return "\n".join(lines + _notes(cube))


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
