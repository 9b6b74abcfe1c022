"""A study's own tables at the base cell, as the page shows them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.results import Array
from pipeline.cube.view import Field, View
from pipeline.report.cell import StoredCell
from pipeline.report.headline import decimals, scaled, show
from pipeline.study import Table


class Figure(NamedTuple):
    text: str
    worst: bool = False


@dataclass(frozen=True)
class Shown:
    table: Table
    header: list[tuple[str, str]]  # titles and units; none where each row is a result
    rows: list[tuple[str, list[Figure]]]
    total: list[Figure]  # empty if there is none


def shown_tables(cube: View, tables: tuple[Table, ...]) -> list[Shown]:
    cell, found = {dim: [cube.base[dim]] for dim in cube.swept}, []
    zeros = {name for name, value in StoredCell(cube).foregone.items() if value == 0}
    for table in tables:
        results = [
            cube.fields[name] for name in table.results if name in cube.fields.keys() - zeros
        ]
        columns = {result: scaled(cube, result, cell)[0].ravel() for result in results}
        columns = {result: own for result, own in columns.items() if np.isfinite(own).any()}
        if not columns:
            continue
        if own := results[0].dims[len(cube.swept) :]:
            found.append(_over(table, cube.fields[own[0]], columns))
        else:
            rows = [(result.meaning, [_single(result, own)]) for result, own in columns.items()]
            found.append(Shown(table, [], rows, []))
    return found


def _single(result: Field, value: Array) -> Figure:
    digits = 0 if _is_large(result, value) else decimals(value, 0 * value)
    return Figure(f"{show(value.item(), 0, digits)}\xa0{result.symbol}".strip())


def _over(table: Table, axis: Field, columns: dict[Field, Array]) -> Shown:
    """Labels that the base cell lacks have no row."""
    kept = np.flatnonzero(np.isfinite(list(columns.values())).any(axis=0))
    firsts = np.arange(0, len(kept), table.step)
    lasts = np.minimum(firsts + table.step, len(kept)) - 1
    labels = axis.labels(kept[lasts].tolist())
    if table.step > 1:
        starts = axis.labels(kept[firsts].tolist())
        labels = [f"{start} to {end}" for start, end in zip(starts, labels, strict=True)]
    figures, total = [], []
    for result, values in columns.items():
        is_summed, values = result.name in table.summed, values[kept]
        values = np.add.reduceat(values, firsts) if is_summed else values[lasts]
        known = np.nan_to_num(values)
        digits = 0 if _is_large(result, known) or not known.any() else decimals(known, 0 * known)
        lowest = np.nanargmin(values) if result.name in table.worst else -1
        figures.append([Figure(show(v, 0, digits), i == lowest) for i, v in enumerate(values)])
        total.append(Figure(show(known.sum(), 0, digits) if is_summed else ""))
    header = [(axis.title, axis.symbol * (axis.scale == 1))]
    header += [(result.title, result.symbol) for result in columns]
    rows = [(label, list(row)) for label, *row in zip(labels, *figures, strict=True)]
    return Shown(table, header, rows, total * bool(table.summed))


def _is_large(result: Field, values: Array) -> bool:
    """An amount of money that needs no cents."""
    return result.attrs["units"] == "currency" and np.abs(values).max() >= 1000
