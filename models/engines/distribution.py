"""The law of one deal's decision on a grid, and from that the distribution of its profit.

The profit rises with the rate, so each cell between two nodes becomes a piece of the profit's axis.
On it, scaled to u from 0 to 1, the density is the line with the cell's mass m and first moment:

    F(u) = m·u + 6t·u·(u − 1),   t = ∫(u − ½) dF.

A piece of no width is an atom: the loans that never refinance, or a rate that is certain.
"""

from typing import Any, NamedTuple

import numpy as np

from models.contract.fees import PREMIUM_LIMIT
from models.engines.deal import Deal, kink, market_limits, term_discount
from models.engines.forward import Tally, survival
from models.engines.rules import quadrature, thresholds
from models.engines.series import Series
from models.engines.tails import PROBABILITIES
from models.numerics.interpolation import evaluate
from models.numerics.jit import inlined, kernel
from models.rates.grid import STENCIL, grid_of
from models.rates.one_factor import TIE
from models.results import Array

LEVELS = 512  # at which the distribution function is summed
ATOM = 1e-9  # a piece narrower than this has no width
LIGHTEST = 1e-10  # a piece with less mass than this is left out


class Passage(NamedTuple):
    """Arrays over the month of the decision, T for never."""

    sums: Array  # as in a `Tally`
    cells: Array
    top: Array  # the highest market rate at which anyone decides

    @property
    def share(self) -> Array:
        return self.sums[0, :, 0]


class Pricer:
    """One cell's grid. Its methods take that cell with a number for every fee."""

    def __init__(self, case: Deal, refinement: float) -> None:
        self.refinement = refinement
        self.grid = grid_of(case.rates, case.horizon, refinement)
        self.origin = case.rates.r0 + term_discount(case.mortgage)  # where a = r0
        floor, self._barrier = market_limits(case)
        self.floor = floor + TIE
        rates, widest = self.grid.rates, PREMIUM_LIMIT if case.fees.compensated else 0.0
        reached = (rates[1:] < self.origin[1:, None] + PREMIUM_LIMIT).any(0).sum() + STENCIL // 2
        low = min((rates[:, 0] - self.origin).min(), -widest)
        high = max((rates[:, :reached][:, -1] - self.origin).max(), widest)
        self.series = Series(case, low, high)
        self._known: dict[bytes, Array] = {}

    def walk(self, case: Deal, with_cells: bool = False) -> Passage:
        hurdles, chances = quadrature(case, self.refinement)
        premium, who = float(case.fees.premium), case.behaviour
        attention, chances = float(who.attention), chances * (1 - who.inert)
        tops = np.minimum(thresholds(case, hurdles).T - case.rates.r0, who.cap(premium))
        tops = tops + self.origin
        tops = np.ascontiguousarray(np.minimum(tops, self._barrier) - TIE)
        bend = self.origin + (kink(case, premium) if case.fees.compensated else -np.inf)
        limits, centre = np.array([self.floor, bend]), self.origin + self.series.middle
        shape = 2, len(bend), self.series.terms
        total, cells = np.zeros(shape), np.zeros((2 * with_cells, len(bend), self.grid.nodes + 1))
        for top, chance in zip(tops, chances.tolist(), strict=True):
            # Thresholds that the fee does not move come up again in every step of its search.
            limits[1], key = top, top.tobytes() + np.minimum(top, bend).tobytes()
            if with_cells or key not in self._known:
                sums = self._known[key] = np.zeros(shape)
                tally = Tally(sums, bend, centre, self.series.scale, cells, chance * attention)
                survival(self.grid, limits, attention, tally)
                sums[0, -1, 0] = 1 - sums[0, :, 0].sum()
            total += chance * self._known[key]
        total[0, -1, 0] += who.inert
        return Passage(total, cells, tops.max(0))

    def mean(self, case: Deal, passage: Passage) -> float:
        tables, sums = self.series.tables(case, float(case.fees.premium)), passage.sums
        return float((tables[0] * sums[0] + (tables[-1] - tables[0]) * sums[1]).sum())


