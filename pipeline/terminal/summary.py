"""A short table of a cube's headline results. It reads the cube alone, and knows no study."""

from itertools import product
from math import floor, isnan, log10, prod
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pipeline.cube.layout import DATE_UNITS, Status

MOST_ROWS = 25
SAMPLED_ROWS = 11


def summary(cube: zarr.Group, attrs: dict[str, Any], status: NDArray[np.int8]) -> str:
    arrays = dict(cube.arrays())
    names = attrs["headline"]
    sizes = {
        dim: size
        for name in names
        for dim, size in zip(_dims(arrays[name]), arrays[name].shape, strict=True)
    }
    rows = _choose_rows(sizes, _dims(arrays["status"]))
    labels = {dim: _labels(arrays[dim], positions) for dim, positions in rows.items()}
    shown = [dim for dim, positions in rows.items() if len(positions) > 1]
    columns = {name: _cells(arrays, name, rows) for name in names}
    columns = {name: cells for name, cells in columns.items() if set(cells) != {"-"}}

    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), show_header=bool(shown)
    )
    if shown:
        for dim in shown:
            table.add_column(dim)
        for name in columns:
            table.add_column(f"{name}\n{arrays[name].attrs['display_units']}", justify="right")
        for index, row in enumerate(product(*(labels[dim] for dim in shown))):
            table.add_row(*map(Text, row), *(cells[index] for cells in columns.values()))
    else:
        for name, (cell,) in columns.items():
            table.add_row(name, f"{cell} {arrays[name].attrs['display_units']}")
    console = Console(width=200, color_system=None)
    with console.capture() as captured:
        console.print(table)

    lines = ["", *(line.rstrip() for line in captured.get().splitlines()), ""]
    if any(len(rows[dim]) < size for dim, size in sizes.items()):
        held = ", ".join(f"{dim}={labels[dim][0]}" for dim in rows if dim not in shown)
        lines.append(f"The table is a selection{held and f', at {held}'}.")
    if "±" in captured.get():
        lines.append("± is one standard error.")
    return "\n".join(lines + _notes(attrs, status))


def _notes(attrs: dict[str, Any], status: NDArray[np.int8]) -> list[str]:
    lines = list(attrs["answer"])
    for state, words, kind in (
        (Status.NO_SOLUTION, "No solution in", "no_solution"),
        (Status.FAILED, "Failed:", "failures"),
    ):
        if count := np.count_nonzero(status == state):
            lines.append(f"{words} {count:,} of {status.size:,} cells.")
            lines += [f"  {sentence}" for sentence in attrs[kind][:5]]
    return lines + [f"Warning: {sentence}" for sentence in attrs["warnings"][:5]]


def _dims(array: Any) -> list[str]:
    return array.attrs["_ARRAY_DIMENSIONS"]


def _choose_rows(sizes: dict[str, int], swept: list[str]) -> dict[str, list[int]]:
    """Whole dimensions while they fit, then a sweep's first label or the middle of a curve."""
    rows: dict[str, list[int]] = {}
    for dim, size in sizes.items():
        count = prod(map(len, rows.values()))
        if count * size <= MOST_ROWS:
            rows[dim] = list(range(size))
        elif count <= 2:
            rows[dim] = np.linspace(0, size - 1, SAMPLED_ROWS).round().astype(int).tolist()
        else:
            rows[dim] = [0 if dim in swept else size // 2]
    return rows


def _labels(array: Any, positions: list[int]) -> list[str]:
    values, scale = array[...][positions], array.attrs["display_scale"]
    if array.attrs["units"] == DATE_UNITS:
        values = values.astype("datetime64[D]")
    if values.dtype.kind not in "fi":
        return [str(value) for value in values]
    symbol = array.attrs["display_units"] if scale != 1 else ""
    return [f"{value * scale:.10g}{symbol}" for value in values]


def _cells(arrays: dict[str, Any], name: str, rows: dict[str, list[int]]) -> list[str]:
    def read(array: Any) -> NDArray[Any]:
        dims = _dims(array)
        values = array.oindex[tuple(rows[dim] for dim in dims)] if dims else array[...]
        full = [len(positions) for positions in rows.values()]
        own = [size if dim in dims else 1 for dim, size in zip(rows, full, strict=True)]
        return np.broadcast_to(np.reshape(values, own), full).ravel() * array.attrs["display_scale"]

    values = read(arrays[name])
    errors = read(arrays[f"{name}_stderr"]) if f"{name}_stderr" in arrays else 0 * values
    digits = decimals(values, errors)
    return [show(value, error, digits) for value, error in zip(values, errors, strict=True)]


def decimals(values: NDArray[Any], errors: NDArray[Any]) -> int:
    """Enough decimals to show the usual error; with none, four or five digits of the value."""
    errors, values = errors[errors > 1e-7], np.abs(values[np.abs(values) > 1e-7])
    if errors.size:
        return max(0 if errors.min() > 10 else 2, min(5, -floor(log10(np.median(errors)))))
    if values.size and not (values == values.round()).all():
        return max(2 if values.max() < 1e4 else 0, min(5, 3 - floor(log10(values.max()))))
    return 0 if values.size else 2


def show(value: float, error: float, digits: int) -> str:
    """
    >>> show(29.204, 0.061, 2), show(-1e-12, 0.0, 2), show(float("nan"), 0.0, 2)
    ('29.20 ± 0.06', '0.00', '-')
    """
    if isnan(value):
        return "-"
    return f"{value:z,.{digits}f}" + (f" ± {error:,.{digits}f}" if error > 1e-7 else "")
