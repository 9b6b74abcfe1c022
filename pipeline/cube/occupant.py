"""What a path holds before a run, and which of its files a new cube may take the place of."""

import json
import re
from collections.abc import Iterable
from typing import Any

from models.parameters import InputError
from pipeline.cube.chunks import arrays_in
from pipeline.cube.damage import CHECKSUMS, IDENTITY, OF_COORDINATES
from pipeline.cube.location import Location, StoreError
from pipeline.cube.places import MismatchError, places_of
from pipeline.cube.skeleton import skeleton
from pipeline.planning.plan import Plan

_MARKS = ("config", "software_version", "format_version")  # of any cube
_OWN_FILE = re.compile(r"\d+(\.\d+)*|\.zarray|\.zattrs|coordinates|[0-9a-f]{32}\.partial")


class OccupiedError(InputError):
    """The path holds a cube that only `output.overwrite=true` replaces."""


def metadata_of(location: Location) -> dict[str, Any]:
    metadata = location.read_json(".zmetadata").get("metadata")
    return metadata if isinstance(metadata, dict) else {}


def attrs_of(location: Location) -> dict[str, Any]:
    """Where their own file is lost, the consolidated metadata has a copy."""
    return location.read_json(".zattrs") or metadata_of(location).get(".zattrs", {})


def holds_job(location: Location, plan: Plan, overwrite: bool) -> bool:
    """Is there a cube of this job to resume? Refuse a path whose contents would be lost."""
    if not location.names():
        return False
    attrs = attrs_of(location)
    if not all(name in attrs for name in _MARKS):
        raise InputError(
            f"output.path={location.path} holds something that is not a cube, and is never "
            "replaced. Example: output.path=outputs/mine.zarr"
        )
    if overwrite:
        return False
    if not same_job(attrs, plan.layout.attrs):
        with location.decoding():
            difference, hint = _difference(attrs, plan.layout.attrs), _how_to_extend(attrs, plan)
        raise OccupiedError(
            f"output.path={location.path} holds the cube of another job: "
            f"{difference}. Choose another path, or replace it with output.overwrite=true{hint}"
        )
    if "starting" in attrs:
        return False
    if not _has_arrays(location, plan):
        raise OccupiedError(
            f"output.path={location.path} holds a cube of this job that was edited or damaged. "
            "Choose another path, or replace it with output.overwrite=true"
        )
    return True


def same_job(old: dict[str, Any], new: dict[str, Any]) -> bool:
    return all(old.get(name) == new[name] for name in IDENTITY)


def own_arrays(location: Location) -> list[str]:
    """Those that a run wrote, and not a user. A cube of 0.1.0 shows them only by an attribute."""
    named = attrs_of(location).get("arrays") or location.read_json(OF_COORDINATES).get("arrays")
    listed = arrays_in(metadata_of(location)).values()
    return named or ["status", *(own.name for own in listed if "display_scale" in own.attrs)]


def remove_arrays(location: Location, names: Iterable[str]) -> None:
    """Remove the chunks and metadata of these arrays, and no other file."""
    folders = {*names, CHECKSUMS}

    def own(files: list[str]) -> list[str]:
        parts = (file.rpartition("/") for file in files)
        return ["".join(p) for p in parts if p[0] in folders and _OWN_FILE.fullmatch(p[2])]

    location.remove(own(location.files()))
    if left := own(location.files()):
        raise StoreError(f"output.path={location.path} failed: {left[0]} could not be deleted.")


def _has_arrays(location: Location, plan: Plan) -> bool:
    """A selection or a copy that was saved from a cube has its attributes too."""
    stored = metadata_of(location)
    return all(
        stored.get(file, {}).get(aspect) == content[aspect]
        for file, content in skeleton(plan).items()
        if file.endswith(".zarray")
        for aspect in ("shape", "chunks", "dtype", "compressor")
    )


def _how_to_extend(old: dict[str, Any], plan: Plan) -> str:
    """Only where this software made the cube, and another job has all its cells."""
    new = plan.layout.attrs
    if old["software_version"] != new["software_version"] or old["config"] == new["config"]:
        return ""
    try:
        places_of(old, plan.job)
    except MismatchError:
        return ""
    return ". To add labels to it, give output.extend=true"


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
