"""The draft of an extended cube, and how it takes the old cube's place.

The draft is a cube of its own, inside the old one's folder `status`, where Zarr looks for nothing
but chunks. The old cube is not touched until the draft holds every cell and is marked as ready.
From then on the draft counts as the cube, so a kill while it is being moved loses nothing, and the
next run on the path finishes the move. Until then xarray alone sees no variables.
"""

from contextlib import suppress
from itertools import islice

from cluster.signals import uninterrupted
from models.parameters import InputError
from pipeline.cube.location import Location
from pipeline.cube.occupant import attrs_of, holds_job, metadata_of
from pipeline.cube.paths import location_of
from pipeline.cube.store import clear, publish
from pipeline.planning.plan import Plan

DRAFT = "status/extended"
_READY = "ready"
_AT_ONCE = 32  # chunks may be large


def draft_of(location: Location) -> Location:
    return location_of(f"{location.path}/{DRAFT}")


def draft_for(location: Location, plan: Plan) -> Location:
    """The draft's place, cleared of any but this job's."""
    with suppress(InputError):
        if holds_job(draft_of(location), plan, overwrite=False):
            return draft_of(location)
    discard_draft(location)
    return draft_of(location)


def current(location: Location) -> Location:
    """Where the path's cube is whole."""
    return draft_of(location) if _is_ready(location) else location


def mark_ready(location: Location) -> None:
    location.write({f"{DRAFT}/{_READY}": b"ready"})


def move_into_place(location: Location) -> None:
    """If a draft is ready."""
    if not _is_ready(location):
        return
    draft = draft_of(location)
    metadata, attrs = metadata_of(draft), attrs_of(draft)
    files = (name for name in draft.files() if "/" in name and not name.endswith(".partial"))
    with uninterrupted():
        clear(location, metadata, attrs)
        while batch := list(islice(files, _AT_ONCE)):
            contents = zip(batch, draft.read_all(batch), strict=True)
            location.write({name: data for name, data in contents if data is not None})
        publish(location, metadata, attrs)
        discard_draft(location)


def discard_draft(location: Location) -> None:
    if files := draft_of(location).files():
        for names in ([_READY], [".zmetadata", ".zattrs"], files):
            location.remove([f"{DRAFT}/{name}" for name in names])


def _is_ready(location: Location) -> bool:
    return bool(location.read(f"{DRAFT}/{_READY}"))
