"""The files of one array in Zarr's format 2: their names, their bytes and their checksums.

The pipeline encodes its chunks itself. Zarr would delete a chunk that is all NaN, which a bucket
may forbid, and would hand a cut file to Blosc, which reads past its end.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import ceil, prod
from typing import Any

import numpy as np
from numcodecs import Blosc
from numpy.typing import NDArray

COMPRESSOR = Blosc(cname="lz4", clevel=5, shuffle=Blosc.SHUFFLE)

Index = tuple[int, ...]  # of a chunk, along each dimension


@dataclass(frozen=True)
class Chunks:
    name: str
    zarray: dict[str, Any]
    attrs: dict[str, Any]

    @property
    def is_coordinate(self) -> bool:
        return "coordinates" not in self.attrs

    @property
    def is_plain(self) -> bool:
        """Is it stored as the pipeline stores it? A copy that xarray saved may not be."""
        is_blosc = (self.zarray["compressor"] or {}).get("id") == "blosc"
        is_flat = self.zarray.get("dimension_separator", ".") == "."
        return is_blosc and is_flat and not self.zarray["filters"]

    def indices(self) -> Iterator[Index]:
        sizes = zip(self.zarray["shape"], self.zarray["chunks"], strict=True)
        return product(*(range(ceil(size / step)) for size, step in sizes))

    def index_of(self, starts: Index) -> Index:
        return tuple(at // step for at, step in zip(starts, self.zarray["chunks"], strict=True))

    def region(self, index: Index) -> tuple[slice, ...]:
        steps = zip(index, self.zarray["chunks"], strict=True)
        return tuple(slice(at * step, (at + 1) * step) for at, step in steps)

    def file(self, index: Index) -> str:
        """`index` may omit the study's own dimensions, each of which is one chunk."""
        zeros = (0,) * (len(self.zarray["shape"]) - len(index))
        return f"{self.name}/{key_of(index + zeros)}"

    def padded(self, values: NDArray[Any] | None = None) -> NDArray[Any]:
        """A whole chunk that begins with `values`. The rest is what Zarr reads where none is."""
        chunk = np.zeros(self.zarray["chunks"], self.zarray["dtype"])
        if self.zarray["fill_value"] == "NaN":
            chunk[...] = np.nan
        if values is not None:
            chunk[tuple(map(slice, values.shape))] = values
        return chunk

    def decode(self, data: bytes | None) -> NDArray[Any] | None:
        """The chunk as a reader sees it, or `None` if the file is not a whole chunk."""
        if data is None:
            return self.padded()
        dtype, shape = np.dtype(self.zarray["dtype"]), self.zarray["chunks"]
        # Blosc's header gives the length of the values, and that of the file.
        lengths = [int.from_bytes(data[at : at + 4], "little") for at in (4, 12)]
        if len(data) < 16 or lengths != [prod(shape) * dtype.itemsize, len(data)]:
            return None
        try:
            return np.frombuffer(COMPRESSOR.decode(data), dtype).reshape(shape)
        except RuntimeError:
            return None


def arrays_in(metadata: dict[str, Any]) -> dict[str, Chunks]:
    """The arrays that a cube's consolidated metadata lists."""
    names = (file.removesuffix("/.zarray") for file in metadata if file.endswith("/.zarray"))
    return {
        name: Chunks(name, metadata[f"{name}/.zarray"], metadata.get(f"{name}/.zattrs", {}))
        for name in names
    }


def key_of(index: Index) -> str:
    return ".".join(map(str, index)) or "0"


def encode(chunk: NDArray[Any]) -> bytes:
    return bytes(COMPRESSOR.encode(chunk.ravel()))


def checksum(chunk: NDArray[Any]) -> int:
    """CRC-32 of the values, so that it holds however they are compressed."""
    return zlib.crc32(chunk.ravel().view(np.uint8).data)
