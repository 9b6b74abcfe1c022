"""Hull and White's model on a curve that may be shocked, in closed form.

x is the short rate less its mean. With B as in `decay_integral`, and V(t) the variance of x, a zero
bond is worth

    P(t, T | x) = P(0, T)/P(0, t)·exp(−B(T − t)·(x + σ²B(t)²/2) − V(t)·B(T − t)²/2).

A shock is added to the continuous zero rate at every tenor, so nothing is interpolated again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from models.rates.one_factor import HullWhite, decay_integrals
from models.rates.zero_curve import Curve, read_curve
from models.results import Array

Shock = Callable[[Array, Array], Array]  # the change in the zero rates, from tenors and those rates


@dataclass(frozen=True)
class Outlook:
    model: HullWhite
    shock: Shock | None = None

    def shocked(self, shock: Shock) -> Self:
        return type(self)(self.model, shock)

    def integral(self, years: ArrayLike) -> Array:
        """−ln P(0, t)."""
        times = np.asarray(years, float)
        integral = _unshocked(self.model.curve, times.tobytes()).reshape(times.shape)
        if self.shock is None:
            return integral
        return integral + times * self.shock(times, integral / np.maximum(times, 1e-300))

    def discount(self, years: ArrayLike) -> Array:
        """P(0, t)."""
        return np.exp(-self.integral(years))

    def variance(self, years: ArrayLike) -> Array:
        """V(t)."""
        return self.model.sigma**2 * decay_integrals(2 * self.model.kappa, years)

    def zero_yields(self, years: Array, tenor: float) -> tuple[Array, float]:
        """a and b: at each of `years`, the zero yield for `tenor` is a + b·x."""
        kappa, sigma = self.model.kappa, self.model.sigma
        weight = float(decay_integrals(kappa, tenor))
        convexity = (sigma * decay_integrals(kappa, years)) ** 2 + self.variance(years) * weight
        start, end = self.integral([years, years + tenor])
        return (end - start + weight * convexity / 2) / tenor, weight / tenor


@lru_cache(maxsize=16)  # every shock of a curve asks for the same times
def _unshocked(curve: Curve, years: bytes) -> Array:
    integral = read_curve(curve, np.frombuffer(years))[0]
    integral.flags.writeable = False
    return integral
