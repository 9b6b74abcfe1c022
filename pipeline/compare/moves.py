"""How each result moved. Cubes are read a block at a time, so that their size does not matter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import nan, prod
from typing import NamedTuple

import numpy as np

from models.results import Array
from pipeline.compare.matching import Match
from pipeline.compare.side import Cell, Side
from pipeline.cube.view import Field

BLOCK = 1_000_000  # values
# A change or an error is none if it is under this share of the figure, or under the solvers' floor.
ROUNDING, FLOOR = 1e-10, 1e-8
NOTABLE = 2  # standard errors

Block = dict[str, slice]


class Move(NamedTuple):
    """One figure in both cubes. The standard error is that of the change, were they independent."""

    labels: str = ""
    old: float = nan
    new: float = nan
    change: float = nan
    stderr: float = nan
    ratio: float = nan


@dataclass
class Moves:
    """One result over some cells, and over the study's own labels."""

    largest: Move = Move()
    compared: int = 0  # figures that both cubes have
    moved: int = 0
    notable: int = 0  # by more than `NOTABLE` standard errors
    unpaired: int = 0  # figures that are NaN in just one cube
    is_uncertain: bool = False  # some figure has a standard error
    both_uncertain: bool = False  # and has one in both cubes


def is_comparable(match: Match, name: str) -> bool:
    """Another rate model may give a result other dimensions, or another unit."""
    old, new = (
        ({*side.cube.fields[name].dims} - {*side.axes}, side.cube.fields[name].attrs["units"])
        for side in (match.old, match.new)
    )
    return old == new


def moves_of(match: Match, name: str, cell: Cell | None = None) -> Moves:
    """In one cell, or in all that the cubes have in common."""
    own = [dim for dim in match.new.cube.fields[name].dims if dim in match.own]
    found, highest = Moves(), -np.inf
    for block in _blocks(match, own, cell):
        (old, old_error), (new, new_error) = (
            _read(match, side, name, block) for side in (match.old, match.new)
        )
        noise = np.fmax(ROUNDING * np.fmax(abs(old), abs(new)), FLOOR)
        change = np.where(abs(new - old) <= noise, 0.0, new - old)
        error = np.hypot(old_error, new_error)
        error = np.where((error > noise) & ~np.isnan(change), error, nan)
        ratio, is_unpaired = change / error, np.isnan(old) != np.isnan(new)
        found.compared += int(np.count_nonzero(~np.isnan(change)))
        found.moved += int(np.count_nonzero(abs(change) > 0))
        found.notable += int(np.count_nonzero(abs(ratio) > NOTABLE))
        found.unpaired += int(np.count_nonzero(is_unpaired))
        found.is_uncertain |= not np.isnan(error).all()
        found.both_uncertain |= bool((np.minimum(old_error, new_error) > noise).any())
        # A figure that only one cube has is shown where no other can be.
        size = np.where(np.isnan(change), np.where(is_unpaired, -1.0, -np.inf), abs(change))
        if size.max() > highest:
            highest, at = size.max(), np.unravel_index(size.argmax(), size.shape)
            place = {
                dim: part.start + int(i) for (dim, part), i in zip(block.items(), at, strict=True)
            }
            shown = (
                own
                if cell is not None
                else [d for d in place if d in own or match.cells[d].size > 1]
            )
            figures = (float(each[at]) for each in (old, new, change, error, ratio))
            found.largest = Move(match.named({dim: place[dim] for dim in shown}), *figures)
    return found


def _blocks(match: Match, own: Sequence[str], cell: Cell | None) -> Iterator[Block]:
    """A cell is never cut, since a chunk holds all of the study's own labels."""
    whole = {dim: slice(0, match.own[dim].size) for dim in own}
    if not (size := prod(part.stop for part in whole.values())):
        return
    if cell is not None:
        yield {dim: slice(at, at + 1) for dim, at in cell.items()} | whole
        return
    cuts: list[list[slice]] = []
    for length in reversed(match.shape):
        step = max(1, min(length, BLOCK // size))
        cuts.insert(0, [slice(start, start + step) for start in range(0, length, step)])
        size *= step
    for parts in product(*cuts):
        yield dict(zip(match.cells, parts, strict=True)) | whole


def _read(match: Match, side: Side, name: str, block: Block) -> tuple[Array, Array]:
    """The values and their standard errors, which are 0 where a result has none."""

    def read(field: Field) -> Array:
        # A field keeps what it has read, so a copy reads.
        values = side.cube.read(replace(field), match.positions(side, block))
        return match.arranged(values, field.dims, [*block])

    result = side.cube.fields[name]
    values, stderr = read(result), side.cube.stderr(result)
    return values, read(stderr) if stderr else np.zeros(values.shape)
