"""One cell's decisions on all its paths, and their profits at any premium.

The profit is a series in the rate, so its mean needs only each month's sums of the series' terms.
Those of the settled paths are taken once, and a trial premium revisits the candidates alone.
"""

from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, uint32, uint64

from models.engines.deal import kink
from models.engines.series import Series
from models.numerics.interpolation import add_terms, evaluate
from models.numerics.jit import inlined, kernel
from models.numerics.lanes import (
    LANES,
    as_doubles,
    as_singles,
    first_lane,
    leading,
    less,
    load,
    load_part,
    repeat,
    store,
    sum_of,
    where,
)
from models.numerics.moments import Profits, extremes
from models.numerics.shocks import Singles
from models.premium.case import PremiumCase
from models.premium.records import Candidates, Record, Settled
from models.results import Array


class _Scaling(NamedTuple):
    """The series is in x = (a − middle)·scale. Rates under the kink take its second table."""

    middle: float
    scale: float
    kink: float32


class Valuation(NamedTuple):
    """The sample at one premium. The arrays lie over the month of the decision, T for never."""

    sample: "Sample"
    premium: float
    series: Array
    share: Array  # of the paths
    profit: Array  # each month's part of the mean profit
    mean: float

    def profits(self, stride: int = 1) -> Profits:
        """Of every `stride`-th path of each kind: settled, with candidates, and the rest."""
        sample = self.sample
        settled, caps = sample.thinned(stride), (float32(sample.bottom), float32(self.premium))
        values = _profits(self.series, settled, sample.candidates, caps, stride, sample.scaling)
        atom = float(float32(self.series[0, -1, 0]))
        return Profits(values, atom, ceil(sample.unrecorded / stride))


