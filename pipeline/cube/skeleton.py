"""The arrays of a cube with no results yet, as xarray would write them."""

from typing import Any

import numpy as np

from pipeline.cube.chunks import COMPRESSOR
from pipeline.cube.damage import OF_COORDINATES, job_of, with_checksums
from pipeline.planning.layout import STATUS_ATTRS, Layout
from pipeline.planning.plan import Plan

Shape = tuple[int, ...]


def skeleton(plan: Plan) -> dict[str, Any]:
    """The arrays' metadata, by the name of each file."""
    layout, metadata = plan.layout, {}
    passengers = " ".join(name for name, c in layout.coordinates.items() if c.dims != (name,))

    def add(name: str, dims: tuple[str, ...], attrs: dict[str, Any], array: Any) -> None:
        metadata[f"{name}/.zarray"] = array
        metadata[f"{name}/.zattrs"] = attrs | {"_ARRAY_DIMENSIONS": list(dims)}

    for name, coordinate in layout.coordinates.items():
        values = coordinate.values
        array = _array(values.shape, _whole(values.shape), values.dtype)
        add(name, coordinate.dims, coordinate.attrs, array)
    array = _array(plan.job.shape, plan.tile, np.dtype("i1"))
    add("status", layout.dims, STATUS_ATTRS | {"coordinates": passengers}, array)
    for result in layout.results:
        own = layout.own_shape(result)
        array = _array(plan.job.shape + own, plan.tile + _whole(own), np.dtype("f8"))
        attrs = result.attrs | {"coordinates": passengers}
        add(result.name, layout.dims + result.variable.dims, attrs, array)
    return metadata


def coordinate_files(layout: Layout) -> dict[str, bytes]:
    chunks = {f"{name}/0": c.values for name, c in layout.coordinates.items() if c.values.size}
    arrays = [*layout.coordinates, "status", *(result.name for result in layout.results)]
    return with_checksums(chunks, OF_COORDINATES, job=job_of(layout.attrs), arrays=arrays)


def _array(shape: Shape, chunks: Shape, dtype: np.dtype[Any]) -> Any:
    """Whole numbers get no fill value, since xarray would then read them as floats, and a status
    of that value as NaN. So each of their chunks must be stored."""
    return {
        "shape": list(shape),
        "chunks": list(chunks),
        "dtype": dtype.str,
        "fill_value": "NaN" if dtype.kind == "f" else None,
        "order": "C",
        "filters": None,
        "dimension_separator": ".",
        "compressor": COMPRESSOR.get_config(),
        "zarr_format": 2,
    }


def _whole(shape: Shape) -> Shape:
    """One chunk for all of `shape`. Readers divide by its size, also along an empty dimension."""
    return tuple(max(size, 1) for size in shape)
