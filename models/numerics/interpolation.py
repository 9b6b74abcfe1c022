"""Interpolation by a polynomial through a few neighbouring nodes."""

import numpy as np
from numpy.typing import NDArray

from models.results import Array


def lagrange_weights(nodes: Array, first: NDArray[np.int64], width: int, points: Array) -> Array:
    """For each point, the weights of the `width` nodes from its `first` on, along a last axis.

    >>> lagrange_weights(np.arange(5.0), np.array([1]), 3, np.array([1.5])).tolist()
    [[0.375, 0.75, -0.125]]
    """
    near = [nodes[first + k] for k in range(width)]
    weights = np.ones((*first.shape, width))
    for k in range(width):
        for other in range(width):
            if other != k:
                weights[..., k] *= (points - near[other]) / (near[k] - near[other])
    return weights
