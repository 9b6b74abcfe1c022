"""The table: a row for each combination of labels, and a column for each result."""

from collections.abc import Container
from math import prod
from typing import Any

import numpy as np
import pandas
from numpy.typing import NDArray

from models.parameters import InputError
from pipeline import studies
from pipeline.cube.view import Field, View
from pipeline.planning.layout import Status

MOST_VALUES = 200_000_000


def own_dims(cube: View, asked: list[str] | None) -> list[str]:
    """By default, those of the study's main results."""
    known = [dim for dim in cube.sizes if dim not in cube.swept]
    if asked is None:
        usual = [dim for result in cube.headline for dim in result.dims if dim in known]
        return list(dict.fromkeys([*usual, *studies.load(cube.attrs["study"]).exported]))
    dims = list(dict.fromkeys(dim for words in asked for dim in words.split(",")))
    for dim in dims:
        if dim not in known or not cube.sizes[dim]:
            raise InputError(
                f"--over {dim} is not valid: besides what is swept, this cube runs over "
                f"{', '.join(dim for dim in known if cube.sizes[dim]) or 'nothing'}."
            )
    return dims


def left_out(
    cube: View, over: list[str], elsewhere: Container[str] = ()
) -> dict[tuple[str, ...], list[str]]:
    """The results that need other dimensions, by those."""
    found: dict[tuple[str, ...], list[str]] = {}
    for result in (result for result in cube.results if result.name not in elsewhere):
        if not {*result.dims} <= {*cube.swept, *over} and result.array.size:
            found.setdefault(result.dims[len(cube.swept) :], []).append(result.name)
    return found


def study_tables(cube: View, most_rows: int) -> dict[str, pandas.DataFrame]:
    """The study's own tables over all cells, by their titles."""
    found = {}
    for table in studies.load(cube.attrs["study"]).tables:
        if results := [cube.fields[name] for name in table.results if name in cube.fields]:
            over = list(results[0].dims[len(cube.swept) :])
            found[table.title] = tidy(cube, over, most_rows, results)
    return found


def tidy(
    cube: View, over: list[str], most_rows: int, only: list[Field] | None = None
) -> pandas.DataFrame:
    """A result that lacks one of the dimensions repeats along it."""
    dims = [*cube.swept, *over]
    shape = [cube.sizes[dim] for dim in dims]
    labels = [cube.fields[dim] for dim in dims]
    labels += [
        field
        for field in cube.fields.values()
        if field.dims == ("scenario",) and field not in labels and field.is_coordinate
    ]
    results = [
        field
        for result in only or cube.results
        for field in (result, cube.stderr(result))
        if field and {*field.dims} <= {*dims}
    ]
    most_rows = min(most_rows, MOST_VALUES // (len(labels) + len(results) + 1))
    if prod(shape) > most_rows:
        raise InputError(
            f"The table would have {prod(shape):,} rows, and this file takes {most_rows:,}. Choose "
            "fewer dimensions with --over, or .parquet in place of .xlsx, or slice it in xarray."
        )

    def column(field: Field, values: NDArray[Any]) -> NDArray[Any]:
        order = sorted(range(len(field.dims)), key=lambda axis: dims.index(field.dims[axis]))
        own = [cube.sizes[dim] if dim in field.dims else 1 for dim in dims]
        return np.broadcast_to(values.transpose(order).reshape(own), shape).ravel()

    def label(field: Field) -> NDArray[Any]:
        plain = field.values.dtype.kind in "UM"  # Python's own strings and dates
        return column(field, field.values.astype(object) if plain else field.values)

    words = np.array([status.name.lower() for status in Status], object)
    return pandas.DataFrame(
        {field.name: label(field) for field in labels}
        | {"status": words[column(cube.fields["status"], cube.status)]}
        | {field.name: column(field, cube.read(field, {})) for field in results}
    )
