"""The arrays of a cube with no results yet, as xarray would write them.

Zarr describes each kind of array once. Creating a hundred arrays through it, one by one, would take
a twentieth of a short job.
"""

import json
from functools import lru_cache
from typing import Any

import numpy as np
import zarr
from numcodecs import Blosc
from zarr.core.buffer import Buffer
from zarr.storage import MemoryStore

from pipeline.planning.layout import STATUS_ATTRS
from pipeline.planning.plan import Plan

COMPRESSOR = Blosc(cname="lz4", clevel=5, shuffle=Blosc.SHUFFLE)

Shape = tuple[int, ...]


def skeleton(plan: Plan) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The metadata and the coordinates' chunks, each by the name of its file."""
    layout, metadata, chunks = plan.layout, {}, {}
    passengers = " ".join(name for name, c in layout.coordinates.items() if c.dims != (name,))

    def add(name: str, dims: tuple[str, ...], attrs: dict[str, Any], array: Any) -> None:
        metadata[f"{name}/.zarray"] = array
        metadata[f"{name}/.zattrs"] = attrs | {"_ARRAY_DIMENSIONS": list(dims)}

    for name, coordinate in layout.coordinates.items():
        values = coordinate.values
        array = _array(values.shape, _whole(values.shape), values.dtype)
        add(name, coordinate.dims, coordinate.attrs, array)
        if values.size:
            chunks[f"{name}/0"] = bytes(COMPRESSOR.encode(values.ravel()))
    # With a fill value, xarray would read that status as NaN.
    array = _array(plan.job.shape, plan.tile, np.dtype("i1"))
    add("status", layout.dims, STATUS_ATTRS | {"coordinates": passengers}, array)
    for result in layout.results:
        own = layout.own_shape(result)
        array = _array(plan.job.shape + own, plan.tile + _whole(own), np.dtype("f8"), np.nan)
        attrs = result.attrs | {"coordinates": passengers}
        add(result.name, layout.dims + result.variable.dims, attrs, array)
    return metadata, chunks


@lru_cache(maxsize=64)
def _array(shape: Shape, chunks: Shape, dtype: np.dtype[Any], fill: float | None = None) -> Any:
    files: dict[str, Buffer] = {}
    zarr.create_array(
        MemoryStore(files),
        shape=shape,
        chunks=chunks,
        dtype=dtype,
        fill_value=fill,
        compressors=COMPRESSOR,
        zarr_format=2,
    )
    return json.loads(files[".zarray"].to_bytes())


def _whole(shape: Shape) -> Shape:
    """One chunk for all of `shape`. Readers divide by its size, also along an empty dimension."""
    return tuple(max(size, 1) for size in shape)
