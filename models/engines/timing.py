"""When borrowers refinance, from the share that decides in each month."""

from functools import lru_cache
from math import ceil

import numpy as np

from models.results import Array


@lru_cache(maxsize=16)
def timing_weights(months: int, lag: int) -> tuple[Array, Array]:
    """y and y² over the month of the decision: refinanced at all, after how long, in each year."""
    execution = np.minimum(np.arange(months + 1) + lag, months)
    refinanced = execution < months
    years = np.arange(ceil(months / 12))[:, None]
    y = np.vstack([refinanced, execution / 12, refinanced & ((execution - 1) // 12 == years)])
    return y, y * y
