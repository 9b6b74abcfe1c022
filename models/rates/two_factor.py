"""A mortgage rate r and a discount rate f (Xie, Zhang and Edwards 2017, equation 1).

    dr = κ₁(θ₁ − r)dt + σ₁ dW₁
    df = κ₂(θ₂ − f)dt + σ₂ dW₂,     dW₁·dW₂ = ρ dt

Each is its mean path plus a noise that starts at 0. Over a month of length Δ, a shock that falls s
before the end moves r by σ₁·exp(−κ₁s), f by σ₂·exp(−κ₂s), and f̄, the month's mean of f, by
σ₂·(1 − exp(−κ₂s))/(κ₂Δ). The three are jointly normal, so a monthly step is exact.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import exp, sqrt
from typing import Annotated, NamedTuple

import numpy as np

from models.parameters import Parameter, any_rate
from models.rates.one_factor import (
    Mean,
    RateModel,
    Reversion,
    Start,
    Volatility,
    absolute_volatility,
    decay_integral,
    decay_integrals,
)
from models.results import Array
from models.units import PER_YEAR

MONTH = 1 / 12


class JointStep(NamedTuple):
    """The noises x of r and y of f, a month on: with z three independent standard normals,

    (x', y', ȳ) = (decay·x, discount_decay·y, carry·y) + loadings @ z.
    """

    decay: float
    discount_decay: float
    carry: float
    loadings: Array  # lower triangular


@dataclass(frozen=True)
class TwoFactor(RateModel):
    name = "two_factor"
    r0: Start = 0.04
    theta: Mean = 0.05
    kappa: Reversion = 0.1
    sigma: Volatility = 0.002
    discount_r0: Annotated[float, any_rate("Discount rate today")] = 0.03
    discount_theta: Annotated[float, any_rate("Long-term mean of the discount rate")] = 0.03
    discount_kappa: Annotated[
        float, Parameter("Speed of mean reversion of the discount rate", PER_YEAR, 0, 12)
    ] = 0.1
    discount_sigma: Annotated[float, absolute_volatility("Volatility of the discount rate")] = 0.001
    correlation: Annotated[
        float,
        Parameter("Correlation, between moves in the mortgage and discount rates", low=-1, high=1),
    ] = 0.8

    def step(self) -> JointStep:
        return _step(
            self.kappa, self.sigma, self.discount_kappa, self.discount_sigma, self.correlation
        )

    def spreads(self, months: int) -> tuple[float, float]:
        """The standard deviations of r and of f, `months` on."""
        return (
            self.sigma * sqrt(decay_integral(2 * self.kappa, months * MONTH)),
            self.discount_sigma * sqrt(decay_integral(2 * self.discount_kappa, months * MONTH)),
        )

    def decays(self, months: int) -> Array:
        """What is left of a change in today's r, at the start of each of `months` months."""
        return np.exp(-self.kappa * MONTH * np.arange(months))

    def discount_means(self, months: int) -> Array:
        """The expected f̄ of each of those months."""
        left = self.step().carry * np.exp(-self.discount_kappa * MONTH * np.arange(months))
        return self.discount_theta + (self.discount_r0 - self.discount_theta) * left


@lru_cache(maxsize=64)
def _step(kappa: float, sigma: float, f_kappa: float, f_sigma: float, rho: float) -> JointStep:
    # Sixteen Gauss-Legendre nodes integrate the responses' products to rounding, as κΔ ≤ 1. A QR
    # of the responses then gives the covariance's root even where it is singular: ρ = ±1, σ = 0.
    nodes, weights = np.polynomial.legendre.leggauss(16)
    ago, scale = MONTH * (nodes + 1) / 2, np.sqrt(MONTH * weights / 2)
    mean = decay_integrals(f_kappa, ago) / MONTH
    responses = scale * np.array([np.exp(-kappa * ago), np.exp(-f_kappa * ago), mean])
    own = sqrt(1 - rho**2)
    both = np.hstack([responses * [[1], [rho], [rho]], responses * [[0], [own], [own]]])
    root = np.linalg.qr(both.T).R.T
    loadings = root * np.where(root.diagonal() < 0, -1, 1) * [[sigma], [f_sigma], [f_sigma]]
    decays = exp(-kappa * MONTH), exp(-f_kappa * MONTH)
    return JointStep(
        *decays, decay_integral(f_kappa, MONTH) / MONTH, np.ascontiguousarray(loadings)
    )
