"""Means over paths with their standard errors, from sums that parts can add up."""

import numpy as np
from numpy.typing import ArrayLike

from models.results import Array, Estimates


def mean_of(total: ArrayLike, squares: ArrayLike, paths: int) -> Estimates:
    """From Σx and Σx². Here x is 1, 2 and 3:

    >>> [round(float(number), 6) for number in mean_of(6, 14, 3)]
    [2.0, 0.57735]
    """
    mean = np.divide(total, paths)
    variance = np.maximum(np.divide(squares, paths) - mean**2, 0)
    return Estimates(mean, np.sqrt(variance / (paths - 1)))


def share_of(count: ArrayLike, paths: int) -> Estimates:
    """The mean of an x that is 0 or 1, and so its own square."""
    return mean_of(count, count, paths)


def stderr_of(values: Array) -> float:
    """The standard error of their mean."""
    return float(values.std(ddof=1) / np.sqrt(len(values)))
