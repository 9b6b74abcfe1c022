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
from functools import cache
from math import asinh, ceil, log, pi
from typing import NamedTuple

import numpy as np

from models.contract import Mortgage
from models.numerics.jit import kernel
from models.numerics.ranks import Profits
from models.numerics.shocks import Singles
from models.premium.case import PremiumCase
from models.premium.records import Decisions, Months, Record, joined, under_cap
from models.premium.terms import compensated, kink, profits
from models.results import Array

SERIES_ERROR = 1e-8  # of the principal: what single precision leaves of a profit


class Valuation(NamedTuple):
    """The sample at one premium. The arrays lie over the month of the decision, T for never."""

    sample: "Sample"
    series: Array
    capped: Decisions  # of the paths that have a ladder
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
        return Profits(values, float(np.float32(self.series[-1, 0])), ceil(share * sample.never))


class Sample:
    """The decisions of all of a cell's paths, for premiums from `bottom` up with one kink."""

    def __init__(self, case: PremiumCase, bottom: float, parts: Sequence[Record]) -> None:
        self.case, self.bottom, self.paths = case, bottom, case.simulation.paths
        self._kink = kink(case, bottom) if compensated(case) else None
        self._months = case.mortgage.fixed_months + 1
        self.settled = self._folded(joined([settled for settled, _ in parts]))
        self.rungs = joined([piece for _, rungs in parts for piece in rungs])
        rates = [rate for rate in (self.settled.rate, self._folded(self.rungs).rate) if len(rate)]
        low = float(min((rate.min() for rate in rates), default=0.0))
        high = float(max((rate.max() for rate in rates), default=0.0))
        reach = max((high - low) / 2, 1e-4)
        nodes, self._fit = chebyshev(terms_needed(case.mortgage, reach))
        self.scaling = low + reach, 1 / reach
        nodes = low + reach * (1 + nodes)
        self._sides = [nodes] if self._kink is None else [self._kink - nodes, self._kink + nodes]
        self._sums = np.zeros((len(self._sides) * self._months, len(nodes)))
        _add_sums(self._sums, *self.settled, *self.scaling)
        ladders = int(np.count_nonzero(self.rungs.rate < np.float32(bottom)))
        self.never = self.paths - len(self.settled.month) - ladders  # paths with no record
        self._sums[-1, 0] += self.never  # their profit is the same at any rate

    def at(self, premium: float, upfront: float = 0.0) -> Valuation:
        """The sample at a premium, with `upfront` on top of the case's own fee."""
        tables = [profits(self.case, premium, nodes) for nodes in self._sides]
        series = (tables[0] if self._kink is None else np.vstack(tables)) @ self._fit
        if upfront:
            series[:, 0] += upfront
        capped, sums = self._folded(under_cap(self.rungs, self.bottom, premium)), self._sums.copy()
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


def terms_needed(mortgage: Mortgage, reach: float) -> int:
    """An annuity's payment has poles at the rates ±2πi/term, which set how fast terms shrink."""
    if mortgage.type != "annuity":
        return 2
    decay = asinh(2 * pi / max(mortgage.years, 2) / reach)
    return 1 + max(2, ceil(-log(SERIES_ERROR) / decay))


@cache
def chebyshev(terms: int) -> tuple[Array, Array]:
    """The nodes, and the matrix that turns values there into coefficients."""
    angles = pi * (np.arange(terms) + 0.5) / terms
    fit = 2 / terms * np.cos(np.outer(angles, np.arange(terms)))
    fit[:, 0] /= 2
    return np.cos(angles), fit


@kernel
def _add_sums(sums: Array, month: Months, rate: Singles, middle: float, scale: float) -> None:
    if sums.shape[1] == 2:  # a loop of its own makes the line twice as quick
        for j in range(len(month)):
            d, x = month[j], (rate[j] - middle) * scale
            sums[d, 0] += 1
            sums[d, 1] += x
        return
    for j in range(len(month)):
        d, x = month[j], (rate[j] - middle) * scale
        sums[d, 0] += 1
        sums[d, 1] += x
        before, term = 1.0, x
        for k in range(2, sums.shape[1]):
            before, term = term, 2 * x * term - before
            sums[d, np.uint64(k)] += term


@kernel
def _evaluate(
    out: Singles, series: Array, month: Months, rate: Singles, middle: float, scale: float
) -> None:
    if series.shape[1] == 2:
        for j in range(len(out)):
            out[j] = series[month[j], 0] + series[month[j], 1] * ((rate[j] - middle) * scale)
        return
    for j in range(len(out)):
        d, x = month[j], (rate[j] - middle) * scale
        before, term, total = 1.0, x, series[d, 0] + series[d, 1] * x
        for k in range(2, series.shape[1]):
            before, term = term, 2 * x * term - before
            total += series[d, np.uint64(k)] * term
        out[j] = total
