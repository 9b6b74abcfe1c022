"""What is kept of a path: the month and the rate of its decision, as a change from r0.

The cap a_d < p is not known while p is being solved, only that p is at least some `bottom`. A path
that decides under the bottom is *settled*. Any other leaves *candidates*: the months that pass the
threshold at a rate lower than all such months before, down to the first under the bottom. Whatever
the cap, the decision is the first candidate under it.

Candidates that never get there end with the month T, at a rate just under the bottom. A path that
never passes the threshold leaves no record.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import float32, uint64
from numpy.typing import NDArray

from models.numerics.jit import kernel
from models.numerics.shocks import Singles

Months = NDArray[np.uint16]

UNDER_BOTTOM = float32(1e-6)


class Decisions(NamedTuple):
    """Months d, and the available rates a_d − r0 in them."""

    month: Months
    rate: Singles


class Record(NamedTuple):
    """One cell on a range of paths, in their order."""

    settled: Decisions
    candidates: list[Decisions]  # in pieces: joining those of all cells at once would double them


NO_RECORD = Record(Decisions(np.empty(0, np.uint16), np.empty(0, float32)), [])


@dataclass(frozen=True)
class Records:
    """Paths start..stop, for each cell."""

    start: int
    stop: int
    cells: tuple[Record, ...]


def joined(parts: Sequence[Decisions]) -> Decisions:
    if len(parts) == 1:
        return parts[0]
    months, rates = zip(*parts, strict=True)
    return Decisions(np.concatenate(months), np.concatenate(rates))


def under_cap(candidates: Decisions, bottom: float, cap: float) -> Decisions:
    """The decision of each path that has candidates, for a cap at or above the bottom."""
    if len(candidates.month) == 0:
        return candidates
    month, rate = np.empty_like(candidates.month), np.empty_like(candidates.rate)
    count = _first_under(*candidates, float(bottom), float(cap), month, rate)
    return Decisions(month[:count], rate[:count])


@kernel
def _first_under(
    month: Months, rate: Singles, bottom: float, cap: float, out_month: Months, out_rate: Singles
) -> uint64:
    low, high = float32(bottom), float32(cap)
    count, waiting = uint64(0), True
    for k in range(len(month)):
        # Writing always and counting sometimes spares a branch that could not be predicted.
        a = rate[k]
        out_month[count], out_rate[count] = month[k], a
        count += uint64((a < high) & waiting)
        waiting = (a >= high) | (a < low)
    return count
