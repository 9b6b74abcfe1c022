"""The cube that `output.extend=true` builds on, and where its cells lie in the larger job."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from models.parameters import InputError
from models.results import Integers
from pipeline.config.job import Block, Job
from pipeline.cube.damage import has_checksums
from pipeline.cube.location import Location
from pipeline.cube.occupant import OccupiedError, holds_job, own_arrays
from pipeline.cube.places import NEW, MismatchError, places_of
from pipeline.cube.store import Computed, Cube
from pipeline.cube.view import View, open_view
from pipeline.planning.layout import Status
from pipeline.planning.plan import Plan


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
            self.places = places_of(cube.attrs, plan.job)
            _check_files(cube, plan.job)
            _check_results(cube, plan)
        except MismatchError as error:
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


def _check_origin(cube: View, plan: Plan) -> None:
    old, new = cube.attrs["software_version"], plan.layout.attrs["software_version"]
    if old != new:
        raise MismatchError(
            f"version {old} made it, and the cells of {new} could differ from its own"
        )
    if not cube.is_whole or not has_checksums(cube.location):
        raise MismatchError("it is a selection or a copy that was saved from a cube")
    if added := sorted(cube.fields.keys() - {*own_arrays(cube.location)}):
        raise MismatchError(f"no run wrote its {added[0]}, which would lack the new cells")


def _check_files(cube: View, job: Job) -> None:
    """A new scenario may bring a curve of its own."""
    for name, checksum in cube.attrs["checksums"].items():
        if name != "curve" and checksum != job.checksums.get(name):
            raise MismatchError(f"its {name} file has changed since it was made")
    for path, checksum in cube.attrs["curve_checksums"].items():
        if checksum != job.inputs.curve_checksums.get(path, checksum):
            raise MismatchError(f"{path} has changed since it was made")


def _check_results(cube: View, plan: Plan) -> None:
    old = {name for name, field in cube.fields.items() if not field.is_coordinate} - {"status"}
    if other := sorted(old ^ {result.name for result in plan.layout.results}):
        raise MismatchError(f"only one of the two has the result {other[0]}")
