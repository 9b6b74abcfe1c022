"""What is kept of a cell's paths: the month and the rate of each decision. Rates are less r0.

The cap a_d < p is not known while p is being solved, only that p is at least some `bottom`. A path
that decides under the bottom is *settled*. Any other leaves *candidates*: the months that pass the
threshold at a rate lower than all such months before, down to the first under the bottom. Whatever
the cap, the decision is the first candidate under it.

Where the fee moves the threshold too, a month that passes at some of its values but not at all is
a candidate as well. It keeps the borrower's X, to be tried at each value.

Candidates that never end in a sure one under the bottom get the month T, at a rate just under it.
A path that never passes the threshold leaves no record, and a settled one takes 4 bytes: its rate,
filed under its month.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import float32, uint32, uint64
from numpy.typing import NDArray

from models.numerics.jit import kernel, lean
from models.numerics.lanes import LANES, load, store_part
from models.numerics.shocks import Singles
from models.premium.margins import Conditions
from models.results import Integers

Months = NDArray[np.uint16]

UNDER_BOTTOM = float32(1e-6)
SURE = float32(-np.inf)  # in place of X, for a month that passes the threshold at any fee


class Settled(NamedTuple):
    """Month d < T has the rates[edges[d]:edges[d + 1]], in the order of the paths.

    The array goes on for LANES more, so that a kernel may load them at its end.
    """

    edges: NDArray[uint32]
    rates: Singles


class Candidates(NamedTuple):
    month: Months
    rate: Singles
    hurdle: Singles  # empty where all are sure


class Band(NamedTuple):
    """Values of a fee that moves the decisions."""

    low: float
    high: float
    slope: float  # roughly that of the mean profit
    possible: Conditions  # a month that passes at any of the values meets these,
    certain: Conditions  # and one that meets these passes at all of them


class Record(NamedTuple):
    """One cell on a range of paths, in pieces that follow their order."""

    settled: tuple[Settled, ...] = ()
    candidates: tuple[Candidates, ...] = ()
    band: Band | None = None


@dataclass(frozen=True)
class Records:
    """Paths start..stop, for each cell."""

    start: int
    stop: int
    cells: tuple[Record, ...]


class Batch(NamedTuple):
    """Decisions as they come."""

    month: Months  # over (cell, path that decides); T for one that has candidates instead
    rate: Singles
    size: Integers  # how many of those each cell has
    counts: Integers  # of candidates, over (block, cell)


def records_of(
    batch: Batch, mixed: Singles, months: Integers, with_hurdles: bool
) -> Iterator[tuple[Settled, Candidates]]:
    """Each cell's piece. `mixed` holds the candidates as (month, rate, X), by block and cell."""
    ends, listed = batch.size.cumsum(), batch.counts.sum(axis=0).cumsum()
    edges = np.zeros((len(months), months.max() + 3), uint32)
    rates, total = np.empty(ends[-1] + LANES, float32), listed[-1]
    found = Candidates(
        np.empty(total, np.uint16),
        np.empty(total, float32),
        np.empty(total * with_hurdles, float32),
    )
    starts, firsts = np.append(0, ends[:-1]), np.append(0, listed[:-1])
    _sort_by_month(batch, starts, edges, rates)
    _sort_by_cell(batch.counts, mixed, firsts.copy(), found)
    month, rate, hurdle = found
    bounds = np.array([months, starts, firsts, listed]).T.tolist()
    for own, (last, start, a, b) in zip(edges, bounds, strict=True):
        settled = Settled(own[: last + 1], rates[start : start + int(own[last]) + LANES])
        yield settled, Candidates(month[a:b], rate[a:b], hurdle[a:b])


@kernel
def _sort_by_month(batch: Batch, starts: Integers, edges: NDArray[uint32], rates: Singles) -> None:
    """A counting sort for each cell. Its scattered writes go to memory that is in the cache."""
    near = np.empty(batch.rate.shape[1], float32)
    for c in range(len(starts)):
        month, rate, out = batch.month[c], batch.rate[c], rates[starts[c] :]
        counts, next_place = edges[c, 2:], edges[c, 1:]  # once all is placed, these are the edges
        for k in range(uint64(batch.size[c])):
            counts[month[k]] += uint32(1)
        for d in range(1, len(counts)):
            counts[d] += counts[d - 1]
        for k in range(uint64(batch.size[c])):
            d, a = month[k], rate[k]
            place = next_place[d]
            next_place[d], near[place] = place + uint32(1), a
        for k in range(uint64(batch.size[c])):
            out[k] = near[k]


@lean
def _sort_by_cell(counts: Integers, mixed: Singles, places: Integers, found: Candidates) -> None:
    at = uint64(0)
    for block in range(len(counts)):
        for c in range(len(places)):
            for to in range(uint64(places[c]), uint64(places[c] + counts[block, c])):
                found.month[to], found.rate[to] = mixed[at], mixed[at + uint64(1)]
                if len(found.hurdle):
                    found.hurdle[to] = mixed[at + uint64(2)]
                at += uint64(3)
            places[c] += counts[block, c]


def joined(parts: Sequence[Record]) -> Record:
    """The same paths in one piece. It does not depend on where the pieces were cut."""
    pieces = [piece for part in parts for piece in part.settled]
    if len(pieces) <= 1:
        return parts[0]
    edges = np.add.reduce([piece.edges for piece in pieces], dtype=uint32)
    merged, places = np.empty(edges[-1] + LANES, float32), edges.copy()
    for piece in pieces:
        _merge(merged, places, *piece)
    candidates = zip(*(piece for part in parts for piece in part.candidates), strict=True)
    whole = Candidates._make(map(np.concatenate, candidates))
    return Record((Settled(edges, merged),), (whole,), parts[0].band)


@lean
def _merge(out: Singles, places: NDArray[uint32], edges: NDArray[uint32], rates: Singles) -> None:
    """Add each month's rates at its place, and move that on."""
    for d in range(len(edges) - 1):
        start, count = np.int64(edges[d]), np.int64(edges[d + 1]) - np.int64(edges[d])
        for k in range(0, count, LANES):
            store_part(out, places[d] + k, count - k, load(rates, start + k))
        places[d] += count