class Sample:
    """The decisions of all of a cell's paths, for premiums from `bottom` up with one kink."""

    def __init__(self, case: PremiumCase, bottom: float, record: Record) -> None:
        self.case, self.bottom, self.paths = case, bottom, case.simulation.paths
        [self.settled], [self.candidates], _ = record
        count = int(self.settled.edges[-1])
        ends = extremes(self.settled.rates[:count]), extremes(self.candidates.rate)
        low, high = float(min(low for low, _ in ends)), float(max(high for _, high in ends))
        series = Series(case, low, high) if low <= high else Series(case, 0.0, 0.0)
        bend = kink(case, bottom) if case.fees.compensated else -np.inf
        self.scaling = _Scaling(series.middle, series.scale, float32(bend))
        self._tables, self._thinned = series.tables_of(case), {1: self.settled}
        self._sums = np.zeros((1 + bool(case.fees.compensated), case.horizon + 1, series.terms))
        _add_settled(self._sums, self.settled, self.scaling)
        with_candidates = int(np.count_nonzero(self.candidates.rate < float32(bottom)))
        self.unrecorded = self.paths - count - with_candidates
        self._sums[0, -1, 0] += self.unrecorded  # their profit is the same at any rate

    def at(self, premium: float, upfront: float = 0.0) -> Valuation:
        """The sample at a premium, with `upfront` on top of the case's own fee."""
        series, out = self._tables(premium), np.zeros((2, self._sums.shape[1]))
        if upfront:
            series[..., 0] += upfront
        caps, sums = (float32(self.bottom), float32(premium)), self._sums.copy()
        mean = _value(out, series, sums, self.candidates, caps, self.scaling, self.paths)
        return Valuation(self, premium, series, out[0], out[1], mean)

    def thinned(self, stride: int) -> Settled:
        if stride not in self._thinned:
            edges, rates = self.settled
            some = np.concatenate([rates[: edges[-1] : stride], np.zeros(LANES, float32)])
            self._thinned[stride] = Settled((edges + uint32(stride - 1)) // uint32(stride), some)
        return self._thinned[stride]


@kernel
def under_cap(candidates: Candidates, caps: tuple[float32, float32]) -> Any:
    """The month and the rate of each path's decision, for (the bottom, a cap at or above it)."""
    (month, rate, _), (bottom, cap) = candidates, caps
    months, rates = np.empty(len(month), np.uint16), np.empty(len(month), float32)
    count, is_first = uint64(0), 1
    for first in range(0, len(rate), 3 * LANES):
        under = last = 0  # a bit for each candidate
        for at in range(first, min(first + 3 * LANES, len(rate)), LANES):
            a, inside = load_part(rate, at, len(rate) - at), leading(len(rate) - at)
            under |= (inside & less(a, repeat(cap))) << at - first
            last |= less(a, repeat(bottom)) << at - first
        waiting = (~under | last) << 1 | is_first  # whether the path is still to decide
        chosen, is_first = under & waiting, waiting >> 3 * LANES & 1
        while chosen:
            k, chosen = uint64(first + first_lane(chosen)), chosen & (chosen - 1)
            months[count], rates[count], count = month[k], rate[k], count + uint64(1)
    return months[:count], rates[:count]


@inlined
def _x_and_sides(rates: Singles, at: int, end: Any, scaling: _Scaling) -> Any:
    """x from `at` on; the mask of the lanes before `end`; and that of those under the kink."""
    a = load(rates, at)
    x = (as_doubles(a) - repeat(scaling.middle)) * repeat(scaling.scale)
    return x, leading(end - at), less(a, repeat(scaling.kink))


@kernel
def _add_settled(sums: Array, settled: Settled, scaling: _Scaling) -> None:
    """Set sums[side, d, k] to the sum of T_k(x)."""
    (edges, rates), terms, zero = settled, sums.shape[2], repeat(0.0)
    higher = np.empty(terms * LANES)
    for side in range(len(sums)):
        for d in range(len(edges) - 1):
            count, total, end = zero, zero, np.int64(edges[d + 1])
            for k in range(2, terms):
                store(higher, k * LANES, zero)
            for at in range(np.int64(edges[d]), end, LANES):
                x, inside, under = _x_and_sides(rates, at, end, scaling)
                chosen = inside & (under if side else ~under)
                before, x = where(chosen, repeat(1.0), zero), where(chosen, x, zero)
                count, total, term = count + before, total + x, x
                for k in range(2, terms):
                    before, term = term, (x + x) * term - before
                    store(higher, k * LANES, load(higher, k * LANES) + term)
            sums[side, d, 0], sums[side, d, 1] = sum_of(count), sum_of(total)
            for k in range(2, terms):
                sums[side, d, k] = sum_of(load(higher, k * LANES))


@kernel
def _value(
    out: Array,
    series: Array,
    sums: Array,
    candidates: Candidates,
    caps: tuple[float32, float32],
    scaling: _Scaling,
    paths: int,
) -> float:
    """Add the candidates to the `sums`. Fill each month's share and profit, and return the mean."""
    (month, rate), rows = under_cap(candidates, caps), sums.reshape(-1, sums.shape[2])
    for j in range(len(month)):
        x = (rate[j] - scaling.middle) * scaling.scale
        add_terms(rows, _row(month[j], rate[j], sums, scaling), 1.0, x)
    mean = 0.0
    for d in range(sums.shape[1]):
        count = profit = 0.0
        for side in range(len(sums)):
            count += sums[side, d, 0]
            for k in range(sums.shape[2]):
                profit += series[side, d, k] * sums[side, d, k]
        out[0, d], out[1, d] = count / paths, profit / paths
        mean += profit
    return mean / paths


@kernel
def _profits(
    series: Array,
    settled: Settled,
    candidates: Candidates,
    caps: tuple[float32, float32],
    stride: int,
    scaling: _Scaling,
) -> Singles:
    (edges, rates), (month, rate) = settled, under_cap(candidates, caps)
    used, rows = np.int64(edges[-1]), series.reshape(-1, series.shape[2])
    out = np.empty(used + len(month) + LANES, float32)
    for d in range(len(edges) - 1):
        for at in range(np.int64(edges[d]), np.int64(edges[d + 1]), LANES):
            x, _, under = _x_and_sides(rates, at, at, scaling)
            profit = _series_at(rows, d, x)
            if under:
                profit = where(under, _series_at(rows, series.shape[1] + d, x), profit)
            store(out, at, as_singles(profit))  # what is too much is overwritten next
    for j in range(0, len(month), stride):
        x = (rate[j] - scaling.middle) * scaling.scale
        out[used], used = evaluate(rows, _row(month[j], rate[j], series, scaling), x), used + 1
    return out[:used]


@inlined
def _row(month: int, rate: float32, tables: Array, scaling: _Scaling) -> Any:
    """Among those of both sides."""
    return uint64(month + (tables.shape[1] if rate < scaling.kink else 0))


@inlined
def _series_at(series: Array, d: int, x: Any) -> Any:
    """`evaluate`, in lanes."""
    before, term, total = repeat(1.0), x, repeat(series[d, 0]) + repeat(series[d, 1]) * x
    for k in range(2, series.shape[1]):
        before, term = term, (x + x) * term - before
        total = total + repeat(series[d, k]) * term
    return total
