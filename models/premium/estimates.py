"""What a sample says, with standard errors by the delta method.

To first order, each estimate is a mean over paths of some y: a function of the month of the
decision, or of the profit P as in `models.engines.tails`.

A solved fee p is off by −mean(P)/(dE[P]/dp). An estimate θ moves with it, so y gains the term
−g·P, with g = (dθ/dp)/(dE[P]/dp). The slopes are differences over a few standard errors of p, wide
enough to count the paths that it moves to another month.
"""

from collections.abc import Callable
from math import inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from models.engines.tails import risk_of, tail_of, timing_results, timing_weights, variance_of
from models.numerics.jit import kernel
from models.premium.case import PremiumCase
from models.premium.sample import Valuation
from models.results import Array, Estimate

SLOPE_TAIL_PATHS = 400  # enough for the slopes of the tail, which only scale a standard error


class Search(NamedTuple):
    """How the sample depends on a fee that is solved."""

    at: Callable[[float], Valuation]
    slope: float  # roughly that of the mean profit
    bottom: float = -inf
    top: float = inf
    least_step: float = 1e-6
    same_order: bool = True  # whether the paths keep their places in the sample at every fee


def estimates(at: Valuation, fee: float = 0.0, search: Search | None = None) -> dict[str, Any]:
    """The sampled results. If `search` found the `fee` of `at`, that is among them as "fee"."""
    sample = at.sample
    paths, alpha = sample.paths, 1 - sample.case.study.confidence
    profits = at.profits()
    variance = variance_of(profits, at.mean)
    quantiles, tail, own, shared = risk_of(profits, alpha, at.mean)
    error = sqrt(variance / (paths - 1))
    fee_error, share_gain, tail_gain = 0.0, np.zeros(len(at.share)), np.zeros(2)
    if search is not None and variance > 0:
        stride = max(1, int(alpha * paths / SLOPE_TAIL_PATHS)) if search.same_order else 1
        step = max(2 * error * sqrt(stride) / search.slope, search.least_step)
        low, high = max(fee - step, search.bottom), min(fee + step, search.top)
        down, up = search.at(low), search.at(high)
        rise = up.mean - down.mean
        fee_error = error * (high - low) / abs(rise)
        share_gain = (up.share - down.share) / rise
        tail_gain = tail_of(up.profits(stride), alpha) - tail_of(down.profits(stride), alpha)
        tail_gain /= rise
    tail_errors = _error(own, shared, tail_gain, variance, paths)
    shortfall, value_at_risk = map(Estimate, tail.tolist(), tail_errors.tolist())
    return {
        "fee": Estimate(fee, fee_error),
        "expected_profit": Estimate(at.mean, error),
        "expected_shortfall": shortfall,
        "value_at_risk": value_at_risk,
        "profit_quantile": quantiles,
        **timing(sample.case, at, share_gain, variance),
    }


def timing(case: PremiumCase, at: Valuation, gain: Array, variance: float) -> dict[str, Any]:
    """When paths refinance. `gain` is g for each month's share, and `variance` that of P."""
    y, squares = timing_weights(case.horizon, case.behaviour.lag_months)
    means = y @ at.share
    own, shared = squares @ at.share - means * means, y @ at.profit - means * at.mean
    return timing_results(means, _error(own, shared, y @ gain, variance, case.simulation.paths))


@kernel
def _error(own: Array, shared: Array, gain: Array, variance: float, paths: int) -> Array:
    """The standard error of mean(y − g·P), from var y, cov(y, P), g and var P."""
    errors = np.empty(len(own))
    for k in range(len(own)):
        total = (own[k] if own[k] > 0 else 0.0) - 2 * gain[k] * shared[k] + gain[k] ** 2 * variance
        errors[k] = 0.0 if total < 0 else sqrt(total / (paths - 1))
    return errors
