"""A job: the checked values that affect results, and the cells that they span."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from hashlib import sha256
from itertools import product
from math import prod
from operator import itemgetter
from typing import Any

from models.parameters import Case, InputError, Key, keys_taken
from models.rates.one_factor import RateModel
from pipeline import studies
from pipeline.config.inputs import (
    FIT,
    FITTED_TO,
    IMPLIED,
    Inputs,
    files_for,
    solving_words,
    with_files,
)
from pipeline.installation import software_version
from pipeline.source import Source, prefixed
from pipeline.study import Study
from pipeline.tables.curve_keys import CurveKeys
from pipeline.tables.keys import last_day

MOST_CELLS = 2_000_000

Block = tuple[range, ...]  # of positions along each axis


def dim_of(key: str) -> str:
    """A key's name in a cube."""
    return key.replace(".", "_")


def key_of(dim: str) -> str:
    return dim.replace("_", ".", 1)


def models_of(study: Study) -> dict[str, RateModel]:
    """The example's values belong to its own model. The others keep their defaults."""
    own = study.groups["rates"]
    return {own.name: own} | {model.name: model for model in study.models if model.name != own.name}


def example_groups(study_name: str, rates: str, files: tuple[str, ...] = ()) -> dict[str, Any]:
    """A job has the groups of the `files` that it fits parameters to, whether or not its study
    has. A rate model with a curve brings the keys of `curve`."""
    study = studies.load(study_name)
    groups = study.groups | {"rates": models_of(study)[rates]}
    if hasattr(groups["rates"], "curve"):
        groups["curve"] = CurveKeys()
    if files:
        from pipeline.tables.history import HistoryFile
        from pipeline.tables.performance import PerformanceFile
        from pipeline.tables.swaptions.source import SwaptionFile

        sources = {own.key: own for own in (HistoryFile(), PerformanceFile(), SwaptionFile())}
        groups |= {name: sources[name] for name in files if name not in groups}
    return groups


@cache
def declared_keys(study_name: str, rates: str, files: tuple[str, ...] = ()) -> dict[str, Key]:
    """Every key of a study and a rate model, with the study's example as the default."""
    return {
        str(key): with_files(key, group)
        for group in example_groups(study_name, rates, files).values()
        for key in keys_taken(studies.load(study_name).case, group)
    }


