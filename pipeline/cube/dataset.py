"""A stored cube as an xarray Dataset."""

import xarray

from pipeline.cube.draft import DRAFT
from pipeline.cube.folder import Folder
from pipeline.cube.view import View
from pipeline.planning.layout import Status

MOST_LOADED_BYTES = 256e6


def dataset_of(stored: View) -> xarray.Dataset:
    """Its encoding's `source` names the store. A large one is read as it is used."""
    place = stored.location
    # Without Dask's chunks, reading never goes to workers that cannot see the path.
    cube = xarray.open_zarr(place.store, chunks=None)
    if cube.nbytes < MOST_LOADED_BYTES:
        for name in stored.fields.keys() - cube.indexes.keys():
            if _is_as_stored(cube.variables[name]):  # Zarr would take longer than a small job
                with place.decoding():
                    cube.variables[name].values = stored.fields[name].array.whole()
        cube.load()
    if (stored.status == Status.PENDING).any():  # a killed run may have left values there
        is_finished = cube.variables["status"] != Status.PENDING
        for name in (result.name for result in stored.fields.values() if not result.is_coordinate):
            if cube[name].dtype.kind == "f":
                cube[name] = cube[name].copy(data=cube[name].variable.where(is_finished).values)
    source = place.folder.as_posix() if isinstance(place, Folder) else place.path
    cube.encoding["source"] = source.removesuffix(f"/{DRAFT}")
    return cube


def _is_as_stored(variable: xarray.Variable) -> bool:
    """Does xarray leave its values as they are? It decodes dates, and what a user had it pack."""
    coding = variable.encoding
    is_packed = {"scale_factor", "add_offset", "missing_value"} & coding.keys()
    is_masked = str(coding.get("_FillValue", "nan")) != "nan"
    return variable.dtype == coding["dtype"] and not is_packed and not is_masked
