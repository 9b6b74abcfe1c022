"""Starting, resuming and filling a cube. Only the client writes.

The order of the writes is what makes a kill harmless. A tile's status follows its values, and a new
cube's metadata follows the removal of every old array.
"""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from cluster.signals import uninterrupted
from models.parameters import InputError
from models.results import Array
from pipeline.config.job import Block
from pipeline.cube.location import Location, StoreError
from pipeline.cube.skeleton import skeleton
from pipeline.planning.layout import MOST_NOTES, Status
from pipeline.planning.plan import Plan

_MARKS = ("config", "software_version", "format_version")  # of any cube
_IDENTITY = (*_MARKS, "checksums")
_GROUP = {"zarr_format": 2}


@dataclass(frozen=True)
class Computed:
    """Arrays with one row for each cell, and the sentences that explain their status."""

    status: NDArray[np.int8]
    values: dict[str, Array] = field(default_factory=dict)
    notes: dict[str, set[str]] = field(default_factory=dict)


class OccupiedError(InputError):
    """The path holds a cube that only `output.overwrite=true` replaces."""


def holds_job(location: Location, plan: Plan, overwrite: bool) -> bool:
    """Is there a cube of this job to resume? Refuse a path whose contents would be lost."""
    if not location.names():
        return False
    attrs = location.read_json(".zattrs")
    if not all(name in attrs for name in _MARKS):
        raise InputError(
            f"output.path={location.path} holds something that is not a cube, and is never "
            "replaced. Example: output.path=outputs/mine.zarr"
        )
    if overwrite:
        return False
    if not _same_job(attrs, plan.layout.attrs):
        with location.decoding():
            difference = _difference(attrs, plan.layout.attrs)
        raise OccupiedError(
            f"output.path={location.path} holds the cube of another job: "
            f"{difference}. Choose another path, or replace it with "
            "output.overwrite=true"
        )
    if "starting" in attrs:
        return False
    if not _has_arrays(location, plan):
        raise OccupiedError(
            f"output.path={location.path} holds a cube of this job that was edited or damaged. "
            "Choose another path, or replace it with output.overwrite=true"
        )
    return True


def _has_arrays(location: Location, plan: Plan) -> bool:
    """A selection that was saved from a cube has its attributes too."""
    stored, layout = location.read_json(".zmetadata").get("metadata", {}), plan.layout
    shapes = {result.name: layout.own_shape(result) for result in layout.results} | {"status": ()}
    return all(
        stored.get(f"{name}/.zarray", {}).get("shape") == [*plan.job.shape, *own]
        for name, own in shapes.items()
    )


def _same_job(old: dict[str, Any], new: dict[str, Any]) -> bool:
    return all(old.get(name) == new[name] for name in _IDENTITY)


def _difference(old: dict[str, Any], new: dict[str, Any]) -> str:
    if old["config"] == new["config"] and old["software_version"] == new["software_version"]:
        return "a file that it was made from has changed"
    if old["config"] == new["config"]:
        return f"version {old['software_version']} made it, and this is {new['software_version']}"
    before, after = json.loads(old["config"]), json.loads(new["config"])
    keys = [
        key for key in before | after if json.dumps(before.get(key)) != json.dumps(after.get(key))
    ]
    return f"it differs in {', '.join(keys[:5]) or 'the order of its keys'}"


class Cube:
    """A stored cube, open for writing."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self.metadata = location.read_json(".zmetadata")["metadata"]
        self.attrs = location.read_json(".zattrs")
        with location.decoding():
            group = zarr.open_consolidated(location.store, mode="r+", zarr_format=2)
            self.arrays = dict(group.arrays())
            self.status: NDArray[np.int8] = np.array(self.arrays["status"][...])

    @classmethod
    def start(cls, location: Location, plan: Plan, overwrite: bool) -> "Cube":
        """Replace whatever cube is there by one whose cells are all pending."""
        if holds_job(location, plan, overwrite):  # a twin began while the cluster was starting
            return cls(location)
        (metadata, chunks), attrs = skeleton(plan), plan.layout.attrs
        metadata |= {".zgroup": _GROUP}
        files = chunks | {name: _json(content) for name, content in metadata.items()}
        with uninterrupted():
            old = location.read_json(".zattrs")
            if old and not (_same_job(old, attrs) and old.get("starting") == "empty"):
                # While the old arrays can be seen, the attributes still describe them.
                clearing = {"complete": False, "starting": "clearing"}
                location.write({".zattrs": _json(old | clearing)})
                _publish(location, {".zgroup": _GROUP}, attrs | clearing)
                location.remove_arrays()
            location.write({".zattrs": _json(attrs | {"starting": "empty"})})
            location.write(files)
            _publish(location, metadata, attrs)
        return cls(location)

    def unfinished(self, block: Block) -> bool:
        return bool(np.isin(self.status[_region(block)], (Status.PENDING, Status.FAILED)).any())

    def write(self, block: Block, computed: Computed) -> None:
        shape, region = tuple(map(len, block)), _region(block)
        status = computed.status.reshape(shape)
        if not computed.values:  # a retry that fails again takes nothing from the cells that held
            before = self.status[region]
            status = np.where(before == Status.PENDING, status, before)
        self._reread()
        with uninterrupted():
            self.location.together(
                self._set(name, region, rows.reshape(shape + rows.shape[1:]))
                for name, rows in computed.values.items()
            )
            notes = {
                kind: sorted({*self.attrs[kind], *sentences})[:MOST_NOTES]
                for kind, sentences in computed.notes.items()
            }
            self.update(**notes)
            self.location.together([self._set("status", region, status)])
            self.status[region] = status

    def conclude(self) -> None:
        if np.isin(self.status, (Status.DONE, Status.NO_SOLUTION)).all():
            self._reread()
            self.update(complete=True, failures=[])

    def update(self, **attrs: Any) -> None:
        attrs = self.attrs | attrs
        if attrs != self.attrs or attrs != self.metadata[".zattrs"]:
            with uninterrupted():
                _publish(self.location, self.metadata, attrs)
            self.attrs = self.metadata[".zattrs"] = attrs

    def _reread(self) -> None:
        """An object store has no lock, so see that the cube is still this job's."""
        attrs = self.location.read_json(".zattrs")
        if not _same_job(attrs, self.attrs) or attrs.get("starting") == "clearing":
            raise StoreError(f"output.path={self.location.path} was replaced during the run.")
        self.attrs = {name: value for name, value in attrs.items() if name != "starting"}

    async def _set(self, name: str, region: tuple[slice, ...], values: NDArray[Any]) -> None:
        await self.arrays[name].async_array.setitem(region or ..., values)


def _region(block: Block) -> tuple[slice, ...]:
    return tuple(slice(span.start, span.stop) for span in block)


def _json(content: Any) -> bytes:
    return json.dumps(content).encode()


def _publish(location: Location, metadata: dict[str, Any], attrs: dict[str, Any]) -> None:
    """Readers take the list of arrays from the first file, and the attributes from the second."""
    consolidated = {"metadata": metadata | {".zattrs": attrs}, "zarr_consolidated_format": 1}
    location.write({".zmetadata": _json(consolidated)})
    location.write({".zattrs": _json(attrs)})
