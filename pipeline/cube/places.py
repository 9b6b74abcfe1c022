"""Where the cells of a stored cube lie in a job with more labels."""

import json
from typing import Any

import numpy as np

from models.results import Integers
from pipeline.config.job import Job, dim_of

NEW = -1  # in place of a position in the old cube


class MismatchError(Exception):
    """Why a cube is no part of a job."""


def places_of(attrs: dict[str, Any], job: Job) -> list[Integers]:
    """For each label of each of the job's axes, its position in the cube with these
    attributes, or `NEW`. Raise `MismatchError` unless the job has every cell of that cube."""
    old, new = json.loads(attrs["config"]), json.loads(job.config)
    names = [axis.name for axis in job.axes]
    places = {"scenario": _scenario_places(old, new)}
    for key in dict.fromkeys([*old, *new]):
        dim = dim_of(key)
        if key not in old or key not in new:
            raise MismatchError(f"only one of the two takes {key}")
        before = old[key] if dim in attrs["base"] else [old[key]]
        after = new[key] if dim in names else [new[key]]
        index = {json.dumps(label): at for at, label in enumerate(before)}
        places[dim] = [index.pop(json.dumps(label), NEW) for label in after]
        if index:
            lost = _shown(job, key, json.loads(next(iter(index))))
            raise MismatchError(f"it holds {lost}, and this job does not")
    return [np.array(places[name]) for name in names]


def _scenario_places(old: dict[str, Any], new: dict[str, Any]) -> list[int]:
    """Takes the scenarios, and the keys that they set, out of both configs. A job without
    scenarios counts as one that has no name."""
    tables = [config.pop("scenarios", {None: {}}) for config in (old, new)]
    keys = sorted({key for table in tables for row in table.values() for key in row})
    rows = []
    for config, table in zip((old, new), tables, strict=True):
        shared = {key: config.pop(key, None) for key in keys}
        rows.append({name: shared | row for name, row in table.items()})
    before, after = rows
    places = dict.fromkeys(after, NEW)
    for at, (name, row) in enumerate(before.items()):
        alike = [own for own in after if after[own] == row and name in (None, own)]
        if name is None and not alike:
            raise MismatchError(f"no scenario has its values of {', '.join(keys)}")
        if not alike:
            change = "has other values in" if name in after else "is missing from"
            raise MismatchError(f"its scenario {name} {change} this job")
        places[alike[0]] = at
    return [*places.values()]


def _shown(job: Job, key: str, value: Any) -> str:
    if isinstance(value, list):
        return f"another {key}"
    return f"{key}={job.keys[key].show(value) if key in job.keys else value}"
