"""The cube that `output.extend=true` builds on, and where its cells lie in the larger job."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from models.parameters import InputError
from models.results import Integers
from pipeline.config.job import Block, Job, dim_of
from pipeline.cube.damage import has_checksums
from pipeline.cube.location import Location
from pipeline.cube.occupant import OccupiedError, holds_job, own_arrays
from pipeline.cube.store import Computed, Cube
from pipeline.cube.view import View, open_view
from pipeline.planning.layout import Status
from pipeline.planning.plan import Plan

NEW = -1  # in place of a position in the old cube


def earlier_cube(location: Location, plan: Plan) -> "Earlier | None":
    """None where the path holds nothing to extend: no cube, or the job's own."""
    try:
        holds_job(location, plan, overwrite=False)
    except OccupiedError:
        return Earlier(open_view(location.path), plan)
    return None


class Earlier:
    """Raises `InputError` unless every cell of the cube is a cell of the plan."""

    def __init__(self, cube: View, plan: Plan) -> None:
        self.cube, self.layout = cube, plan.layout
        try:
            _check_origin(cube, plan)
            self.places = _places(cube, plan.job)
            _check_files(cube, plan.job)
            _check_results(cube, plan)
        except _MismatchError as error:
            raise InputError(
                f"output.extend=true cannot extend {cube.location.path}: {error}. It is left as "
                "it was. For a new cube, choose another output.path."
            ) from None
        self.own_places = {dim: self._own_places(dim) for dim in self.layout.labels}

    def held(self, block: Block) -> NDArray[np.bool_]:
        """For each cell of the block, whether the cube has its result."""
        return self._status(block).ravel() != Status.PENDING

    def joined(self, block: Block, computed: Computed | None = None) -> Computed:
        """The whole block, given the rest of its cells."""
        status, (rows, positions) = self._status(block), self._overlap(block)
        values, rest = {}, status.ravel() == Status.PENDING
        for result in self.layout.results:
            array = np.full(status.shape + self.layout.own_shape(result), np.nan)
            if not rest.all():
                old = self.cube.read(self.cube.fields[result.name], positions)
                index = [*rows, *(self.own_places[dim] for dim in result.variable.dims)]
                array[np.ix_(*index)] = old.reshape([len(own) for own in index])
            values[result.name] = array.reshape(status.size, *array.shape[status.ndim :])
        status, computed = status.ravel(), computed or Computed(status.ravel()[rest])
        status[rest] = computed.status
        for name, new in computed.values.items():
            values[name][rest] = new
        return Computed(status, values, computed.notes)

    def hand_over(self, draft: Cube, blocks: Iterable[Block]) -> None:
        """Give the draft the cube's sentences, and the `blocks` that have no new cell."""
        old = self.cube.attrs
        draft.note({kind: old[kind] for kind in ("no_solution", "warnings")})
        if self.held(tuple(range(at, at + 1) for at in draft.base)).all():  # so no task answers
            each = zip(self.layout.dims, self.places, strict=True)
            base = {dim: places.tolist().index(old["base"].get(dim, 0)) for dim, places in each}
            draft.update(base=base, answer=old["answer"])
            draft.follow_lead()
        for block in blocks:
            draft.write(block, self.joined(block))

    def _overlap(self, block: Block) -> tuple[list[Integers], dict[str, Sequence[int]]]:
        """Of the block's old cells: the rows along each axis, and the positions in the cube."""
        spans = [own[span.start : span.stop] for own, span in zip(self.places, block, strict=True)]
        rows = [np.flatnonzero(span != NEW) for span in spans]
        each = zip(self.layout.dims, spans, rows, strict=True)
        return rows, {dim: span[own].tolist() for dim, span, own in each}

    def _status(self, block: Block) -> NDArray[np.int8]:
        """A cell that had failed is pending, like a new one."""
        status, (rows, positions) = np.zeros([*map(len, block)], np.int8), self._overlap(block)
        if all(map(len, rows)):
            old = self.cube.status[np.ix_(*(positions.get(dim, [0]) for dim in self.cube.swept))]
            status[np.ix_(*rows)] = np.reshape(old, [*map(len, rows)])
        status[status == Status.FAILED] = Status.PENDING
        return status

    def _own_places(self, dim: str) -> Integers:
        """Where the cube's labels of one of the study's own dimensions lie among the plan's."""
        labels = self.layout.coordinates[dim].values.tolist()
        index = {label: at for at, label in enumerate(labels)}
        return np.array([index[own] for own in self.cube.fields[dim].array.whole().tolist()], int)


class _MismatchError(Exception):
    """Why a cube is no part of a job."""


def _refuse(reason: str) -> NoReturn:
    raise _MismatchError(reason)


def _check_origin(cube: View, plan: Plan) -> None:
    old, new = cube.attrs["software_version"], plan.layout.attrs["software_version"]
    if old != new:
        _refuse(f"version {old} made it, and the cells of {new} could differ from its own")
    if not cube.is_whole or not has_checksums(cube.location):
        _refuse("it is a selection or a copy that was saved from a cube")
    if added := sorted(cube.fields.keys() - {*own_arrays(cube.location)}):
        _refuse(f"no run wrote its {added[0]}, which would lack the new cells")


def _check_files(cube: View, job: Job) -> None:
    """A new scenario may bring a curve of its own."""
    for name, checksum in cube.attrs["checksums"].items():
        if name != "curve" and checksum != job.checksums.get(name):
            _refuse(f"its {name} file has changed since it was made")
    for path, checksum in cube.attrs["curve_checksums"].items():
        if checksum != job.inputs.curve_checksums.get(path, checksum):
            _refuse(f"{path} has changed since it was made")


def _check_results(cube: View, plan: Plan) -> None:
    old = {name for name, field in cube.fields.items() if not field.is_coordinate} - {"status"}
    if other := sorted(old ^ {result.name for result in plan.layout.results}):
        _refuse(f"only one of the two has the result {other[0]}")


def _places(cube: View, job: Job) -> list[Integers]:
    """For each label of each of the job's axes, its position in the cube, or `NEW`."""
    old, new = json.loads(cube.attrs["config"]), json.loads(job.config)
    names = [axis.name for axis in job.axes]
    places = {"scenario": _scenario_places(old, new)}
    for key in dict.fromkeys([*old, *new]):
        dim = dim_of(key)
        if key not in old or key not in new:
            _refuse(f"only one of the two takes {key}")
        before = old[key] if dim in cube.swept else [old[key]]
        after = new[key] if dim in names else [new[key]]
        index = {json.dumps(label): at for at, label in enumerate(before)}
        places[dim] = [index.pop(json.dumps(label), NEW) for label in after]
        if index:
            lost = _shown(job, key, json.loads(next(iter(index))))
            _refuse(f"it holds {lost}, and this job does not")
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
            _refuse(f"no scenario has its values of {', '.join(keys)}")
        if not alike:
            change = "has other values in" if name in after else "is missing from"
            _refuse(f"its scenario {name} {change} this job")
        places[alike[0]] = at
    return [*places.values()]


def _shown(job: Job, key: str, value: Any) -> str:
    if isinstance(value, list):
        return f"another {key}"
    return f"{key}={job.keys[key].show(value) if key in job.keys else value}"
