"""Paths of a one-factor rate model, from its `Step` and one normal z a step.

With m and s² the mean and variance of the next rate, a normal step is r' = m + s·z. A nonnegative
step is the quadratic-exponential one of Andersen (2008), with ψ = s²/m²:

    ψ ≤ 1.5    r' = m·(b + z)²/(1 + b²),   b² = 2/ψ − 1 + √(2/ψ·(2/ψ − 1))
    ψ > 1.5    r' = max(0, ln(q/Φ(−z)))·m/q,   q = 2/(1 + ψ), the chance of a rate above 0
"""

from math import copysign, erfc, log, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.numerics.jit import inlined, kernel, lean
from models.numerics.lanes import LANES
from models.numerics.shocks import RATE_STREAM, STEPS_PER_DRAW, Singles, fill_normals
from models.rates.one_factor import OneFactor, Step
from models.results import Array

# Paths are searched in single precision. A rate that sits on a floor or a barrier, as CIR does on
# zero, must not be rounded past it.
ROUNDING = 5e-8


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
    rates, shocks = _aligned(width, np.float64), _aligned(STEPS_PER_DRAW * width, np.float32)
    shocks = shocks.reshape(STEPS_PER_DRAW, width)
    for j in range(width):
        rates[j] = r0
        out[0, j] = r0 - origin
    for t in range(periods):
        if t % STEPS_PER_DRAW == 0:
            fill_normals(shocks, seed, stream, start, t // STEPS_PER_DRAW)
        advance(rates, shocks[t % STEPS_PER_DRAW], step, t)
        for j in range(width):
            out[t + 1, j] = rates[j] - origin


@kernel
def _aligned(size: int, kind: Any) -> NDArray[Any]:
    spare = np.empty(size + LANES, kind)
    start = -np.int64(spare.ctypes.data) // spare.itemsize % LANES
    return spare[start : start + size]


@inlined
def advance(rates: Array, shocks: Singles, step: Step, period: int) -> None:
    """Move each of the rates through one period, in place."""
    drift, decay = step.drift[period], step.decay
    if step.nonnegative:
        _advance_nonnegative(rates, shocks, step, drift)
    elif step.variance_slope == 0:
        deviation = sqrt(step.variance)
        for j in range(len(rates)):
            rates[j] = drift + decay * rates[j] + deviation * shocks[j]
    else:
        for j in range(len(rates)):
            rates[j] = drift + decay * rates[j] + sqrt(_variance(step, rates[j])) * shocks[j]


@inlined
def _variance(step: Step, rate: float) -> float:
    return step.variance + step.variance_slope * (rate if rate > step.floor else step.floor)


@lean
def _advance_nonnegative(rates: Array, shocks: Singles, step: Step, drift: float) -> None:
    """The exponential step cannot be vectorised, so its rates wait for it under a minus sign."""
    waiting = 0
    for j in range(len(rates)):
        mean = drift + step.decay * rates[j]
        half = _variance(step, rates[j]) / (2 * mean * mean)  # ψ/2
        share = sqrt(1 - half)  # b²/(1 + b²), in a form that holds at ψ = 0 too
        moved = mean * (sqrt(share) + sqrt(half / (1 + share)) * shocks[j]) ** 2
        moved = moved if half <= 0.75 else -abs(rates[j])
        rates[j] = mean if mean * mean == 0 else moved
        waiting += (half > 0.75) & (mean * mean > 0)
    for j in range(len(rates) if waiting else 0):
        if copysign(1.0, rates[j]) < 0:
            mean = drift - step.decay * rates[j]
            above = 2 / (1 + _variance(step, -rates[j]) / (mean * mean))
            tail = erfc(shocks[j] / sqrt(2.0)) / 2
            rates[j] = mean / above * log(above / tail) if tail < above else 0.0
