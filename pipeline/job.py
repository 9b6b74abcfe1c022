"""A job: the checked values that affect results, and the cells that they span."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from hashlib import sha256
from itertools import product
from math import prod
from operator import itemgetter
from typing import Any

from models.parameters import Group, Key, keys_of
from models.rates.one_factor import RateModel
from pipeline import studies
from pipeline.installation import software_version
from pipeline.study import Study

MOST_CELLS = 2_000_000

Block = tuple[range, ...]  # of positions along each axis


def groups_of(case: Any) -> dict[str, Group]:
    return {field.name: getattr(case, field.name) for field in fields(case)}


def models_of(study: Study) -> dict[str, RateModel]:
    """The example's values belong to its own model. The others keep their defaults."""
    own = study.example.rates
    return {own.name: own} | {model.name: model for model in study.models if model.name != own.name}


def example_groups(study_name: str, rates: str) -> dict[str, Group]:
    study = studies.load(study_name)
    return groups_of(study.example) | {"rates": models_of(study)[rates]}


@cache
def declared_keys(study_name: str, rates: str) -> dict[str, Key]:
    """Every key of a study and a rate model, with the study's example as the default."""
    keys = {}
    for group in example_groups(study_name, rates).values():
        for key in keys_of(type(group)):
            keys[str(key)] = replace(key, default=getattr(group, key.field))
    return keys


@dataclass(frozen=True)
class Axis:
    """A dimension of cells. A swept key sets one column of values; scenarios set several."""

    name: str
    labels: tuple[Any, ...]
    columns: dict[str, tuple[Any, ...]]


@dataclass(frozen=True)
class Job:
    study_name: str
    rates: str
    fixed: dict[str, Any]
    axes: tuple[Axis, ...]

    def __post_init__(self) -> None:
        if self.cells > MOST_CELLS:
            sizes = " × ".join(f"{len(axis.labels):,} {axis.name}" for axis in self.axes)
            raise ValueError(
                f"The sweep has {self.cells:,} cells ({sizes}), and the limit is {MOST_CELLS:,}. "
                "Take larger steps, or split it with --multirun."
            )

    @property
    def study(self) -> Study:
        return studies.load(self.study_name)

    @property
    def keys(self) -> dict[str, Key]:
        return declared_keys(self.study_name, self.rates)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.labels) for axis in self.axes)

    @property
    def cells(self) -> int:
        return prod(self.shape)

    @cached_property
    def config(self) -> str:
        """The values as JSON. Each entry, written as KEY=JSON, is an override that repeats it."""
        values: dict[str, Any] = {"study": self.study_name, "rates": self.rates, **self.fixed}
        for axis in self.axes:
            if axis.name == "scenario":
                values["scenarios"] = {
                    label: {key: column[row] for key, column in axis.columns.items()}
                    for row, label in enumerate(axis.labels)
                }
            else:
                values |= axis.columns
        return json.dumps(values, ensure_ascii=False)

    @cached_property
    def digest(self) -> str:
        return sha256(f"{software_version()}{self.config}".encode()).hexdigest()

    def cases(self, block: Block | None = None) -> Iterator[Any]:
        """The cases of a block of cells, or of all, with the last axis running fastest."""
        makers = {
            name: _GroupMaker(self, name, type(group))
            for name, group in example_groups(self.study_name, self.rates).items()
        }
        kind = type(self.study.example)
        for cell in product(*(map(range, self.shape) if block is None else block)):
            try:
                yield kind(**{name: make(cell) for name, make in makers.items()})
            except ValueError as error:
                raise ValueError(f"{self._scenario(cell)}{error}") from None

    def _scenario(self, cell: tuple[int, ...]) -> str:
        named = self.axes and self.axes[0].name == "scenario"
        return f"In scenario {self.axes[0].labels[cell[0]]}: " if named else ""


class _GroupMaker:
    """Makes and checks each distinct value of one group once, however many cells share it."""

    def __init__(self, job: Job, name: str, kind: type[Group]) -> None:
        self.kind = kind
        self.made: dict[Any, Group] = {}
        own = {full: key.field for full, key in job.keys.items() if key.group == name}
        self.fixed = {own[full]: value for full, value in job.fixed.items() if full in own}
        self.varied = [
            (own[full], position, column)
            for position, axis in enumerate(job.axes)
            for full, column in axis.columns.items()
            if full in own
        ]
        positions = [position for _, position, _ in self.varied]
        self.identify = itemgetter(*positions) if positions else len

    def __call__(self, cell: tuple[int, ...]) -> Group:
        identity = self.identify(cell)
        if identity not in self.made:
            varied = {field: column[cell[position]] for field, position, column in self.varied}
            self.made[identity] = self.kind(**self.fixed, **varied)
        return self.made[identity]
