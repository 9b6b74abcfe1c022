"""The step from a rate r to the next month's r', with the mean a·r + b, by maximum likelihood.

A normal step with the variance s²·w(r) is a weighted regression. CIR's step has the variance
s²·(a·r + b/2) and the quadratic-exponential law of `models.rates.paths`, and needs a search.
There, a rate under 0.005% counts only as being so low.
"""

from math import inf, pi, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.rates.transition import SWITCH
from models.results import Array

ZERO = 5e-5  # a rate printed as 0.00% lies under this
NUDGE = 0.01  # the step of the second differences, in standard errors


class StepFit(NamedTuple):
    values: Array  # a, b and s
    covariance: Array  # the inverse of the observed information


def normal_step(before: Array, after: Array, variance: Array) -> StepFit:
    """`variance` is w(r) for each pair."""
    weights, count = 1 / variance, len(before)
    centre, target = (np.average(rates, weights=weights) for rates in (before, after))
    spread = weights @ (before - centre) ** 2
    a = weights @ ((before - centre) * (after - target)) / spread
    b = target - a * centre
    square = weights @ (after - a * before - b) ** 2 / count
    lever = np.array([1, -centre, 0])
    covariance = np.outer(lever, lever) / spread + np.diag([0, 1 / weights.sum(), 0.5 / count])
    return StepFit(np.array([a, b, sqrt(square)]), square * covariance)


def nonnegative_step(before: Array, after: Array) -> StepFit | None:
    """None if the likelihood has no peak. The search starts from the regression with w = r."""
    start, covariance = normal_step(before, after, np.maximum(before, before.mean() / 100))
    if start[2] < 1e-10 or start[0] <= 0:
        return StepFit(start, covariance)
    from scipy.optimize import minimize

    axes = np.linalg.cholesky(covariance)  # along these the peak is about round, and 1 wide
    start[1] = max(start[1], ZERO - start[0] * before.min())
    best = minimize(
        lambda x: -_log_likelihood(start + axes @ x, before, after),
        np.zeros(3),
        method="Nelder-Mead",
        options={"initial_simplex": np.eye(4, 3), "xatol": 1e-6, "fatol": 1e-8, "maxiter": 3000},
    )
    values = start + axes @ best.x
    # The likelihood jumps where a pair changes its branch of the law, which is no curvature.
    quadratic = _moments(values, before)[1] <= SWITCH

    def height(move: Array) -> float:
        return _log_likelihood(values + NUDGE * move, before, after, quadratic)

    bends = [
        [height(u - v) + height(v - u) - height(u + v) - height(-u - v) for u in axes.T]
        for v in axes.T
    ]
    information = np.array(bends) / (2 * NUDGE) ** 2
    if not (best.success and np.isfinite(bends).all() and np.linalg.eigvalsh(information)[0] > 0):
        return None
    return StepFit(values, axes @ np.linalg.solve(information, axes.T))


def _moments(values: Array, before: Array) -> tuple[Array, Array]:
    """The mean, and ψ = variance/mean²."""
    a, b, s = values
    mean = a * before + b
    return mean, s**2 * (mean - b / 2) / mean**2


def _log_likelihood(
    values: Array, before: Array, after: Array, quadratic: NDArray[np.bool_] | None = None
) -> float:
    from scipy.special import log_ndtr

    a, b, s = values
    if min(a, s, a * before.min() + b, a * before.min() + b / 2) <= 0:
        return -inf
    mean, psi = _moments(values, before)
    quadratic = psi <= SWITCH if quadratic is None else quadratic

    # The law has an atom at zero and a pole beside it, so of a rate under ZERO only that counts.
    bounded, root, low = np.minimum(psi, 2), np.sqrt(np.maximum(after, ZERO)), after < ZERO
    share = np.sqrt(1 - bounded / 2)
    centre, deviation = np.sqrt(mean * share), np.sqrt(mean * bounded / 2 / (1 + share))
    near, far = (root - centre) / deviation, (-root - centre) / deviation  # √r' is a folded normal
    folded = np.logaddexp(-(near**2) / 2, -(far**2) / 2) - np.log(sqrt(8 * pi) * deviation * root)
    upper, lower = log_ndtr(near[low]), log_ndtr(far[low])
    folded[low] = upper + np.log1p(-np.exp(lower - upper))

    above = 2 / (1 + np.maximum(psi, 1.001))
    beyond = np.log(above) - root**2 * above / mean
    tail = np.where(low, np.log1p(-np.exp(beyond)), beyond + np.log(above / mean))
    return float(np.where(quadratic, folded, tail).sum())
