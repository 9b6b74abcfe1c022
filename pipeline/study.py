"""What the pipeline needs to know of a study. Each adapter in `studies/` fills this in."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, NamedTuple

from models.parameters import Group
from models.rates.one_factor import RateModel
from models.results import Outcome
from models.units import Unit
from pipeline.attribution import Attribution
from pipeline.loan_words import loan_in_words
from pipeline.source import Source
from pipeline.terms import Cell

Labels = Sequence[Any]  # a range, a tuple, or the like that can be hashed


# The keys that have two meanings. A study's `notes` say which one it gives them.
AS_MORTGAGE_RATE = {
    "rates.r0": "Here it is the mortgage rate on offer; in study=valuation it is the short rate.",
    "rates.curve": "Here its forward rates set the expected path of the mortgage rate; in "
    "study=valuation it is the market's discount curve.",
}
AS_SHORT_RATE = {
    "rates.r0": "Here it is the short rate, at which cash is discounted; in other studies it is "
    "the mortgage rate on offer.",
    "rates.curve": "Here it is the market's discount curve; in other studies its forward rates set "
    "the expected path of the mortgage rate.",
}
AS_CPR = {"behaviour.turnover": "In study=endogenous the same key is a continuous yearly rate."}
AS_INTENSITY = {
    "behaviour.turnover": "It applies per year while refinancing does not pay, and repays the "
    "share 1 − exp(−turnover) in a year; in other studies the key is that share (CPR)."
}


@dataclass(frozen=True)
class Dimension:
    """One of the study's own dimensions. The cube's labels are the union over its cells."""

    name: str
    meaning: str
    unit: Unit
    labels: Callable[[Any], Labels]


@dataclass(frozen=True)
class Picture:
    """A plot of the study's own in the report. A cube that lacks what it names goes without it.

    `map` colours `over` by `by`. `tail` turns quantiles into a distribution function. `largest`
    ranks the labels of `over`.
    """

    title: str
    note: str  # how to read it
    results: tuple[str, ...]  # with the same dimensions and unit
    over: str  # a dimension
    by: str = ""  # another one: a line for each of its labels
    kind: Literal["lines", "bars", "map", "tail", "largest"] = "lines"
    axis: str = ""  # the name of the values' axis, if not that of the first result
    marks: tuple[str, ...] = ()  # plain numbers, drawn as straight lines; for `tail`, losses
    faded: str = ""  # a result that is 1 where a bar is to be grey, or from where a line's ground


CPR_PICTURE = Picture(
    "The speed of prepayment",
    "The share of the remaining balance that is repaid early in each year.",
    ("cpr",),
    "year",
    kind="bars",
)


@dataclass(frozen=True)
class Table:
    """Figures that the report shows for the base cell, and the Excel export gives a sheet.

    The results have one dimension of the study's own in common, or none. Those with no value in a
    cube are left out.
    """

    title: str  # also the name of the sheet
    note: str
    results: tuple[str, ...]
    picture: str = ""  # the title of the one that follows it
    worst: tuple[str, ...] = ()  # results whose lowest value is marked
    summed: tuple[str, ...] = ()  # results that have a total
    step: int = 1  # the report has a row for so many labels, with the last of what is not summed


class Effort(NamedTuple):
    """A rough guess for one cell. It shapes the tiles, and changes no result."""

    shared_seconds: float  # spent once for all the cells that differ only in `Study.shared`
    seconds: float
    bytes: float = 0  # held for each cell until its tile is done


def example_of(case: type, **files: Source) -> dict[str, Any]:
    """The groups of a case that holds the contents of `files`: these, and its other defaults."""
    return {field.name: files.get(field.name, field.default) for field in fields(case)}


class Study(ABC):
    """A case is a frozen dataclass with a field for each config group. It checks itself."""

    example: Any  # the case that `study=NAME` alone runs; its groups declare the keys
    models: tuple[RateModel, ...]  # what `rates=` may name, at their defaults
    outcome: type[Outcome]
    dimensions: tuple[Dimension, ...] = ()
    headline: tuple[str, ...]  # the results that the terminal and the report lead with
    pictures: tuple[Picture, ...] = ()
    tables: tuple[Table, ...] = ()
    exported: tuple[str, ...] = ()  # dimensions that an export runs over, besides the headline's
    shared: tuple[str, ...] = ()  # keys along which cells share work, the cheapest first
    apart: tuple[str, ...] = ()  # keys that never vary within a tile
    unread: tuple[str, ...] = ()  # keys of a rate model that have no effect in this study
    notes: Mapping[str, str] = {}  # what this study adds to the help of a key
    readings: Mapping[str, str] = {}  # what a headline result is and is not, shown beside it
    # A file's key; and those that have no default beside it, each with a value for an example.
    needs: Mapping[str, Mapping[str, str]] = {}
    fit_warning: str = ""  # shown where a parameter is `fit`
    curve_follows_book: bool = False  # with no `curve.date`, the book's date picks the curve
    attribution: Attribution | None = None  # how `reficube compare` splits a change

    @cached_property
    def case(self) -> type:
        return type(self.example)

    @cached_property
    def groups(self) -> dict[str, Any]:
        """The example's groups. A study that reads a file sets this and `case` in its place, with
        a `Source` where its case has the file's contents."""
        values = {field.name: getattr(self.example, field.name) for field in fields(self.example)}
        return {name: value for name, value in values.items() if isinstance(value, Group)}

    def note_on(self, key: str) -> str:
        return "It has no effect in this study." if key in self.unread else self.notes.get(key, "")

    def idle(self, values: Mapping[str, Sequence[Any]]) -> Collection[str]:
        """The keys that have no effect in a job, given the values that each takes in it."""
        return self.unread

    def doubts(self, dates: Mapping[str, Sequence[str]]) -> Iterable[str]:
        """Warnings on the dates of a job's curves and book."""
        return ()

    def outcome_of(self, case: Any) -> type[Outcome]:
        """The results may depend on the rate model, and on keys that cannot be swept."""
        return self.outcome

    def headline_of(self, case: Any) -> tuple[str, ...]:
        """The cube's headline is the union over its cells."""
        return self.headline

    def foregone(self, cell: Cell) -> Mapping[str, float]:
        """The results that a cell's inputs settle by construction, each with its value, such as
        the expected profit of 0 at a fair premium. They are no finding, and so do not lead."""
        return {}

    def loan_of(self, cell: Cell) -> str:
        """The cell's loan or book in plain sentences; empty for a study that has neither."""
        return loan_in_words(cell) if "mortgage.years" in cell else ""

    @abstractmethod
    def effort(self, case: Any) -> Effort: ...

    @abstractmethod
    def compute(self, cases: Sequence[Any]) -> Sequence[Outcome]:
        """One outcome for each case of a tile. None may depend on the other cases."""


class SplitStudy(Study):
    """A study whose tiles split into parts: ranges of paths, or of loans."""

    @abstractmethod
    def size(self, case: Any) -> int:
        """How many items there are to split. It depends on the keys of `apart` alone."""

    @abstractmethod
    def part(self, cases: Sequence[Any], start: int, stop: int) -> Any:
        """Compact records of the items from `start` up to `stop`."""

    @abstractmethod
    def finish(self, cases: Sequence[Any], parts: Sequence[Any]) -> Sequence[Outcome]:
        """The outcomes, from the parts in order. They must not depend on where the cuts fell."""

    def compute(self, cases: Sequence[Any]) -> Sequence[Outcome]:
        return self.finish(cases, [self.part(cases, 0, self.size(cases[0]))])
