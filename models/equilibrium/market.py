"""A case in the units of one period, as every solver here reads it."""

from dataclasses import dataclass
from functools import cached_property
from math import exp, log1p

import numpy as np
from numpy.typing import NDArray

from models.equilibrium.case import EquilibriumCase
from models.equilibrium.kernels import ABREAST, Period, band_of, fill_annuities
from models.rates.chain import Chain, misfits, stand_in
from models.results import Array

Policy = NDArray[np.bool_]  # [n − 1, short rate, origin]: refinance with n payments left?
MARGIN = 1e-10  # by which refinancing must be cheaper


@dataclass(frozen=True, eq=False)
class Market:
    short_rates: Array  # r, per period
    transition: Array
    payments: int  # N
    cost: float  # k
    staying: float = 1.0  # the share of the balance that turnover leaves after a payment
    warnings: tuple[str, ...] = ()

    @cached_property
    def period(self) -> Period:
        discounts = 1 / (1 + self.short_rates)
        onward = self.staying * discounts[:, None] * self.transition
        weights = np.pad(
            [discounts, self.short_rates * discounts], ((0, 0), (0, -len(onward) % ABREAST))
        )
        return Period(
            band_of(onward), band_of(onward.T), weights[0], weights[1], float(self.staying)
        )

    def annuities(self, rates: Array) -> Array:
        """a(n) for n = 0..N, with a column for the contract rate of each origin."""
        size = len(self.short_rates)
        annuities = np.zeros((self.payments + 1, size))
        fill_annuities(annuities, np.array(rates, float).reshape(size))
        return annuities

    def holding_to_term(self) -> Policy:
        """The policy of holding every loan to term."""
        return np.zeros((self.payments, *self.transition.shape), bool)


def market_of(case: EquilibriumCase) -> Market:
    states = np.array(case.states, float)
    payments, per_year = case.mortgage.payments, case.mortgage.payments_per_year
    warnings: tuple[str, ...] = ()
    if isinstance(case.rates, Chain):
        matrix = case.rates.matrix
    else:
        step = case.rates.step(1, per_year)
        matrix = stand_in(step, states)
        warnings = misfits(step, states, matrix, payments)
    staying = exp(log1p(-case.behaviour.turnover) / per_year)
    return Market(states / per_year, matrix, payments, float(case.fees.cost), staying, warnings)
