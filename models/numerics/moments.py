"""Means over paths with their standard errors, and order statistics without sorting all paths.

A histogram says in which bin each wanted rank lies, and only what is in those bins is sorted. The
results are exact.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np
from numpy import float32, uint16, uint64
from numpy.typing import ArrayLike

from models.numerics.jit import kernel, lean
from models.numerics.lanes import (
    LANES,
    as_doubles,
    greater,
    leading,
    least_of,
    lesser,
    load_part,
    most_of,
    repeat,
    sum_of,
    where,
)
from models.numerics.shocks import Singles
from models.results import Array, Estimates, Integers

MOST_BINS = 2048  # their counts stay in the processor's first cache


def mean_of(total: ArrayLike, squares: ArrayLike, paths: int) -> Estimates:
    """From Σx and Σx². Here x is 1, 2 and 3:

    >>> [round(float(number), 6) for number in mean_of(6, 14, 3)]
    [2.0, 0.57735]
    """
    mean = np.divide(total, paths)
    variance = np.maximum(np.divide(squares, paths) - mean**2, 0)
    return Estimates(mean, np.sqrt(variance / (paths - 1)))


def share_of(count: ArrayLike, paths: int) -> Estimates:
    """The mean of an x that is 0 or 1, and so its own square."""
    return mean_of(count, count, paths)


def stderr_of(values: Array) -> float:
    """The standard error of their mean."""
    return float(values.std(ddof=1) / np.sqrt(len(values)))


class Profits(NamedTuple):
    """Single `values` in any order, and `repeats` more that all equal the single `atom`."""

    values: Singles
    atom: float
    repeats: int

    @property
    def paths(self) -> int:
        return len(self.values) + self.repeats

    def ranked(self, ranks: Sequence[int]) -> dict[int, float]:
        """What would stand at these places, were all sorted.

        >>> Profits(np.float32([5, 1, 3]), atom=2.0, repeats=2).ranked([4, 0, 2, 3])
        {0: 1.0, 2: 2.0, 3: 3.0, 4: 5.0}
        """
        rising = sorted({*ranks})
        places = np.array(rising)
        kept = _keep_near(self.values, self.atom, self.repeats, places)
        kept[:-1].sort()
        return dict(zip(rising, kept[places].tolist(), strict=True))

    def sums(self, origin: float, cap: float = inf) -> tuple[float, float]:
        """The sums of min(profit, cap) − origin, and of its square."""
        total, squares = _sums(self.values, origin, cap)
        gap = min(self.atom, cap) - origin
        return total + self.repeats * gap, squares + self.repeats * gap * gap


@kernel
def _keep_near(values: Singles, atom: float, repeats: int, places: Integers) -> Singles:
    """The values that share a bin with one of the rising ranks `places`, and then the atom.

    The places become ranks among the values kept, or −1 for the atom.
    """
    under = 0
    for j in range(len(values)):
        under += values[j] < float32(atom)
    for order, rank in enumerate(places):
        places[order] = rank if rank < under else rank - repeats if rank >= under + repeats else -1
    size = len(values) // 16 + 2
    counts = np.zeros(size if size < MOST_BINS else MOST_BINS, np.uint32)
    bins, kept = np.empty(len(values), uint16), np.empty(len(values) + 1, float32)
    low, high = extremes(values)
    last = float32(len(counts) - 1)
    scale = last / (high - low + float32(1e-30))
    for j in range(len(values)):
        place = (values[j] - low) * scale
        bins[j] = np.int32(place if place < last else last)  # a NaN too stays in bounds
    for j in range(len(values)):
        counts[bins[j]] += np.uint32(1)

    order, passed, dropped = 0, np.int64(0), np.int64(0)
    for b in range(len(counts)):
        count, counts[b] = np.int64(counts[b]), 0
        while order < len(places) and places[order] < passed + count:
            if places[order] >= 0:
                places[order], counts[b] = places[order] - dropped, 1
            order += 1
        passed, dropped = passed + count, dropped + (0 if counts[b] else count)

    used = uint64(0)
    for j in range(len(values)):
        kept[used] = values[j]  # writing always spares a branch that could not be predicted
        used += counts[bins[j]]
    kept[used] = atom
    return kept[: used + uint64(1)]


@lean
def extremes(values: Singles) -> tuple[float32, float32]:
    """The least and the greatest; inf and −inf if there is none."""
    low, high = repeat(float32(inf)), repeat(float32(-inf))
    for start in range(0, len(values), LANES):
        some, inside = load_part(values, start, len(values) - start), leading(len(values) - start)
        low = lesser(where(inside, some, low), low)
        high = greater(where(inside, some, high), high)
    return least_of(low), most_of(high)


@lean
def _sums(values: Singles, origin: float, cap: float) -> tuple[float, float]:
    total = squares = zero = repeat(0.0)
    for start in range(0, len(values), LANES):
        some = as_doubles(load_part(values, start, len(values) - start))
        gap = where(leading(len(values) - start), lesser(repeat(cap), some) - repeat(origin), zero)
        total, squares = total + gap, squares + gap * gap
    return sum_of(total), sum_of(squares)
