"""Reading a cube's arrays: those of a run chunk by chunk, and any other through Zarr."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.results import Integers
from pipeline.cube.chunks import Chunks, Index, arrays_in
from pipeline.cube.damage import listed, stored
from pipeline.cube.location import Location
from pipeline.cube.occupant import metadata_of


class Stored(ABC):
    attrs: dict[str, Any]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def nbytes(self) -> int:
        return self.size * self.dtype.itemsize

    @abstractmethod
    def whole(self) -> NDArray[Any]: ...

    @abstractmethod
    def take(self, index: Sequence[Integers]) -> NDArray[Any]:
        """The values at every combination of these positions, one array for each dimension."""


def own_cube(location: Location) -> tuple[dict[str, Any], dict[str, Stored]]:
    """The attributes and the arrays of a cube that a run has just checked or written."""
    metadata = metadata_of(location)
    arrays = sorted(arrays_in(metadata).items())
    if not all(chunks.is_plain for _, chunks in arrays):  # a user has added one
        return any_cube(location)
    return metadata[".zattrs"], {name: _Own(location, chunks) for name, chunks in arrays}


def any_cube(location: Location) -> tuple[dict[str, Any], dict[str, Stored]]:
    """A copy that xarray saved may have other codecs."""
    import zarr

    group = zarr.open_consolidated(location.store, mode="r", zarr_format=2)
    return dict(group.attrs), {name: _Any(array) for name, array in group.arrays()}


class _Any(Stored):
    def __init__(self, array: Any) -> None:
        self.array, self.attrs = array, array.metadata.attributes
        self.shape, self.dtype = array.shape, array.dtype

    def whole(self) -> NDArray[Any]:
        return np.asarray(self.array[...])

    def take(self, index: Sequence[Integers]) -> NDArray[Any]:
        return self.array.oindex[tuple(index)]


class _Own(Stored):
    def __init__(self, location: Location, chunks: Chunks) -> None:
        self.location, self.chunks, self.attrs = location, chunks, chunks.attrs
        self.shape, self.dtype = tuple(chunks.zarray["shape"]), np.dtype(chunks.zarray["dtype"])

    def whole(self) -> NDArray[Any]:
        values = np.empty(self.shape, self.dtype)
        for index, chunk in self._decoded(self.chunks.indices()):
            region = self.chunks.region(index)
            values[region] = chunk[tuple(map(slice, values[region].shape))]
        return values

    def take(self, index: Sequence[Integers]) -> NDArray[Any]:
        values = np.empty([len(positions) for positions in index], self.dtype)
        places = list(map(np.divmod, index, self.chunks.zarray["chunks"]))
        for at, chunk in self._decoded(product(*({*numbers.tolist()} for numbers, _ in places))):
            inside = [numbers == number for (numbers, _), number in zip(places, at, strict=True)]
            offsets = (within[own] for (_, within), own in zip(places, inside, strict=True))
            values[np.ix_(*inside)] = chunk[np.ix_(*offsets)]
        return values

    def _decoded(self, indices: Iterator[Index]) -> Iterator[tuple[Index, NDArray[Any]]]:
        for index, data in stored(self.location, self.chunks, indices):
            if (chunk := self.chunks.decode(data)) is None:
                raise ValueError(listed([self.chunks.file(index)]))
            yield index, chunk
