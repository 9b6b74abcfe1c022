"""Starting, resuming and filling a cube. Only the client writes.

The order of the writes is what makes a kill harmless. A tile's status follows its values and their
checksums, and a new cube's metadata follows the removal of every old array.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cluster.signals import uninterrupted
from models.results import Array
from pipeline.config.job import Block
from pipeline.cube.chunks import Chunks, Index, arrays_in, encode
from pipeline.cube.damage import job_of, of_tile, survey, with_checksums
from pipeline.cube.location import AT_ONCE, Location, StoreError
from pipeline.cube.occupant import (
    attrs_of,
    holds_job,
    metadata_of,
    own_arrays,
    remove_arrays,
    same_job,
)
from pipeline.cube.skeleton import coordinate_files, skeleton
from pipeline.planning.layout import MOST_NOTES, Status
from pipeline.planning.plan import Plan

_GROUP = {"zarr_format": 2}


@dataclass(frozen=True)
class Computed:
    """Arrays with one row for each cell, and the sentences that explain their status."""

    status: NDArray[np.int8]
    values: dict[str, Array] = field(default_factory=dict)
    notes: dict[str, set[str]] = field(default_factory=dict)


class Cube:
    """A stored cube, open for writing."""

    def __init__(self, location: Location, plan: Plan) -> None:
        self.location, self.layout, self.job = location, plan.layout, job_of(plan.layout.attrs)
        self.metadata, self.attrs = metadata_of(location), attrs_of(location)
        self.arrays = arrays_in(self.metadata)
        self.status: NDArray[np.int8] = np.zeros(plan.job.shape, np.int8)
        self.damaged: list[str] = []  # the files that were found so on resuming

    @classmethod
    def resume(cls, location: Location, plan: Plan) -> "Cube":
        """Check what is stored. Damaged coordinates are written anew, and such tiles pending."""
        cube = cls(location, plan)
        found = survey(location, cube.metadata, cube.attrs)
        cube.status, cube.damaged = found.status, found.files
        for name, content in {".zgroup": _GROUP, ".zattrs": cube.attrs}.items():
            if not location.read_json(name):
                location.write({name: _json(content)})
                cube.damaged.append(name)
        if found.tiles:
            cube.update(complete=False)
            _mark_pending(location, cube.arrays["status"], found.tiles)
        if found.files:  # an array's whole folder may have gone
            _lay_out(location, plan, skeleton(plan))
        # To type a key at its default makes no other job.
        cube.update(example_defaults=plan.layout.attrs["example_defaults"])
        cube.follow_lead()
        return cube

    @classmethod
    def start(cls, location: Location, plan: Plan, overwrite: bool) -> "Cube":
        """Replace whatever cube is there by one whose cells are all pending."""
        if holds_job(location, plan, overwrite):  # a twin began while the cluster was starting
            return cls.resume(location, plan)
        metadata, attrs = skeleton(plan) | {".zgroup": _GROUP}, plan.layout.attrs | _dated()
        arrays, old = arrays_in(metadata), attrs_of(location)
        if old and not (same_job(old, attrs) and old.get("starting") == "empty"):
            clear(location, metadata, attrs)
        location.write({".zattrs": _json(attrs | {"starting": "empty", "arrays": [*arrays]})})
        _lay_out(location, plan, metadata)
        _mark_pending(location, arrays["status"], arrays["status"].indices())
        publish(location, metadata, attrs)
        return cls(location, plan)

    @property
    def base(self) -> tuple[int, ...]:
        """The cell whose answer it keeps."""
        return tuple(self.attrs["base"][dim] for dim in self.layout.dims)

    def follow_lead(self) -> None:
        """Lead with the cell that this run asks for, even if the stored answer is another's."""
        asked = self.layout.attrs
        self.update(lead=asked["lead"] if asked["base"] == self.attrs["base"] else asked["base"])

    def note(self, notes: Mapping[str, Iterable[str]], **attrs: Any) -> None:
        """Add sentences to those of each kind."""
        joined = {
            kind: sorted({*self.attrs[kind], *own})[:MOST_NOTES] for kind, own in notes.items()
        }
        self.update(**joined, **attrs)

    def unfinished(self, block: Block) -> bool:
        return bool(np.isin(self.status[_region(block)], (Status.PENDING, Status.FAILED)).any())

    def write(self, block: Block, computed: Computed) -> None:
        self._reread()
        if not computed.values and self.status[_region(block)].any():
            self.note(computed.notes)  # a retry that fails takes nothing from the cells that held
            return
        shape = tuple(map(len, block))
        index = self.arrays["status"].index_of(tuple(span.start for span in block))
        rows, chunks = computed.values | {"status": computed.status}, {}
        for name in ("status", *(result.name for result in self.layout.results)):
            array, own = self.arrays[name], rows.get(name)
            if all(array.zarray["shape"]):
                values = None if own is None else own.reshape(shape + own.shape[1:])
                chunks[array.file(index)] = array.padded(values)
        files = with_checksums(chunks, of_tile(index), job=self.job)
        last = self.arrays["status"].file(index)
        status = {last: files.pop(last)}
        with uninterrupted():
            self.location.write(files)
            self.note(computed.notes, **_dated())
            self.location.write(status)
            self.status[_region(block)] = computed.status.reshape(shape)

    def conclude(self) -> None:
        if np.isin(self.status, (Status.DONE, Status.NO_SOLUTION)).all():
            self._reread()
            self.update(complete=True, failures=[])

    def update(self, **attrs: Any) -> None:
        attrs = self.attrs | attrs
        if attrs != self.attrs or attrs != self.metadata[".zattrs"]:
            publish(self.location, self.metadata, attrs)
            self.attrs = self.metadata[".zattrs"] = attrs

    def _reread(self) -> None:
        """An object store has no lock, so see that the cube is still this job's."""
        attrs = self.location.read_json(".zattrs")
        if not same_job(attrs, self.attrs) or attrs.get("starting") == "clearing":
            raise StoreError(f"output.path={self.location.path} was replaced during the run.")
        self.attrs = {
            name: value for name, value in attrs.items() if name not in ("starting", "arrays")
        }


