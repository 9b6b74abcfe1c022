"""What the outcomes say: the tail with what its standard errors need, and the time to refinance.

To first order, each estimate is a mean over paths of some y. With P the profit, α the tail's share,
q the quantile of P at α, and f the density there:

    expected shortfall         y = max(q − P, 0)/α
    value at risk              y = 1[P ≤ q]/f
    a part P_i's share in it   y = 1[P ≤ q]·(E[P_i | P = q] − P_i)/α      (Tasche 1999)
"""

from collections.abc import Callable
from functools import lru_cache
from math import ceil, sqrt
from typing import Any

import numpy as np

from models.numerics.moments import Profits, mean_of, stderr_of
from models.results import Array, Estimate, Estimates, Integers

PROBABILITIES = (0.001, 0.005, 0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.99)


@lru_cache(maxsize=256)
def _rank(probability: float, paths: int) -> int:
    """The index of a quantile among sorted values: the first with that share at or under it."""
    return max(ceil(round(probability * paths, 6)), 1) - 1


@lru_cache(maxsize=16)
def _quantile_ranks(paths: int) -> list[int]:
    return [_rank(chance, paths) for chance in PROBABILITIES]


def variance_of(profits: Profits, mean: float) -> float:
    origin = float(np.float32(mean))  # near the mean, so that nothing cancels
    total, squares = profits.sums(origin)
    return max(squares / profits.paths - (total / profits.paths) ** 2, 0.0)


def tail_of(profits: Profits, alpha: float) -> Array:
    """The expected shortfall and the value at risk."""
    [edge] = profits.ranked([_rank(alpha, profits.paths)]).values()
    return np.array([-profits.sums(edge, edge)[0] / (alpha * profits.paths) - edge, -edge])


def risk_of(profits: Profits, alpha: float, mean: float) -> tuple[Array, Array, Array, Array]:
    """The quantiles. Then the shortfall and the value at risk, their var y, and their cov(y, P)."""
    paths = profits.paths
    rank, ranks = _rank(alpha, paths), _quantile_ranks(paths)
    low, high = _near(alpha, paths)
    ranked = profits.ranked([*ranks, low, rank, high])
    sparsity = (ranked[high] - ranked[low]) * paths / (high - low)  # 1/f, and 0 on an atom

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


def contributions(
    loss: Array, alpha: float, revisit: Callable[[Integers, Array], Array]
) -> tuple[Estimate, Estimates]:
    """The expected shortfall of a total `loss`, and each part's mean loss in that tail.

    For paths with two rows of weights w and w', `revisit` gives the parts' Σw·L, Σw·L² and Σw'·L.
    """
    paths, size = len(loss), alpha * len(loss)
    low, high = _near(alpha, paths)
    worst = np.argsort(-loss, kind="stable")[: high + 1]
    rank = np.arange(len(worst))
    inside, near = np.clip(size - rank, 0, 1), rank >= low
    total, squares, at_edge = revisit(worst, np.array([inside, near / near.sum()]))
    excess, spread = total - size * at_edge, squares - 2 * at_edge * total + size * at_edge**2
    errors = mean_of(excess / alpha, spread / alpha**2, paths).stderr
    error = stderr_of(np.maximum(loss - loss[worst[_rank(alpha, paths)]], 0) / alpha)
    return Estimate(float(inside @ loss[worst] / size), error), Estimates(total / size, errors)


def _near(alpha: float, paths: int) -> tuple[int, int]:
    """The ranks that bound the quantile with 95% confidence."""
    rank, width = _rank(alpha, paths), ceil(2 * sqrt(paths * alpha * (1 - alpha)))
    return max(rank - width, 0), min(rank + width, paths - 1)


@lru_cache(maxsize=16)
def timing_weights(months: int, lag: int) -> tuple[Array, Array]:
    """y and y² over the month of the decision: refinanced at all, after how long, in each year."""
    execution = np.minimum(np.arange(months + 1) + lag, months)
    refinanced = execution < months
    years = np.arange(ceil(months / 12))[:, None]
    y = np.vstack([refinanced, execution / 12, refinanced & ((execution - 1) // 12 == years)])
    return y, y * y


def timing_results(means: Array, errors: Array) -> dict[str, Any]:
    """The means of `timing_weights`, under their names."""
    means = np.maximum(means, 0.0)  # a grid's weights can be negative
    return {
        "refinance_probability": Estimate(min(float(means[0]), 1.0), float(errors[0])),
        "refinance_time": Estimate(float(means[1]), float(errors[1])),
        "refinance_distribution": Estimates(means[2:], errors[2:]),
    }
