"""One cell's paths, each as the month and the rate of its decision, and their profits at any fee.

The cap a_d < p is not known while p is being solved, only that p is at least some `bottom`. A path
that decides under the bottom is *settled*. Any other leaves *candidates*: the months that pass the
threshold at a rate lower than all such months before, down to the first under the bottom. Whatever
the cap, the decision is the first candidate under it.

Candidates that never get there end with the month T, at a rate just under the bottom. A path that
never passes the threshold leaves no record.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy import float32, uint64
from numpy.typing import NDArray

from models.engines.deal import kink
from models.engines.series import Series
from models.numerics.interpolation import add_terms, evaluate
from models.numerics.jit import kernel
from models.numerics.moments import Profits
from models.numerics.shocks import Singles
from models.premium.case import PremiumCase
from models.results import Array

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


class Valuation(NamedTuple):
    """The sample at one premium. The arrays lie over the month of the decision, T for never."""

    sample: "Sample"
    series: Array
    capped: Decisions  # of the paths that have candidates
    share: Array  # of the paths
    profit: Array  # each month's part of the mean profit
    mean: float

    def profits(self, share: float = 1.0) -> Profits:
        """Of all paths, or of the first `share` of each kind: settled, capped, and the rest."""
        sample = self.sample
        groups = sample.settled, self.capped
        sizes = [ceil(share * len(group.month)) for group in groups]
        values = np.empty(sum(sizes), np.float32)
        for out, group in zip((values[: sizes[0]], values[sizes[0] :]), groups, strict=True):
            _evaluate(out, self.series, *group, *sample.scaling)
        atom = float(np.float32(self.series[-1, 0]))
        return Profits(values, atom, ceil(share * sample.unrecorded))


class Sample:
    """The decisions of all of a cell's paths, for premiums from `bottom` up with one kink."""

    def __init__(self, case: PremiumCase, bottom: float, parts: Sequence[Record]) -> None:
        self.case, self.bottom, self.paths = case, bottom, case.simulation.paths
        self._kink = kink(case, bottom) if case.fees.compensated else None
        self.settled = self._by_side(joined([settled for settled, _ in parts]))
        self.candidates = joined([piece for _, candidates in parts for piece in candidates])
        rates = [rate for rate in (self.settled.rate, self.candidates.rate) if len(rate)]
        ends = [float(end) for rate in rates for end in (rate.min(), rate.max())] or [0.0]
        self._series = Series(case, min(ends), max(ends))
        self.scaling = self._series.middle, self._series.scale
        sides = 1 if self._kink is None else 2
        self._sums = np.zeros((sides * (case.horizon + 1), self._series.terms))
        _add_sums(self._sums, *self.settled, *self.scaling)
        with_candidates = int(np.count_nonzero(self.candidates.rate < np.float32(bottom)))
        self.unrecorded = self.paths - len(self.settled.month) - with_candidates
        self._sums[-1, 0] += self.unrecorded  # their profit is the same at any rate

    def at(self, premium: float, upfront: float = 0.0) -> Valuation:
        """The sample at a premium, with `upfront` on top of the case's own fee."""
        series, sums = self._series.tables(self.case, premium), self._sums.copy()
        sides, series = len(series), series.reshape(sums.shape)
        if upfront:
            series[:, 0] += upfront
        capped = self._by_side(under_cap(self.candidates, self.bottom, premium))
        _add_sums(sums, *capped, *self.scaling)
        sums /= self.paths
        share, profit = sums[:, 0], np.einsum("dk,dk->d", series, sums)
        if sides > 1:
            share, profit = share.reshape(2, -1).sum(axis=0), profit.reshape(2, -1).sum(axis=0)
        return Valuation(self, series, capped, share, profit, float(profit.sum()))

    def _by_side(self, decisions: Decisions) -> Decisions:
        """In place of the month, its row in the tables of both sides of the kink."""
        if self._kink is None:
            return decisions
        under = np.uint16(self.case.horizon + 1) * (decisions.rate < np.float32(self._kink))
        return Decisions(decisions.month + under, decisions.rate)


@kernel
def _add_sums(sums: Array, month: Months, rate: Singles, middle: float, scale: float) -> None:
    if sums.shape[1] == 2:  # the compiler then drops the inner loop, which is twice as quick
        for j in range(len(month)):
            add_terms(sums, month[j], 1.0, (rate[j] - middle) * scale)
    else:
        for j in range(len(month)):
            add_terms(sums, month[j], 1.0, (rate[j] - middle) * scale)


@kernel
def _evaluate(
    out: Singles, series: Array, month: Months, rate: Singles, middle: float, scale: float
) -> None:
    for j in range(len(out)):
        out[j] = evaluate(series, month[j], (rate[j] - middle) * scale)
