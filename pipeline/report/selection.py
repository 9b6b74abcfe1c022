"""Which values a page holds: all of them, or for a huge cube an even selection."""

from dataclasses import dataclass
from math import prod

import numpy as np

from pipeline.cube.view import Field, View
from pipeline.study import Picture

MOST_VALUES = 1_300_000  # 7 MB of text, beside plotly's 5 MB
MOST_POINTS = 20_000  # along a curve
MOST_CHOICES = 500  # along a swept or a text dimension
CURVE_PREFERENCE = 200  # a picture's axis is thinned once it is this many times any other's length


@dataclass(frozen=True)
class Family:
    """The results that have the same dimensions, and the positions kept along each."""

    results: list[Field]
    positions: dict[str, list[int]]


def select(cube: View, pictures: list[Picture]) -> list[Family]:
    """Every family keeps the base cell, and no cell that the plain numbers lack."""
    ranked = {picture.over: picture.results[0] for picture in pictures if picture.kind == "largest"}
    drawn = {dim for picture in pictures for dim in (picture.over, picture.by)} - {*cube.swept}
    members: dict[tuple[str, ...], list[Field]] = {cube.swept: []}
    for result in cube.results:
        if result.array.size:
            members.setdefault(result.dims, []).append(result)
    candidates = {dim: _candidates(cube, dim, ranked.get(dim)) for dim in cube.sizes}
    families: list[Family] = []
    left = MOST_VALUES
    for dims in sorted(members, key=lambda dims: prod(cube.sizes[dim] for dim in dims)):
        arrays = max(1, sum(1 + bool(cube.stderr(result)) for result in members[dims]))
        room = left // min(len(members) - len(families), 3) // arrays
        counts = _counts({dim: len(candidates[dim]) for dim in dims}, drawn, room)
        positions = {
            dim: candidates[dim][:count]
            if dim in ranked
            else _thinned(candidates[dim], count, cube.base[dim])
            for dim, count in counts.items()
        }
        if dims == cube.swept:
            candidates |= positions
        families.append(Family(members[dims], positions))
        left -= arrays * prod(counts.values())
    return [family for family in families if family.results]


def _candidates(cube: View, dim: str, ranking: str | None) -> list[int]:
    """The positions worth keeping, in the order in which they are drawn."""
    labels = cube.fields[dim].values
    if ranking:
        cell = {swept: [cube.base[swept]] for swept in cube.swept}
        order = np.argsort(-cube.read(cube.fields[ranking], cell).ravel(), kind="stable")
        return order[:MOST_CHOICES].tolist()
    text = labels.dtype.kind == "U"
    order = np.arange(len(labels)) if text else np.argsort(labels)
    most = MOST_CHOICES if text or dim in cube.swept else MOST_POINTS
    return _thinned(order.tolist(), most, cube.base[dim])


def _counts(sizes: dict[str, int], drawn: set[str], room: int) -> dict[str, int]:
    counts = dict(sizes)
    while prod(counts.values()) > max(room, 1):
        dim = max(
            (dim for dim in counts if counts[dim] > 1),
            key=lambda dim: counts[dim] / (CURVE_PREFERENCE if dim in drawn else 1),
        )
        counts[dim] -= 1 + counts[dim] // 20
    return counts


def _thinned(positions: list[int], count: int, base: int) -> list[int]:
    """`count` of them in even steps, with the base in place of the nearest.

    >>> _thinned(list(range(11)), 3, 4)
    [0, 4, 10]
    """
    if count >= len(positions):
        return positions
    places = np.linspace(0, len(positions) - 1, count).round().astype(int)
    place = positions.index(base)
    places[np.abs(places - place).argmin()] = place
    return [positions[place] for place in places]
