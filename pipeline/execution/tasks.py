"""What a worker runs. A task returns arrays, and never touches the store."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from models.results import Outcome
from pipeline import studies
from pipeline.cube.store import Computed
from pipeline.planning.layout import Result, Status
from pipeline.study import Labels, SplitStudy


@dataclass(frozen=True)
class Tile:
    """All that a worker needs to compute a block of cells."""

    study_name: str
    cases: tuple[Any, ...]
    results: tuple[Result, ...]
    labels: dict[str, Labels]
    base: int | None = None  # the row of the job's base cell, whose answer the cube keeps


def compute_tile(tile: Tile) -> Computed:
    return _gather(tile, list(studies.load(tile.study_name).compute(tile.cases)))


def hold(tile: Tile) -> Tile:
    """So that a tile, which may carry a large book, leaves the client once for all its parts."""
    return tile


def compute_part(start: int, stop: int, tile: Tile) -> Any:
    return split_study(tile).part(tile.cases, start, stop)


def finish_tile(tile: Tile, *parts: Any) -> Computed:
    return _gather(tile, list(split_study(tile).finish(tile.cases, parts)))


def failed(cells: int, error: BaseException) -> Computed:
    cause = " ".join(f"{type(error).__name__}: {error}".split())[:500]
    return Computed(np.full(cells, Status.FAILED, np.int8), notes={"failures": {cause}})


def split_study(tile: Tile) -> SplitStudy:
    study = studies.load(tile.study_name)
    assert isinstance(study, SplitStudy)
    return study


def _gather(tile: Tile, outcomes: list[Outcome]) -> Computed:
    """Put each cell's results under the cube's labels. A NaN with no reason fails its cell."""
    dimensions = {d.name: d for d in studies.load(tile.study_name).dimensions}

    @cache
    def positions(dim: str, own: Labels) -> list[int]:
        index = {label: position for position, label in enumerate(tile.labels[dim])}
        return [index[label] for label in own]

    unsolved = np.array([bool(outcome.no_solution) for outcome in outcomes])
    status = np.where(unsolved, Status.NO_SOLUTION, Status.DONE).astype(np.int8)
    values, failures = {}, set()
    for result in tile.results:
        dims = result.variable.dims
        shape = tuple(len(tile.labels[dim]) for dim in dims)
        array = values[result.name] = np.full((len(tile.cases), *shape), np.nan)
        expected = np.ones(array.shape, bool)
        for row, (case, outcome) in enumerate(zip(tile.cases, outcomes, strict=True)):
            value = result.of(case, outcome)
            if not dims or np.shape(value) == shape:
                array[row] = value
            else:
                own = np.ix_(*(positions(dim, dimensions[dim].labels(case)) for dim in dims))
                array[row][own], expected[row] = value, False
                expected[row][own] = True
        if result.variable.gaps:
            expected[:] = False
        expected[unsolved] = False
        broken = (np.isinf(array) | (np.isnan(array) & expected)).reshape(len(array), -1).any(1)
        if broken.any():
            status[broken] = Status.FAILED
            failures.add(f"{result.name} came out as no finite number.")
    for array in values.values():
        array[status == Status.FAILED] = np.nan
    notes = {
        "no_solution": {outcome.no_solution for outcome in outcomes if outcome.no_solution},
        "warnings": {warning for outcome in outcomes for warning in outcome.warnings},
        "failures": failures,
        "answer": set() if tile.base is None else {outcomes[tile.base].answer} - {""},
    }
    return Computed(status, values, notes)
