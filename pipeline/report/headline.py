"""A short table of a cube's headline results, for the terminal and for the report."""

from dataclasses import dataclass
from itertools import product
from math import floor, isnan, log10, prod

import numpy as np

from models.results import Array
from pipeline.cube.view import Field, View
from pipeline.report.cell import StoredCell

MOST_ROWS = 30
SAMPLED_ROWS = range(11, 3, -1)


@dataclass(frozen=True)
class Table:
    dims: list[str]  # those that vary from row to row
    labels: list[tuple[str, ...]]  # of each row
    columns: dict[Field, list[str]]
    held: dict[str, str]  # the other dimensions
    whole: bool
    leading: list[bool]  # whether each row is of the base cell


def table_of(cube: View, base_only: bool = False) -> Table:
    """A result has no column if no row has a value, or if every row's is foregone."""
    dims = list(dict.fromkeys(dim for result in cube.headline for dim in result.dims))
    rows = _choose_rows(cube, dims, base_only)
    labels = {dim: cube.fields[dim].labels(positions) for dim, positions in rows.items()}
    shown = [dim for dim in dims if len(rows[dim]) > 1]
    places = [dict(zip(rows, row, strict=True)) for row in product(*rows.values())]
    cells = [{dim: place[dim] for dim in cube.swept if dim in place} for place in places]
    distinct = {tuple(cell.values()): cell for cell in cells}.values()
    foregone = set.intersection(*({*StoredCell(cube, cell).foregone} for cell in distinct))
    columns = {own: _cells(cube, own, rows) for own in cube.headline if own.name not in foregone}
    return Table(
        shown,
        list(product(*(labels[dim] for dim in shown))),
        {result: texts for result, texts in columns.items() if set(texts) != {"-"}},
        {dim: labels[dim][0] for dim in dims if dim not in shown},
        all(len(rows[dim]) == cube.sizes[dim] for dim in dims),
        [cell.items() <= cube.base.items() for cell in cells],
    )


def _choose_rows(cube: View, dims: list[str], base_only: bool) -> dict[str, list[int]]:
    """Whole dimensions while they fit, then a sample of one, in even steps if there are any.
    The base cell is always among them."""
    rows: dict[str, list[int]] = {}
    for dim in dims:
        size, room = cube.sizes[dim], max(1, MOST_ROWS // prod(map(len, rows.values())))
        counts = [count for count in SAMPLED_ROWS if count <= room]
        if base_only and dim in cube.swept:
            rows[dim] = [cube.base[dim]]
        elif size <= room:
            rows[dim] = list(range(size))
        elif counts:
            count = next((n for n in counts if (size - 1) % (n - 1) == 0), counts[0])
            even = np.linspace(0, size - 1, count).round().astype(int).tolist()
            rows[dim] = sorted({*even, cube.base[dim]}) if dim in cube.swept else even
        else:
            rows[dim] = [cube.base[dim]]
    return rows


def _cells(cube: View, result: Field, rows: dict[str, list[int]]) -> list[str]:
    full = [len(positions) for positions in rows.values()]
    own = [len(rows[dim]) if dim in result.dims else 1 for dim in rows]
    values, errors = (
        np.broadcast_to(array.reshape(own), full).ravel() for array in scaled(cube, result, rows)
    )
    digits = decimals(values, errors)
    return [show(value, error, digits) for value, error in zip(values, errors, strict=True)]


def scaled(cube: View, result: Field, positions: dict[str, list[int]]) -> tuple[Array, Array]:
    """The values and their standard errors, in the unit that people read."""
    values, stderr = cube.read(result, positions), cube.stderr(result)
    errors = cube.read(stderr, positions) if stderr else np.zeros_like(values)
    return np.asarray(values * result.scale), np.asarray(errors * result.scale)


def decimals(values: Array, errors: Array) -> int:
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
    bar = f" ± {max(error, 10**-digits):,.{digits}f}" if error > 1e-7 else ""  # never ± 0.00
    return f"{value:z,.{digits}f}{bar}"
