"""The law of one deal's decision on a grid: in which month it falls, and at what rate."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.contract.fees import PREMIUM_LIMIT, Fees
from models.contract.schedule import series_terms
from models.engines.deal import Deal, kink, market_limits, profits, term_discount
from models.engines.forward import Tally, survival
from models.engines.hurdles import quadrature
from models.engines.rules import thresholds
from models.numerics.chebyshev import chebyshev
from models.rates.grid import STENCIL, grid_of
from models.rates.one_factor import TIE
from models.results import Array


class Passage(NamedTuple):
    """Arrays over the month of the decision, T for never."""

    sums: Array  # as in a `Tally`
    cells: Array
    top: Array  # the highest market rate at which anyone decides

    @property
    def share(self) -> Array:
        return self.sums[0, :, 0]


class Chain:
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
        self.middle, self.reach = float(low + high) / 2, max(float(high - low) / 2, 1e-4)
        self._points, self._fit = chebyshev(series_terms(case.mortgage, self.reach))
        self._known: dict[bytes, Array] = {}
        self._series: dict[Fees, Array] = {}

    def walk(self, case: Deal, with_cells: bool = False) -> Passage:
        hurdles, chances = quadrature(case, self.refinement)
        premium, attention = float(case.fees.premium), float(case.behaviour.attention)
        tops = np.minimum(thresholds(case, hurdles).T - case.rates.r0, premium) + self.origin
        tops = np.ascontiguousarray(np.minimum(tops, self._barrier) - TIE)
        bend = self.origin + (kink(case, premium) if case.fees.compensated else -np.inf)
        limits, centre = np.array([self.floor, bend]), self.origin + self.middle
        shape = 2, len(bend), len(self._points)
        total, cells = np.zeros(shape), np.zeros((2 * with_cells, len(bend), self.grid.nodes + 1))
        for top, chance in zip(tops, chances.tolist(), strict=True):
            # Thresholds that the fee does not move come up again in every step of its search.
            limits[1], key = top, top.tobytes() + np.minimum(top, bend).tobytes()
            if with_cells or key not in self._known:
                sums = self._known[key] = np.zeros(shape)
                tally = Tally(sums, bend, centre, 1 / self.reach, cells, chance * attention)
                survival(self.grid, limits, attention, tally)
                sums[0, -1, 0] = 1 - sums[0, :, 0].sum()
            total += chance * self._known[key]
        return Passage(total, cells, tops.max(0))

    def series(self, case: Deal) -> Array:
        """The profit over (above or under the kink, month, term), each side carried on smoothly.

        Compensation gives back a share of what the profit without it lacks from that at the kink.
        """
        if case.fees not in self._series:
            self._series[case.fees] = self._fitted(case)
        return self._series[case.fees]

    def _fitted(self, case: Deal) -> Array:
        premium, share = float(case.fees.premium), case.fees.compensated
        plain = replace(case, fees=replace(case.fees, compensation=0.0)) if share else case
        changes = np.append(self.middle + self.reach * self._points, kink(case, premium))
        table = profits(plain, premium, changes)
        above = table[:, :-1] @ self._fit
        under = (1 - share) * above
        under[:, 0] += share * table[:, -1]
        return np.array([above, under])

    def mean(self, case: Deal, passage: Passage) -> float:
        above, under = self.series(case)
        return float((above * passage.sums[0] + (under - above) * passage.sums[1]).sum())
