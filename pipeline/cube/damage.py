"""A cube's checksums, and the search for chunks that were lost or changed.

There is one file of checksums for the coordinates, and one for each tile. They lie inside the
folder of `status`, where Zarr looks for nothing but chunks, and so ignores them.

They are CRC-32s of each chunk's values. Without them a reader still finds a cut chunk, a lost
coordinate or status, and a lost single number that cannot be NaN. It misses a changed value, and
most other lost results.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from hashlib import sha256
from itertools import islice
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.config.job import dim_of
from pipeline.cube.chunks import Chunks, Index, arrays_in, checksum, encode, key_of
from pipeline.cube.location import AT_ONCE, Location
from pipeline.planning.layout import Status

CHECKSUMS = "status/checksums"
OF_COORDINATES = f"{CHECKSUMS}/coordinates"
IDENTITY = ("config", "software_version", "format_version", "checksums")
_METADATA = (".zmetadata", ".zattrs", ".zgroup")


@dataclass
class Survey:
    """What a cube holds. A damaged tile counts as pending."""

    status: NDArray[np.int8]
    coordinates: list[str] = field(default_factory=list)  # the damaged files
    tiles: dict[Index, list[str]] = field(default_factory=dict)

    @property
    def files(self) -> list[str]:
        return [*self.coordinates, *(file for files in self.tiles.values() for file in files)]


def of_tile(index: Index) -> str:
    return f"{CHECKSUMS}/{key_of(index)}"


def job_of(attrs: dict[str, Any]) -> str:
    """A digest of what makes the job. A copy over another cube may have stopped halfway."""
    identity = json.dumps([attrs.get(name) for name in IDENTITY], sort_keys=True)
    return sha256(identity.encode()).hexdigest()


def with_checksums(chunks: dict[str, NDArray[Any]], record: str, **about: Any) -> dict[str, bytes]:
    """The files of the chunks, and the file `record` with their checksums."""
    sums = json.dumps({**about, "crc32": {file: checksum(own) for file, own in chunks.items()}})
    return {file: encode(chunk) for file, chunk in chunks.items()} | {record: sums.encode()}


def survey(location: Location, metadata: dict[str, Any], attrs: dict[str, Any]) -> Survey:
    """Read every finished chunk. A tile's status is read first, since it is written last."""
    arrays, job = arrays_in(metadata), job_of(attrs)
    status = arrays["status"]
    found = Survey(np.zeros(status.zarray["shape"], np.int8))
    found.coordinates = _changed(location, arrays, OF_COORDINATES, job)
    for index, data in stored(location, status, status.indices()):
        chunk = None if data is None else status.decode(data)
        if chunk is None:
            found.tiles[index] = [status.file(index)]
        elif chunk.any():
            if files := _changed(location, arrays, of_tile(index), job):
                found.tiles[index] = files
            else:
                region = status.region(index)
                found.status[region] = chunk[tuple(map(slice, found.status[region].shape))]
    return found


def damaged_files(location: Location, metadata: dict[str, Any], attrs: dict[str, Any]) -> list[str]:
    if files := [name for name in _METADATA if not location.read_json(name)]:
        return files
    if has_checksums(location):
        return survey(location, metadata, attrs).files
    return list(_impossible(location, arrays_in(metadata), metadata[".zattrs"]))


def has_checksums(location: Location) -> bool:
    shape = location.read_json("status/.zarray").get("shape", ())
    return location.read_all([OF_COORDINATES, of_tile((0,) * len(shape))], 1) != [None, None]


def listed(files: list[str]) -> str:
    """
    >>> listed(["premium/0"]), listed(list("abcde"))
    ('premium/0 is lost or changed', 'a, b, c and 2 more files are lost or changed')
    """
    more = f" and {len(files) - 3:,} more files" if len(files) > 4 else ""
    names = ", ".join(files[:3] if more else files)
    return f"{names}{more} {'are' if len(files) > 1 else 'is'} lost or changed"


def _changed(location: Location, arrays: dict[str, Chunks], record: str, job: str) -> list[str]:
    content = location.read_json(record)
    sums = content.get("crc32")
    if not sums or content.get("job") != job:
        return [record]
    files = []
    for (file, expected), data in zip(sums.items(), location.read_all(list(sums)), strict=True):
        array = arrays.get(file.partition("/")[0])
        chunk = None if array is None else array.decode(data)
        if chunk is None or checksum(chunk) != expected:
            files.append(file)
    return files


def stored(
    location: Location, array: Chunks, indices: Iterator[Index]
) -> Iterator[tuple[Index, bytes | None]]:
    while batch := list(islice(indices, AT_ONCE)):
        yield from zip(batch, location.read_all([*map(array.file, batch)]), strict=True)


def _impossible(
    location: Location, arrays: dict[str, Chunks], attrs: dict[str, Any]
) -> Iterator[str]:
    """A cube of 0.1.0 has no checksums, nor has a copy that xarray saved. What shows without them
    is a cut chunk, and a missing one that cannot have been blank."""
    given = _values_in(json.loads(attrs["config"]))
    status, done = arrays["status"], set()
    for array in sorted(arrays.values(), key=lambda array: array is not status):
        for index, data in stored(location, array, array.indices()) if array.is_plain else ():
            if data is not None:
                chunk = array.decode(data)
                is_lost = chunk is None
                if array is status and chunk is not None and (chunk == Status.DONE).any():
                    done.add(index)
            elif array is status:
                is_lost = attrs["complete"]
            elif array.is_coordinate:
                is_lost = not _may_be_blank(array, given.get(array.name, []))
            else:
                is_lost = _has_values(array, index, status, done)
            if is_lost:
                yield array.file(index)


def _values_in(config: dict[str, Any]) -> dict[str, list[Any]]:
    """The values that the job gave each key, by the name of its coordinate."""
    found: dict[str, list[Any]] = {}
    for keys in (config, *config.get("scenarios", {}).values()):
        for key, value in keys.items():
            own = found.setdefault(dim_of(key), [])
            own += value if isinstance(value, list) else [value]
    return found


def _may_be_blank(coordinate: Chunks, given: list[Any]) -> bool:
    """xarray stores no chunk of NaNs or of whole zeros. A selection holds some of `given`."""
    zarray = coordinate.zarray
    size = min(prod(zarray["shape"]), prod(zarray["chunks"]))
    if coordinate.attrs["_ARRAY_DIMENSIONS"] == [coordinate.name] and size > 1:
        return False
    if zarray["fill_value"] is None:
        is_whole = np.dtype(zarray["dtype"]).kind == "i"
        return is_whole and (not given or given.count(0) >= min(size, len(given)))
    return not given or not all(isinstance(value, int | float) for value in given)


def _has_values(result: Chunks, index: Index, status: Chunks, done: set[Index]) -> bool:
    """A cell that is done holds every result that has no gaps, under the cell's own labels."""
    tile = status.zarray["chunks"]
    if "comment" in result.attrs or "display_scale" not in result.attrs:
        return False
    has_every_label = prod(status.zarray["shape"]) == 1 and not any(index)
    if result.zarray["chunks"] == tile or has_every_label:
        return index[: len(tile)] in done
    return False
