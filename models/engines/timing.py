"""When borrowers refinance, from the share that decides in each month."""

from functools import lru_cache
from math import ceil
from typing import Any

import numpy as np

from models.results import Array, Estimate, Estimates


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
