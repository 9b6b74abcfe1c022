"""What a sample says, with standard errors by the delta method.

To first order, each estimate is a mean over paths of some y. With P the profit, α the tail's share,
q the quantile of P at α, and f the density there:

    a chance or a time    y = a function of the month of the decision
    expected shortfall    y = max(q − P, 0)/α
    value at risk         y = 1[P ≤ q]/f

A solved fee p is off by −mean(P)/(dE[P]/dp). An estimate θ moves with it, so y gains the term
−g·P, with g = (dθ/dp)/(dE[P]/dp). The slopes are differences over a few standard errors of p, wide
enough to count the paths that it moves to another month.
"""

from collections.abc import Callable
from functools import lru_cache
from math import ceil, inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from models.numerics.ranks import Profits
from models.premium.case import PROBABILITIES, PremiumCase
from models.premium.sample import Valuation
from models.results import Array, Estimate, Estimates

SLOPE_TAIL_PATHS = 400  # enough for the slopes of the tail, which only scale a standard error


class Search(NamedTuple):
    """How the sample depends on a fee that is solved."""

    at: Callable[[float], Valuation]
    slope: float  # roughly that of the mean profit
    bottom: float = -inf
    top: float = inf
    least_step: float = 1e-6
    same_order: bool = True  # whether the first few paths are the same ones at every fee


def estimates(at: Valuation, fee: float = 0.0, search: Search | None = None) -> dict[str, Any]:
    """The sampled results. If `search` found the `fee` of `at`, that is among them as "fee"."""
    sample = at.sample
    paths, alpha = sample.paths, 1 - sample.case.study.confidence
    profits = at.profits()
    variance = _variance(profits, at.mean)
    quantiles, tail, own, shared = _risk(profits, alpha, at.mean)
    error = sqrt(variance / (paths - 1))
    fee_error, share_gain, tail_gain = 0.0, np.zeros_like(at.share), np.zeros(2)
    if search is not None and variance > 0:
        part = min(1.0, SLOPE_TAIL_PATHS / alpha / paths) if search.same_order else 1.0
        step = max(2 * error / sqrt(part) / search.slope, search.least_step)
        low, high = max(fee - step, search.bottom), min(fee + step, search.top)
        down, up = search.at(low), search.at(high)
        rise = up.mean - down.mean
        fee_error = error * (high - low) / abs(rise)
        share_gain = (up.share - down.share) / rise
        tail_gain = (_tail(up.profits(part), alpha) - _tail(down.profits(part), alpha)) / rise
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
    y, squares = by_month(case.mortgage.fixed_months, case.behaviour.lag_months)
    means = y @ at.share
    own, shared = np.maximum(squares @ at.share - means**2, 0), y @ at.profit - means * at.mean
    errors = _error(own, shared, y @ gain, variance, case.simulation.paths)
    return {
        "refinance_probability": Estimate(min(float(means[0]), 1.0), float(errors[0])),
        "refinance_time": Estimate(float(means[1]), float(errors[1])),
        "refinance_distribution": Estimates(means[2:], errors[2:]),
    }


@lru_cache(maxsize=16)
def by_month(months: int, lag: int) -> tuple[Array, Array]:
    """y and y² over the month of the decision: refinanced at all, after how long, in each year."""
    execution = np.minimum(np.arange(months + 1) + lag, months)
    refinanced = execution < months
    years = np.arange(ceil(months / 12))[:, None]
    y = np.vstack([refinanced, execution / 12, refinanced & ((execution - 1) // 12 == years)])
    return y, y * y


def _error(own: Array, shared: Array, gain: Array, variance: float, paths: int) -> Array:
    """The standard error of mean(y − g·P), from var y, cov(y, P), g and var P."""
    return np.sqrt(np.maximum(own - 2 * gain * shared + gain**2 * variance, 0) / (paths - 1))


@lru_cache(maxsize=256)
def _rank(probability: float, paths: int) -> int:
    """The index of a quantile among sorted values: the first with that share at or under it."""
    return max(ceil(round(probability * paths, 6)), 1) - 1


def _variance(profits: Profits, mean: float) -> float:
    origin = float(np.float32(mean))  # near the mean, so that nothing cancels
    total, squares = profits.sums(origin)
    return max(squares / profits.paths - (total / profits.paths) ** 2, 0.0)


def _tail(profits: Profits, alpha: float) -> Array:
    """The expected shortfall and the value at risk."""
    [edge] = profits.ranked([_rank(alpha, profits.paths)]).values()
    return np.array([-profits.sums(edge, edge)[0] / (alpha * profits.paths) - edge, -edge])


def _risk(profits: Profits, alpha: float, mean: float) -> tuple[Array, Array, Array, Array]:
    """The quantiles. Then the shortfall and the value at risk, their var y, and their cov(y, P)."""
    paths = profits.paths
    rank, ranks = _rank(alpha, paths), [_rank(chance, paths) for chance in PROBABILITIES]
    # 1/f, from the ranks that bound the quantile with 95% confidence. On an atom it is 0.
    width = ceil(2 * sqrt(paths * alpha * (1 - alpha)))
    low, high = max(rank - width, 0), min(rank + width, paths - 1)
    ranked = profits.ranked([*ranks, low, rank, high])
    sparsity = (ranked[high] - ranked[low]) * paths / (high - low)

    edge, share = ranked[rank], (rank + 1) / paths
    total, squares = profits.sums(edge, edge)
    excess = -total / (rank + 1)
    tail_variance, offset = max(squares / (rank + 1) - excess**2, 0.0), edge - excess - mean
    own = [(tail_variance + (1 - share) * excess**2) / alpha**2, (1 - share) * sparsity**2]
    shared = [(excess * offset - tail_variance) / alpha, offset * sparsity]
    return (
        np.array([ranked[rank] for rank in ranks]),
        np.array([0.0 + excess * share / alpha - edge, 0.0 - edge]),
        share * np.array(own),
        share * np.array(shared),
    )
