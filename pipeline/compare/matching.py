"""Which cells of two cubes stand for the same thing: those with the same labels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.results import Integers
from pipeline.compare.side import SCENARIO, Cell, Side, rounded
from pipeline.config.job import dim_of, key_of
from pipeline.planning.layout import Status

UNFINISHED = (Status.PENDING, Status.FAILED)


class Link(NamedTuple):
    """The positions of the common labels along a dimension; None in a cube that lacks it."""

    old: Integers | None
    new: Integers | None

    @property
    def size(self) -> int:
        return next(len(own) for own in self if own is not None)


@dataclass(frozen=True)
class Match:
    """A place is an index into the common labels of some dimensions."""

    old: Side
    new: Side
    cells: dict[str, Link]
    own: dict[str, Link]  # the study's dimensions that both cubes have

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(link.size for link in self.cells.values())

    @property
    def links(self) -> dict[str, Link]:
        return self.cells | self.own

    def positions(self, side: Side, place: dict[str, Any]) -> dict[str, Any]:
        """In one of the cubes. An index may be a slice."""
        each = {dim: getattr(self.links[dim], side.name) for dim in place}
        return {dim: own[place[dim]] for dim, own in each.items() if own is not None}

    def arranged(
        self, values: NDArray[Any], dims: Sequence[str], order: Sequence[str]
    ) -> NDArray[Any]:
        """With the dimensions in that order, and one label along those that `dims` lacks."""
        full = [*dims, *(dim for dim in order if dim not in dims)]
        values = values.reshape(values.shape + (1,) * (len(full) - len(dims)))
        return values.transpose([full.index(dim) for dim in order])

    def status(self, side: Side) -> NDArray[Any]:
        """Of the common cells."""
        positions, dims = self.positions(side, dict.fromkeys(self.cells, slice(None))), side.axes
        status = np.asarray(side.cube.status[np.ix_(*(positions[dim] for dim in dims))])
        return self.arranged(status, [*dims], [*self.cells])

    def lead(self) -> Cell:
        """The labels that the new cube leads with, or else the old one's; the old one's first if
        only they were chosen. Where either has not finished that cell, the nearest that both have.
        """
        old_first = self.old.cube.is_led and not self.new.cube.is_led
        place = []
        for dim, link in self.cells.items():
            pairs = [(self.new, link.new), (self.old, link.old)]
            if old_first:
                pairs.reverse()
            found = [np.flatnonzero(at == s.cube.base[dim]) for s, at in pairs if at is not None]
            place.append(int(np.concatenate([*found, [0]])[0]))
        old, new = (np.isin(self.status(side), UNFINISHED) for side in (self.old, self.new))
        if (old | new)[tuple(place)] and not (old | new).all():
            finished = np.argwhere(~(old | new))
            place = finished[np.abs(finished - place).sum(axis=1).argmin()].tolist()
        return dict(zip(self.cells, place, strict=True))

    def named(self, place: Cell) -> str:
        """As a person would type it."""
        words = []
        for dim, index in place.items():
            side = self.old if self.links[dim].new is None else self.new
            (label,) = side.cube.fields[dim].labels([self.positions(side, {dim: index})[dim]])
            words.append(f"{side.cube.key(dim)}={label}")
        return " ".join(words)


def match_of(old: Side, new: Side) -> Match:
    """A key that is fixed in one cube picks its label in the other. One that is fixed in both is
    an input, which may differ."""
    cells, held = {}, [old.fixed, new.fixed]
    if old.scenarios or new.scenarios:
        link = cells[SCENARIO] = _scenarios(old, new)
        held = [
            side.values_at({} if at is None or not len(at) else {SCENARIO: at[0]})
            for side, at in zip((old, new), link, strict=True)
        ]
    for dim in [dim for dim in new.axes | old.axes if dim != SCENARIO]:
        labels = [_labels(side, dim, values) for side, values in zip((old, new), held, strict=True)]
        if not all(labels):  # one rate model lacks the key, so no label is better than the lead
            side = old if labels[0] else new
            labels = [own or [side.axes[dim][side.cube.base[dim]]] for own in labels]
        at_old, at_new = _common(*labels)
        cells[dim] = Link(at_old if dim in old.axes else None, at_new if dim in new.axes else None)
    dims = [d for d in new.cube.sizes if d in old.cube.sizes and d not in cells]
    own = {dim: _own(old.cube.fields[dim].values, new.cube.fields[dim].values) for dim in dims}
    return Match(old, new, cells, own)


def _labels(side: Side, dim: str, values: dict[str, Any]) -> list[Any]:
    """A cube that is older than a key has its default."""
    if dim in side.axes:
        return side.axes[dim]
    key = key_of(dim)
    return [values.get(key, side.keys[key].default)] if key in side.keys else []


def _common(old: Sequence[Any], new: Sequence[Any]) -> tuple[Integers, Integers]:
    places = {rounded(label): position for position, label in enumerate(old)}
    pairs = [(places[own], at) for at, own in enumerate(map(rounded, new)) if own in places]
    at_old, at_new = np.array(pairs, np.int64).reshape(-1, 2).T
    return at_old, at_new


def _own(old: NDArray[Any], new: NDArray[Any]) -> Link:
    """There may be a million loans."""
    if np.array_equal(old, new):
        return Link(np.arange(len(old)), np.arange(len(new)))
    if "f" in (old.dtype.kind, new.dtype.kind):
        return Link(*_common(old.tolist(), new.tolist()))
    _, at_old, at_new = np.intersect1d(old, new, return_indices=True)
    return Link(at_old[at_new.argsort()], np.sort(at_new))


def _scenarios(old: Side, new: Side) -> Link:
    """By their names, where both cubes have them. Otherwise the other cube picks one by its values,
    and so it does where it sweeps a key that they set."""
    if not old.scenarios or not new.scenarios:
        side, other = (old, new) if old.scenarios else (new, old)
        found = np.array([*_within(side, other, side.scenario_keys)][:1], np.int64)
        return Link(found, None) if old.scenarios else Link(None, found)
    at_old, at_new = _common(old.axes[SCENARIO], new.axes[SCENARIO])
    for side, other in (old, new), (new, old):
        if swept := [key for key in side.scenario_keys if dim_of(key) in other.axes]:
            fits = np.isin(at_old if side is old else at_new, [*_within(side, other, swept)])
            at_old, at_new = at_old[fits][:1], at_new[fits][:1]
    return Link(at_old, at_new)


def _within(side: Side, other: Side, keys: Sequence[str]) -> Iterator[int]:
    """The scenarios whose values of these keys the other cube has too."""
    taken = {key: {*map(rounded, _labels(other, dim_of(key), other.fixed))} for key in keys}
    for position, row in enumerate(side.scenarios.values()):
        if all(rounded(row[key]) in values for key, values in taken.items() if values):
            yield position