def solvable(study_name: str, rates: str) -> tuple[tuple[str, str], ...]:
    """Each key with each word that stands in it for a number that the client finds."""
    groups, keys = example_groups(study_name, rates), declared_keys(study_name, rates)
    return tuple(
        (name, word)
        for name, key in keys.items()
        for word in solving_words(name, groups[key.group])
    )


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
    inputs: Inputs = field(default_factory=Inputs, compare=False)
    given: frozenset[str] = field(default=frozenset(), compare=False)  # keys set for every cell
    shipped: frozenset[str] = field(default=frozenset(), compare=False)  # by a shipped sweep
    lead: dict[str, int] = field(default_factory=dict, compare=False)  # positions, by axis

    def __post_init__(self) -> None:
        if self.cells > MOST_CELLS:
            sizes = " × ".join(f"{len(axis.labels):,} {axis.name}" for axis in self.axes)
            raise InputError(
                f"The sweep has {self.cells:,} cells ({sizes}), and the limit is {MOST_CELLS:,}. "
                "Take larger steps, or split it with --multirun."
            )

    @property
    def study(self) -> Study:
        return studies.load(self.study_name)

    @property
    def keys(self) -> dict[str, Key]:
        return declared_keys(self.study_name, self.rates, files_for(self.solved))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.labels) for axis in self.axes)

    @property
    def cells(self) -> int:
        return prod(self.shape)

    @cached_property
    def base(self) -> tuple[int, ...]:
        """The cell to lead with. Where the user has not chosen, it is the one nearest the study's
        defaults; of scenarios, the first."""
        return tuple(self.lead.get(axis.name, self._usual(axis)) for axis in self.axes)

    def _usual(self, axis: Axis) -> int:
        return 0 if axis.name == "scenario" else _nearest(axis.labels, self.keys[min(axis.columns)])

    @property
    def typed_labels(self) -> dict[str, Sequence[str]]:
        """The labels of each axis, as a person types them."""
        return {
            axis.name: axis.labels
            if axis.name == "scenario"
            else [*map(self.keys[min(axis.columns)].show, axis.labels)]
            for axis in self.axes
        }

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
    def columns(self) -> dict[str, tuple[Any, ...]]:
        """The values that each key takes."""
        columns = {name: (value,) for name, value in self.fixed.items()}
        return columns | {name: own for axis in self.axes for name, own in axis.columns.items()}

    @cached_property
    def solved(self) -> tuple[tuple[str, str], ...]:
        """The keys that are `fit` or `implied` in some cell, each with that word."""
        pairs = solvable(self.study_name, self.rates)
        return tuple((name, word) for name, word in pairs if word in self.columns[name])

    @property
    def fitted(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for name, _ in self.solved))

    @cached_property
    def checksums(self) -> dict[str, str]:
        """Of each file. Only scenarios can name different ones, so their first cells read all."""
        block = tuple(
            range(len(axis.labels) if axis.name == "scenario" else 1) for axis in self.axes
        )
        for _ in self.cases(block):
            pass
        return self.inputs.checksums

    @cached_property
    def digest(self) -> str:
        return sha256(f"{software_version()}{self.config}{self.checksums}".encode()).hexdigest()

    def cases(self, block: Block | None = None) -> Iterator[Any]:
        """The cases of a block of cells, or of all, with the last axis running fastest."""
        return self.cases_at(product(*(map(range, self.shape) if block is None else block)))

    def cases_at(self, cells: Iterable[tuple[int, ...]]) -> Iterator[Any]:
        makers = {name: self._makers[name] for name in self.study.groups}
        kind = self.study.case
        for cell in cells:
            try:
                yield kind(**{name: make(cell) for name, make in makers.items()})
            except ValueError as error:
                # A study that is not built on `Case` refuses its input with plain ones.
                if issubclass(kind, Case) and not isinstance(error, InputError):
                    raise
                raise prefixed(self._scenario(cell), error) from None

    @cached_property
    def _makers(self) -> dict[str, "_GroupMaker"]:
        groups = example_groups(self.study_name, self.rates, files_for(self.solved))
        makers = {name: _GroupMaker(self, group) for name, group in groups.items()}
        for name in {"rates", *(key.partition(".")[0] for key in self.fitted)}:
            inputs = files_for(pair for pair in self.solved if pair[0].startswith(f"{name}."))
            inputs += ("curve",) * hasattr(groups[name], "curve")
            makers[name] = _GroupMaker(self, groups[name], **{own: makers[own] for own in inputs})
        return makers

    def _scenario(self, cell: tuple[int, ...]) -> str:
        named = self.axes and self.axes[0].name == "scenario"
        return f"In scenario {self.axes[0].labels[cell[0]]}: " if named else ""


def _nearest(labels: tuple[Any, ...], key: Key) -> int:
    if isinstance(key.default, int | float):
        return labels.index(min(labels, key=lambda label: abs(label - key.default)))
    if str(key) == "curve.date":  # whose default is the latest
        return labels.index(max(labels, key=lambda label: last_day(str(key), label)))
    return labels.index(key.default) if key.default in labels else 0


class _GroupMaker:
    """Makes and checks each distinct value of one group once, however many cells share it."""

    def __init__(self, job: Job, example: Any, **needs: "_GroupMaker") -> None:
        self.example, self.needs, self.inputs = example, needs, job.inputs
        self.made: dict[Any, Any] = {}
        own = {full: key.field for full, key in job.keys.items() if key.group == example.key}
        self.fixed = {own[full]: value for full, value in job.fixed.items() if full in own}
        self.varied: list[tuple[str, int, tuple[Any, ...]]] = [
            (own[full], position, column)
            for position, axis in enumerate(job.axes)
            for full, column in axis.columns.items()
            if full in own
        ]
        positions = [at for maker in (self, *needs.values()) for _, at, _ in maker.varied]
        self.identify = itemgetter(*positions) if positions else len

    def __call__(self, cell: tuple[int, ...]) -> Any:
        identity = self.identify(cell)
        if identity not in self.made:
            values = self.fixed | {name: column[cell[at]] for name, at, column in self.varied}
            if "curve" in self.needs:
                values["curve"] = self.inputs.curve(values["curve"], self.needs["curve"](cell))
            if "history" in self.needs and FIT in values.values():
                files = {name: self.needs[name](cell) for name in FITTED_TO[self.example.key]}
                values |= self.inputs.fitted(self.example, values, **files)
            if "swaptions" in self.needs and IMPLIED in values.values():
                group = self.inputs.implied(self.example, values, self.needs["swaptions"](cell))
            else:
                group = replace(self.example, **values)
            self.made[identity] = (
                self.inputs.read(group).data if isinstance(group, Source) else group
            )
        return self.made[identity]