def risk(case: Deal, pricer: Pricer, passage: Passage, alpha: float) -> tuple[float, float, Array]:
    """The expected shortfall, the value at risk, and the quantiles of the profit."""
    series, premium = pricer.series, float(case.fees.premium)
    limits = np.array([pricer.floor, passage.top, pricer.origin + series.middle])
    scaling = series.scale, (kink(case, premium) - series.middle) * series.scale
    tables, remaining = series.tables(case, premium), float(passage.share[-1])
    pieces = _pieces(passage.cells, remaining, pricer.grid.rates, limits, scaling, tables)
    low, high = pieces[:, 0], pieces[:, 1]
    atoms = low[high == low]
    even = np.linspace(low.min() - ATOM, high.max(), LEVELS if (high > low).any() else 2)
    levels = np.unique(np.concatenate([even, atoms - ATOM / 1000, atoms]))
    below = np.maximum.accumulate(_cumulative(pieces, levels))
    wanted = np.array([*PROBABILITIES, alpha]) * below[-1]
    at = np.searchsorted(below, wanted).clip(1)
    part, width = (below[at] - wanted) / (below[at] - below[at - 1]), levels[at] - levels[at - 1]
    *quantiles, edge = (levels[at] - part * width * (width > ATOM / 100)).tolist()
    # E max(edge − P, 0) is the integral of F up to the edge.
    low, high, mass, tilt = pieces[low < edge].T
    u = np.clip((edge - low) / np.maximum(high - low, ATOM), 0, 1)
    excess = (high - low) * u * u * (mass / 2 + tilt * (2 * u - 3))
    excess += mass * np.maximum(edge - high, 0)
    return float(excess.sum() / alpha - edge), 0.0 - edge, np.array(quantiles)


@kernel
def _pieces(
    cells: Array, remaining: float, rates: Array, limits: Array, scaling: Any, series: Array
) -> Array:
    """Rows of the lowest and the highest profit, m and t."""
    (scale, bend), count, above, under = scaling, rates.shape[1], series[0], series[-1]
    pieces, used = np.empty((cells[0].size + len(rates), 4)), 1
    _put(pieces, 0, above[-1, 0], above[-1, 0], max(remaining, 0.0), 0.0)
    for month in range(1, len(rates) - 1):
        floor, top, centre = limits[0, month], limits[1, month], limits[2, month]
        for k in range(count + 1):
            mass = cells[0, month, k]
            if abs(mass) < LIGHTEST:
                continue
            high = max(min(rates[month, min(k, count - 1)], top), floor)
            low = min(max(rates[month, max(k - 1, 0)], floor), high)
            tilt = (cells[1, month, k] - mass * (low + high) / 2) / max(high - low, ATOM)
            tilt = min(max(tilt, -abs(mass) / 2), abs(mass) / 2)
            low, high = (low - centre) * scale, (high - centre) * scale
            least = evaluate(under, month, low) if low < bend else evaluate(above, month, low)
            most = evaluate(under, month, high) if high < bend else evaluate(above, month, high)
            if low < bend < high:  # each side of the kink is a piece of its own
                u, middle = (bend - low) / (high - low), evaluate(above, month, bend)
                part = u * (mass + 6 * tilt * (u - 1))
                _put(pieces, used, least, middle, part, tilt * u * u)
                used, least, mass, tilt = used + 1, middle, mass - part, tilt * (1 - u) ** 2
            _put(pieces, used, least, most, mass, tilt)
            used += 1
    return pieces[:used]


@inlined
def _put(pieces: Array, row: int, least: float, most: float, mass: float, tilt: float) -> None:
    pieces[row, 0], pieces[row, 1] = least, most if most > least + ATOM else least
    pieces[row, 2], pieces[row, 3] = mass, tilt


@kernel
def _cumulative(pieces: Array, levels: Array) -> Array:
    """The chance of a profit of at most each of the rising `levels`."""
    inside, passed = np.zeros(len(levels)), np.zeros(len(levels) + 1)
    at = 0
    for row in range(len(pieces)):
        low, high, mass, tilt = pieces[row, 0], pieces[row, 1], pieces[row, 2], pieces[row, 3]
        while at > 0 and levels[at - 1] >= low:  # a month's pieces follow each other
            at -= 1
        while levels[at] < low:
            at += 1
        per_profit = 1 / max(high - low, ATOM)
        while levels[at] < high:
            u = (levels[at] - low) * per_profit
            inside[at] += u * (mass + 6 * tilt * (u - 1))
            at += 1
        passed[at] += mass
    total = 0.0
    for at in range(len(levels)):
        total += passed[at]
        inside[at] += total
    return inside
