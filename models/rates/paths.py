"""Paths of a one-factor rate model, from its `Step` and one normal z a step.

With m and s² the mean and variance of the next rate, a normal step is r' = m + s·z. A nonnegative
step is the quadratic-exponential one of Andersen (2008), with ψ = s²/m²:

    ψ ≤ 1.5    r' = m·(b + z)²/(1 + b²),   b² = 2/ψ − 1 + √(2/ψ·(2/ψ − 1))
    ψ > 1.5    r' = max(0, ln(q/Φ(−z)))·m/q,   q = 2/(1 + ψ), the chance of a rate above 0
"""

from math import erfc, log, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.numerics.jit import inlined, kernel
from models.numerics.shocks import RATE_STREAM, STEPS_PER_DRAW, Singles, fill_normals
from models.rates.one_factor import OneFactor, Step
from models.results import Array

BLOCK = 192  # paths at a time: 360 months of them stay in the processor's second cache


def rate_paths(
    model: OneFactor, seed: int, start: int, stop: int, periods: int, per_year: int = 12
) -> Array:
    """The rate over (period 0..periods, path), for paths start..stop.

    >>> from models.rates.one_factor import Hybrid
    >>> rate_paths(Hybrid(), seed=1, start=0, stop=1000, periods=360).shape
    (361, 1000)
    """
    out = np.empty((periods + 1, stop - start))
    step = model.step(periods, per_year)
    fill_paths(out, step, float(model.r0), 0.0, seed, RATE_STREAM, start)
    return out


@kernel
def fill_paths(
    out: NDArray[Any], step: Step, r0: float, origin: float, seed: int, stream: int, start: int
) -> None:
    """Set out[t, j] to the rate, less `origin`, after t steps on path start + j.

    The rate itself moves in double precision. `out` may be single, which loses least about an
    origin near the rates.
    """
    periods, width = out.shape[0] - 1, out.shape[1]
    rates = np.empty(width)
    shocks = np.empty((STEPS_PER_DRAW, width), np.float32)
    for j in range(width):
        rates[j] = r0
        out[0, j] = r0 - origin
    for t in range(periods):
        if t % STEPS_PER_DRAW == 0:
            fill_normals(shocks, seed, stream, start, t // STEPS_PER_DRAW)
        advance(rates, shocks[t % STEPS_PER_DRAW], step, t)
        for j in range(width):
            out[t + 1, j] = rates[j] - origin


@inlined
def advance(rates: Array, shocks: Singles, step: Step, period: int) -> None:
    """Move each of the rates through one period, in place."""
    drift = step.drift[period]
    if step.nonnegative:
        for j in range(len(rates)):
            variance = step.variance + step.variance_slope * max(rates[j], step.floor)
            rates[j] = _quadratic_exponential(drift + step.decay * rates[j], variance, shocks[j])
    else:
        for j in range(len(rates)):
            variance = step.variance + step.variance_slope * max(rates[j], step.floor)
            rates[j] = drift + step.decay * rates[j] + sqrt(variance) * shocks[j]


@inlined
def _quadratic_exponential(mean: float, variance: float, shock: float) -> float:
    if mean * mean == 0:
        return mean
    psi = variance / (mean * mean)
    if psi <= 1.5:
        share = sqrt(1 - psi / 2)  # b²/(1 + b²), in a form that holds at ψ = 0 too
        return mean * (sqrt(share) + sqrt(psi / 2 / (1 + share)) * shock) ** 2
    above, tail = 2 / (1 + psi), erfc(shock / sqrt(2.0)) / 2
    return mean / above * log(above / tail) if tail < above else 0.0
