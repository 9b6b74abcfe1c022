"""One cell's paths, and their profits at any premium.

Given the month d of the decision, the profit is a smooth function of the rate a. Scaled to x
from −1 to 1 over the rates that occur, it is a short Chebyshev series:

    profit = Σ_k c[d, k](p)·T_k(x)

So the mean profit at any p needs only the sums of T_k(x) by month, and never the paths again. The
series is a straight line unless the schedule depends on the rate. Whatever the contract pays, it
reaches the kernels as the table c.
"""

from collections.abc import Sequence
from functools import cache
from math import asinh, ceil, log, pi
from typing import NamedTuple

import numpy as np

from models.contract import Mortgage
from models.jit import kernel
from models.premium.case import PremiumCase
from models.premium.decisions import Decisions, Months, joined, under_cap
from models.premium.terms import profits
from models.results import Array
from models.shocks import Singles

SERIES_ERROR = 1e-8  # of the principal: what single precision leaves of a profit


class Valuation(NamedTuple):
    """The sample at one premium. The arrays lie over the month of the decision, T for never."""

    premium: float
    series: Array
    capped: Decisions  # of the paths that have a ladder
    share: Array  # of the paths
    profit: Array  # each month's part of the mean profit

    @property
    def mean(self) -> float:
        return float(self.profit.sum())


class Sample:
    """The decisions of all of a cell's paths, for any premium from `bottom` up."""

    def __init__(
        self, case: PremiumCase, bottom: float, parts: Sequence[tuple[Decisions, Decisions]]
    ) -> None:
        self.case, self.bottom, self.paths = case, bottom, case.simulation.paths
        self.settled = joined([settled for settled, _ in parts])
        self.rungs = joined([rungs for _, rungs in parts])
        rates = [rate for rate in (self.settled.rate, self.rungs.rate) if len(rate)]
        low, high = float(min(r.min() for r in rates)), float(max(r.max() for r in rates))
        self._middle, self._reach = (low + high) / 2, max((high - low) / 2, 1e-4)
        nodes, self._fit = _chebyshev(_terms_needed(case.mortgage, self._reach))
        self._nodes = self._middle + self._reach * nodes
        self._sums = np.zeros((case.mortgage.fixed_months + 1, len(nodes)))
        _add_sums(self._sums, *self.settled, self._middle, 1 / self._reach)

    def at(self, premium: float) -> Valuation:
        series = profits(self.case, premium, self._nodes) @ self._fit
        capped, sums = under_cap(self.rungs, self.bottom, premium), self._sums.copy()
        _add_sums(sums, *capped, self._middle, 1 / self._reach)
        sums /= self.paths
        return Valuation(premium, series, capped, sums[:, 0], np.einsum("dk,dk->d", series, sums))

    def sorted_profits(self, valuation: Valuation, share: float = 1.0) -> Singles:
        """The profits, rising, of all paths or of the first `share` of them."""
        groups = self.settled, valuation.capped
        sizes = [ceil(share * len(group.month)) for group in groups]
        result = np.empty(sum(sizes), np.float32)
        for out, group in zip((result[: sizes[0]], result[sizes[0] :]), groups, strict=True):
            _evaluate(out, valuation.series, *group, self._middle, 1 / self._reach)
        result.sort()
        return result


def _terms_needed(mortgage: Mortgage, reach: float) -> int:
    """An annuity's payment has poles at the rates ±2πi/term, which set how fast terms shrink."""
    if mortgage.type != "annuity":
        return 2
    decay = asinh(2 * pi / max(mortgage.years, 2) / reach)
    return 1 + max(2, ceil(-log(SERIES_ERROR) / decay))


@cache
def _chebyshev(terms: int) -> tuple[Array, Array]:
    """The nodes, and the matrix that turns values there into coefficients."""
    angles = pi * (np.arange(terms) + 0.5) / terms
    fit = 2 / terms * np.cos(np.outer(angles, np.arange(terms)))
    fit[:, 0] /= 2
    return np.cos(angles), fit


@kernel
def _add_sums(sums: Array, month: Months, rate: Singles, middle: float, scale: float) -> None:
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
    for j in range(len(out)):
        d, x = month[j], (rate[j] - middle) * scale
        before, term, total = 1.0, x, series[d, 0] + series[d, 1] * x
        for k in range(2, series.shape[1]):
            before, term = term, 2 * x * term - before
            total += series[d, np.uint64(k)] * term
        out[j] = total
