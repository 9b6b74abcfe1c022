"""What a reader must know to read a comparison rightly."""

from collections.abc import Iterator, Mapping, Sequence
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.compare.matching import Match
from pipeline.compare.moves import NOTABLE, Moves
from pipeline.compare.side import Cell
from pipeline.config.job import key_of
from pipeline.planning.layout import Status

SEED = "simulation.seed"
_STATES = {
    Status.PENDING: "not computed",
    Status.FAILED: "failed",
    Status.NO_SOLUTION: "with no solution",
}


def on_cubes(match: Match) -> Iterator[str]:
    for side in match.old, match.new:
        yield from (f"{side.path}: {caution}" for caution in side.cube.cautions)
    old, new = (side.cube.attrs["warnings"] for side in (match.old, match.new))
    for name, own, other in ("old", old, new), ("new", new, old):
        yield from (f"Only the {name} run warned: {text}" for text in own if text not in other)


def on_cells(match: Match) -> Iterator[str]:
    sides, common = (match.old, match.new), prod(match.shape)
    if not common:
        keys = " or of ".join(key_of(dim) for dim, link in match.cells.items() if not link.size)
        yield (
            f"The cubes have no cell in common, so no result is compared: no label of {keys} is "
            "in both. Run one of them again with a label of the other."
        )
        return
    old, new = (side.cube.status.size for side in sides)
    if old != common or new != common:
        yield (
            f"Only cells with the same labels are compared: {common:,} of the old cube's {old:,} "
            f"and of the new cube's {new:,}."
        )
    for side in sides:
        counts = {words: np.sum(match.status(side) == state) for state, words in _STATES.items()}
        if listed := ", ".join(f"{count:,} {words}" for words, count in counts.items() if count):
            yield f"Of the cells compared, the {side.name} cube has {listed}."
    uneven = []
    for dim, link in match.own.items():
        dropped, added = (side.cube.sizes[dim] - link.size for side in sides)
        if dropped or added:
            uneven.append(f"{dim} keeps {link.size:,}, drops {dropped:,} and adds {added:,}")
    if uneven:
        yield f"Only labels that both cubes have are compared: {'; '.join(uneven)}."
    if match.old.cube.attrs["checksums"] != match.new.cube.attrs["checksums"]:
        for dim in match.own:
            if all(_counts_up(side.cube.fields[dim].values) for side in sides):
                yield (
                    f"The labels of {dim} just count up. If they are the files' row numbers, the "
                    f"results by {dim} may pair rows that have nothing to do with each other."
                )


def _counts_up(labels: NDArray[Any]) -> bool:
    if labels.dtype.kind != "U" or len(labels) < 2 or not np.char.isdecimal(labels).all():
        return False
    return bool(np.median(np.diff(labels.astype(float))) == 1)


def on_results(match: Match, moves: Mapping[str, Moves], unlike: Sequence[str]) -> Iterator[str]:
    if unlike:
        yield f"Not compared, since their units or dimensions differ: {', '.join(unlike)}."
    for side, other in (match.old, match.new), (match.new, match.old):
        names = [own.name for own in side.cube.results if own.name not in other.cube.fields]
        if names := [name for name in names if not name.startswith("fitted_")]:
            yield f"Only the {side.name} cube has {', '.join(names)}."
    if unpaired := [f"{name} ({own.unpaired:,})" for name, own in moves.items() if own.unpaired]:
        more = f", and {len(unpaired) - 6} more results" * (len(unpaired) > 6)
        yield f"Figures that are NaN in just one cube: {', '.join(unpaired[:6])}{more}."


def on_errors(match: Match, cells: Sequence[Cell], moves: Mapping[str, Moves]) -> str:
    """How far the ratio can be trusted. The cubes do not hold the errors' correlation."""
    sides = match.old, match.new
    old, new = (side.values_at(cell).get(SEED) for side, cell in zip(sides, cells, strict=True))
    ratio = "The ratio is the change over its standard error, √(old² + new²) of the cubes' own."
    chance = f"Chance alone takes about one ratio in 20 beyond ±{NOTABLE}, so among many some are."
    if not any(own.both_uncertain for own in moves.values()):
        return f"{ratio} Only one of the cubes has any. {chance}"
    if old is None or new is None:
        return (
            f"{ratio} That takes them as independent, which fits to overlapping data are not: a "
            "small ratio does not show that nothing changed."
        )
    if old == new:
        return (
            f"{ratio} That takes them as independent, but these runs have one seed and share their "
            "random numbers. Most of the noise then usually cancels, so a change with a small "
            "ratio may still be real."
        )
    return f"{ratio} The seeds differ, so they are independent. {chance}"