def clear(location: Location, metadata: dict[str, Any], attrs: dict[str, Any]) -> None:
    """Remove the old cube's arrays, to make way for one with this metadata."""
    names = sorted({*own_arrays(location), *arrays_in(metadata)})
    # While the old arrays can be seen, the attributes still describe them.
    clearing = {"complete": False, "starting": "clearing", "arrays": names}
    with uninterrupted():
        location.write({".zattrs": _json(attrs_of(location) | clearing)})
        publish(location, {".zgroup": _GROUP}, attrs | clearing)
    remove_arrays(location, names)


def _dated() -> dict[str, str]:
    return {"run_date": date.today().isoformat()}


def _lay_out(location: Location, plan: Plan, metadata: dict[str, Any]) -> None:
    files = {name: _json(content) for name, content in metadata.items()}
    location.write(files | coordinate_files(plan.layout))


def _mark_pending(location: Location, status: Chunks, tiles: Iterable[Index]) -> None:
    pending, files = encode(status.padded()), map(status.file, tiles)
    while batch := dict.fromkeys(islice(files, AT_ONCE), pending):
        location.write(batch)


def _region(block: Block) -> tuple[slice, ...]:
    return tuple(slice(span.start, span.stop) for span in block)


def _json(content: Any) -> bytes:
    return json.dumps(content).encode()


def publish(location: Location, metadata: dict[str, Any], attrs: dict[str, Any]) -> None:
    """Readers take the list of arrays from the first file, and the attributes from the second."""
    consolidated = {"metadata": metadata | {".zattrs": attrs}, "zarr_consolidated_format": 1}
    with uninterrupted():
        location.write({".zmetadata": _json(consolidated)})
        location.write({".zattrs": _json(attrs)})
