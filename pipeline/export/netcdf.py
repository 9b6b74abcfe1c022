"""The whole cube as a netCDF file, in the classic format, which SciPy writes and every tool reads.

xarray's own `to_netcdf` refuses a cube: netCDF has no attribute that is a truth value, a mapping or
a table. Here those are JSON.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from numpy.typing import NDArray

from models.parameters import InputError
from pipeline.cube.view import Field, View

MOST_BYTES = 2**31 - 4  # of one variable


def write_netcdf(path: Path, cube: View) -> None:
    """The format takes no empty dimension, so what runs over one is left out."""
    fields = [field for field in cube.fields.values() if field.array.size]
    largest = max(fields, key=lambda field: field.array.nbytes)
    if largest.array.nbytes > MOST_BYTES:
        raise InputError(
            f"{largest.name} has {largest.array.nbytes / 1e9:.1f} GB, and a netCDF variable takes "
            f"{MOST_BYTES / 1e9:.1f}. Slice the cube in xarray, or export it as .parquet."
        )
    variables = {field: (field.dims, _values(cube, field), _attrs(field)) for field in fields}
    xarray.Dataset(
        {field.name: own for field, own in variables.items() if not field.is_coordinate},
        {field.name: own for field, own in variables.items() if field.is_coordinate},
        {name: v if isinstance(v, str) else json.dumps(v) for name, v in cube.attrs.items()},
    ).to_netcdf(path, engine="scipy")


def _values(cube: View, field: Field) -> NDArray[Any]:
    if not field.is_coordinate and field.name != "status":
        return cube.read(field, {})
    values = field.array.whole()  # dates stay numbers of days
    is_long = values.dtype.kind == "i" and (values != values.astype(np.int32)).any()
    return values.astype(str) if is_long else values  # a seed, which a float might round


def _attrs(field: Field) -> dict[str, Any]:
    return {k: v for k, v in field.attrs.items() if k not in ("_ARRAY_DIMENSIONS", "coordinates")}
