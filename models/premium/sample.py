"""One cell's paths, and their profits at any premium.

Given the month d of the decision, the profit is a smooth function of the rate a. Scaled to x
from −1 to 1 over the rates that occur, it is a short Chebyshev series:

    profit = Σ_k c[d, k](p)·T_k(x)

So the mean profit at any p needs only the sums of T_k(x) by month, and never the paths again. The
series is a straight line unless the schedule depends on the rate. Whatever the contract pays, it
reaches the kernels as the table c.

Compensation puts a kink in the profit. Each side of it then has rows of its own in c, with a series
in the distance from the kink.
"""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from models.contract.schedule import series_terms
from models.engines.deal import kink, profits
from models.numerics.chebyshev import add_terms, chebyshev, evaluate
from models.numerics.jit import kernel
from models.numerics.ranks import Profits
from models.numerics.shocks import Singles
from models.premium.case import PremiumCase
from models.premium.records import Decisions, Months, Record, joined, under_cap
from models.results import Array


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
        return Profits(
            values, float(np.float32(self.series[-1, 0])), ceil(share * sample.unrecorded)
        )


class Sample:
    """The decisions of all of a cell's paths, for premiums from `bottom` up with one kink."""

    def __init__(self, case: PremiumCase, bottom: float, parts: Sequence[Record]) -> None:
        self.case, self.bottom, self.paths = case, bottom, case.simulation.paths
        self._kink = kink(case, bottom) if case.fees.compensated else None
        self._months = case.horizon + 1
        self.settled = self._folded(joined([settled for settled, _ in parts]))
        self.candidates = joined([piece for _, candidates in parts for piece in candidates])
        rates = [
            rate for rate in (self.settled.rate, self._folded(self.candidates).rate) if len(rate)
        ]
        low = float(min((rate.min() for rate in rates), default=0.0))
        high = float(max((rate.max() for rate in rates), default=0.0))
        reach = max((high - low) / 2, 1e-4)
        nodes, self._fit = chebyshev(series_terms(case.mortgage, reach))
        self.scaling = low + reach, 1 / reach
        nodes = low + reach * (1 + nodes)
        self._sides = [nodes] if self._kink is None else [self._kink - nodes, self._kink + nodes]
        self._sums = np.zeros((len(self._sides) * self._months, len(nodes)))
        _add_sums(self._sums, *self.settled, *self.scaling)
        with_candidates = int(np.count_nonzero(self.candidates.rate < np.float32(bottom)))
        self.unrecorded = self.paths - len(self.settled.month) - with_candidates
        self._sums[-1, 0] += self.unrecorded  # their profit is the same at any rate

    def at(self, premium: float, upfront: float = 0.0) -> Valuation:
        """The sample at a premium, with `upfront` on top of the case's own fee."""
        tables = [profits(self.case, premium, nodes) for nodes in self._sides]
        series = (tables[0] if self._kink is None else np.vstack(tables)) @ self._fit
        if upfront:
            series[:, 0] += upfront
        capped, sums = (
            self._folded(under_cap(self.candidates, self.bottom, premium)),
            self._sums.copy(),
        )
        _add_sums(sums, *capped, *self.scaling)
        sums /= self.paths
        share, profit = sums[:, 0], np.einsum("dk,dk->d", series, sums)
        if self._kink is not None:
            share, profit = share.reshape(2, -1).sum(axis=0), profit.reshape(2, -1).sum(axis=0)
        return Valuation(self, series, capped, share, profit, float(profit.sum()))

    def _folded(self, decisions: Decisions) -> Decisions:
        """Rows of the table for months, and distances from the kink for rates."""
        if self._kink is None:
            return decisions
        above = decisions.rate - np.float32(self._kink)
        return Decisions(decisions.month + np.uint16(self._months) * (above > 0), np.abs(above))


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
