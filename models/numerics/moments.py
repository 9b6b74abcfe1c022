"""Means over paths with their standard errors, and order statistics without sorting all paths.

A histogram says in which bin each wanted rank lies, and only what is in those bins is sorted. The
results are exact.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np
from numpy import float32, uint16, uint64
from numpy.typing import ArrayLike, NDArray

from models.numerics.jit import kernel
from models.numerics.shocks import Singles
from models.results import Array, Estimates, Integers

MOST_BINS = 4096  # their counts stay in the processor's first cache
PARTIAL_SUMS = 64  # side by side, so that adding vectorises in an order that is fixed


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
    """Single `values` in any order, and `repeats` more that all equal the `atom`."""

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
        values, found = self.values, dict.fromkeys(sorted(ranks), self.atom)
        under = int(np.count_nonzero(values < self.atom))
        if wanted := [rank for rank in found if not under <= rank < under + self.repeats]:
            places = np.array([rank - self.repeats * (rank >= under) for rank in wanted])
            counts = np.zeros(min(len(values) // 16 + 2, MOST_BINS), np.uint32)
            bins, kept = np.empty(len(values), uint16), np.empty_like(values)
            count = _keep_near(values, values.min(), values.max(), places, counts, bins, kept)
            kept[:count].sort()
            found.update(zip(wanted, kept[places].tolist(), strict=True))
        return found

    def sums(self, origin: float, cap: float = inf) -> tuple[float, float]:
        """The sums of min(profit, cap) − origin, and of its square."""
        total, squares = _sums(self.values, origin, cap, np.zeros(2 * PARTIAL_SUMS))
        gap = min(self.atom, cap) - origin
        return total + self.repeats * gap, squares + self.repeats * gap * gap


@kernel
def _keep_near(
    values: Singles,
    low: float32,
    high: float32,
    places: Integers,
    counts: NDArray[np.uint32],
    bins: NDArray[uint16],
    kept: Singles,
) -> uint64:
    """Keep the values that share a bin with one of the rising ranks `places`, and count them.

    `places` become ranks among those kept.
    """
    last = float32(len(counts) - 1)
    scale = last / (high - low + float32(1e-30))
    for j in range(len(values)):
        place = (values[j] - low) * scale
        bins[j] = np.int32(place if place < last else last)  # a NaN too stays in bounds
    for j in range(len(values)):
        counts[bins[j]] += 1

    order, passed, dropped = 0, 0, 0
    for b in range(len(counts)):
        count, counts[b] = counts[b], 0
        while order < len(places) and places[order] < passed + count:
            places[order] -= dropped
            order, counts[b] = order + 1, 1
        passed, dropped = passed + count, dropped + (0 if counts[b] else count)

    used = uint64(0)
    for j in range(len(values)):
        kept[used] = values[j]  # writing always spares a branch that could not be predicted
        used += counts[bins[j]]
    return used


@kernel
def _sums(values: Singles, origin: float, cap: float, partial: Array) -> tuple[float, float]:
    for start in range(0, len(values), PARTIAL_SUMS):
        left = len(values) - start
        for k in range(PARTIAL_SUMS if left > PARTIAL_SUMS else left):
            value = np.float64(values[uint64(start + k)])
            gap = (value if value < cap else cap) - origin
            partial[k] += gap
            partial[PARTIAL_SUMS + k] += gap * gap
    total, squares = 0.0, 0.0
    for k in range(PARTIAL_SUMS):
        total, squares = total + partial[k], squares + partial[PARTIAL_SUMS + k]
    return total, squares
