"""What a cube holds: its coordinates and variables, from the declarations."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from datetime import date
from enum import IntEnum
from math import prod
from operator import attrgetter
from typing import Annotated, Any, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

from models.parameters import Key
from models.results import Estimate, Estimates, Outcome, Variable
from models.units import NUMBER, Unit
from pipeline.config.examples import example_defaults
from pipeline.config.inputs import FIT, FITTABLE
from pipeline.config.job import Job, dim_of
from pipeline.installation import software_version
from pipeline.study import Dimension, Labels

FORMAT_VERSION = 1
MOST_NOTES = 20
DATE_UNITS = "days since 1970-01-01"  # which makes xarray read them as dates
# xarray saves joined cubes at the width of the first one's text, so text is stored with room: for
# a key's word, for a label, and for a path or a table. Very many labels get less, to save memory.
WORD_WIDTH, LABEL_WIDTH, TEXT_WIDTH = 24, 64, 256
MOST_CHARACTERS = 2**22


class Status(IntEnum):
    PENDING = 0
    DONE = 1
    NO_SOLUTION = 2
    FAILED = 3


@dataclass(frozen=True)
class Coordinate:
    dims: tuple[str, ...]
    values: NDArray[Any]
    attrs: dict[str, Any]


@dataclass(frozen=True)
class Result:
    """A variable of the cube, and where an outcome holds it; or a case, if it was fitted."""

    name: str
    field: str
    member: int | None  # of an estimate
    variable: Variable

    def of(self, case: Any, outcome: Outcome) -> Any:
        if self.field in FITTABLE:
            return attrgetter(self.field)(case)
        value = getattr(outcome, self.field)
        return value if self.member is None else value[self.member]

    @property
    def attrs(self) -> dict[str, Any]:
        meaning = self.variable.meaning + (", standard error" if self.member == 1 else "")
        gaps = {"comment": f"NaN where {self.variable.gaps}"} if self.variable.gaps else {}
        return describe(meaning, self.variable.unit) | gaps


@dataclass(frozen=True)
class Layout:
    dims: tuple[str, ...]  # of the cells
    labels: dict[str, Labels]  # of the study's own dimensions
    coordinates: dict[str, Coordinate]
    results: tuple[Result, ...]
    attrs: dict[str, Any]

    @staticmethod
    def dims_of(outcome: type[Outcome]) -> set[str]:
        return {dim for result in results_of(outcome) for dim in result.variable.dims}

    def own_shape(self, result: Result) -> tuple[int, ...]:
        return tuple(len(self.labels[dim]) for dim in result.variable.dims)

    @property
    def cell_bytes(self) -> int:
        return 1 + 8 * sum(prod(self.own_shape(result)) for result in self.results)


STATUS_ATTRS = {
    "long_name": "State of the cell",
    "units": "1",
    "flag_values": [status.value for status in Status],
    "flag_meanings": " ".join(status.name.lower() for status in Status),
}


def describe(meaning: str, unit: Unit = NUMBER) -> dict[str, Any]:
    return {
        "long_name": meaning,
        "units": unit.name,
        "display_units": unit.symbol,
        "display_scale": unit.scale,
    }


def results_of(outcome: type[Outcome]) -> Iterator[Result]:
    for field in fields(outcome):
        if get_origin(field.type) is Annotated:
            kind, variable = get_args(field.type)
            if kind in (Estimate, Estimates):
                yield Result(field.name, field.name, 0, variable)
                yield Result(f"{field.name}_stderr", field.name, 1, variable)
            else:
                yield Result(field.name, field.name, None, variable)


def layout_of(
    job: Job, outcome: type[Outcome], headline: list[str], labels: dict[Dimension, Labels]
) -> Layout:
    model = _with_room(job.rates, WORD_WIDTH)
    coordinates = {"rates_model": Coordinate((), model, describe("The rate model"))}
    for name, value in job.fixed.items():
        coordinates[dim_of(name)] = _parameter(job.keys[name], (), (value,))
    for axis in job.axes:
        if axis.name == "scenario":
            names = _with_room(axis.labels, LABEL_WIDTH)
            coordinates[axis.name] = Coordinate((axis.name,), names, describe("Scenario"))
        for name, column in axis.columns.items():
            coordinates[dim_of(name)] = _parameter(job.keys[name], (axis.name,), column)
    for dimension, own in labels.items():
        coordinates[dimension.name] = _own(dimension, own)
    results = (*results_of(outcome), *(_fitted(job.keys[name]) for name in job.fitted))
    dims = tuple(axis.name for axis in job.axes)
    defaults = example_defaults(
        job.study, job.keys, job.columns, job.checksums, job.given, job.shipped
    )
    attrs = {
        "study": job.study_name,
        "complete": False,
        "format_version": FORMAT_VERSION,
        "software_version": software_version(),
        "config": job.config,
        "checksums": job.checksums,
        "curve_checksums": job.inputs.curve_checksums,
        "inputs": list(job.inputs.sentences)[:MOST_NOTES],
        "example_defaults": [list(default) for default in defaults],
        "dates": job.inputs.dates,
        "left_out": [list(row) for row in job.inputs.left_out],
        "headline": [name for name in headline if name in {r.name for r in results}],
        "base": dict(zip(dims, job.base, strict=True)),
        "lead": dict(zip(dims, job.base, strict=True)) if job.lead else {},
        "answer": [],
        "no_solution": [],
        "warnings": sorted(_warnings(job))[:MOST_NOTES],
        "failures": [],
    }
    return Layout(dims, {d.name: own for d, own in labels.items()}, coordinates, results, attrs)


def _warnings(job: Job) -> set[str]:
    """Those that are known before anything is computed."""
    idle = {
        f"{name} has no effect in study={job.study_name}."
        for name in job.study.idle(job.columns)
        if name in job.keys and job.fixed.get(name) != job.keys[name].default
    }
    looking_ahead = (
        {job.study.fit_warning} - {""} if any(FIT in pair for pair in job.solved) else set()
    )
    return job.inputs.warnings | idle | looking_ahead | {*job.study.doubts(job.inputs.dates)}


def _own(dimension: Dimension, labels: Labels) -> Coordinate:
    attrs = describe(dimension.meaning, dimension.unit)
    if labels and isinstance(labels[0], date):
        days = np.array(labels, "datetime64[D]").astype(np.int64)
        calendar = {"units": DATE_UNITS, "calendar": "proleptic_gregorian"}
        return Coordinate((dimension.name,), days, attrs | calendar)
    return Coordinate((dimension.name,), _with_room(list(labels), LABEL_WIDTH), attrs)


def _fitted(key: Key) -> Result:
    variable = Variable(f"{key.parameter.meaning}, as fitted", key.parameter.unit)
    return Result(f"fitted_{key.field}", str(key), None, variable)


def _parameter(key: Key, dims: tuple[str, ...], column: tuple[Any, ...]) -> Coordinate:
    """A numeric key's coordinate is a number, NaN where it is off or solved. The rest are text."""
    if key.numeric:
        values = np.array([v if isinstance(v, int | float) else np.nan for v in column])
    else:
        width = TEXT_WIDTH if key.kinds & {str, tuple} else WORD_WIDTH
        values = _with_room([key.show(value) for value in column], width)
    attrs = describe(key.parameter.meaning, key.parameter.unit)
    return Coordinate(dims, values if dims else values.reshape(()), attrs)


def _with_room(labels: Any, width: int) -> NDArray[Any]:
    values = np.array(labels)
    if values.dtype.kind != "U":
        return values
    return values.astype(np.result_type(values, f"U{min(width, MOST_CHARACTERS // values.size)}"))
