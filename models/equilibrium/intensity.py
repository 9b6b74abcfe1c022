"""The value of a new loan under any prepayment intensity, in Pliska's two forms.

With c the payment, P(n) the balance with n payments left, γ_t the chance of repaying just after
payment t, and D_t = Π (1 − γ_(j−1))/(1 + r_j) over j ≤ t,

    cash flows   V = E Σ D_t·(c + γ_t·P(N − t))
    swap         V = 1 + E Σ D_t·(m − r_t)·P(N − t + 1).

`intensity` broadcasts to [t − 1, i, j] for t = 1..N − 1, where the short rate goes from state i to
state j at payment t. The market's turnover comes on top. `rate` is m, per period.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from models.contract.amortisation import annuity_factor, balance
from models.equilibrium.market import Market
from models.parameters import InputError
from models.results import Array


def cash_flow_value(market: Market, rate: float, intensity: ArrayLike) -> Array:
    """V for each starting state."""
    payment, owed = 1 / annuity_factor(rate, market.payments), _balances(market, rate)
    value = np.zeros(len(market.short_rates))
    for paid, (discount, repaying) in enumerate(_periods(market, intensity), 1):
        value += discount @ (payment + repaying * owed[paid])
    return value


def swap_value(market: Market, rate: float, intensity: ArrayLike) -> Array:
    """The same V, as par and a swap of the short rate for m on the balance."""
    owed, value = _balances(market, rate), np.ones(len(market.short_rates))
    for paid, (discount, _) in enumerate(_periods(market, intensity)):
        value += discount @ (rate - market.short_rates) * owed[paid]
    return value


def _balances(market: Market, rate: float) -> Array:
    return balance("annuity", rate, market.payments, np.arange(market.payments + 1))


def _periods(market: Market, intensity: ArrayLike) -> Iterator[tuple[Array, Array]]:
    """For each t, E[D_t] by starting state and state, and E[γ_t] by state."""
    chances, shape = np.asarray(intensity, float), (market.payments - 1, *market.transition.shape)
    if not ((chances >= 0) & (chances <= 1)).all():
        raise InputError("intensity takes chances from 0 to 1. Example: intensity=0.1")
    discount = np.diag(1 / (1 + market.short_rates))
    for chance in np.broadcast_to(chances, shape):
        onward = market.transition * market.staying * (1 - chance)
        yield discount, 1 - onward.sum(1)
        discount = discount @ onward / (1 + market.short_rates)
    yield discount, np.zeros(len(discount))
