"""A finite Markov chain that stands in for a one-factor model.

The stand-in's step is a normal law cut into pairs of points, one under the model's mean and one
above it. A point beyond the states is moved to the nearest, and its pair is weighted to keep the
mean. Each point is then split between the two states around it, which keeps the mean too. The width
of the normal law is solved so that the variance is the model's. No chance is ever negative.
"""

from math import erfc, sqrt

import numpy as np
from numpy.typing import NDArray

from models.numerics.roots import bisect
from models.rates.one_factor import Step
from models.results import Array

OFTEN = 0.01  # of the term spent outside the states
COARSE = 0.1  # the excess of variance, as a share of the model's
_SCORES = np.arange(0.125, 4, 0.25)
_PAIRS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


def stand_in(step: Step, states: Array) -> Array:
    """The transition matrix on `states` for a model whose step is the same in every period.

    >>> from models.rates.one_factor import RandomWalk
    >>> stand_in(RandomWalk(sigma=0.002).step(1, 1), np.arange(5) / 100)[2].round(6).tolist()
    [0.0, 0.02, 0.96, 0.02, 0.0]
    """
    if len(states) == 1:
        return np.ones((1, 1))
    mean, variance = _moments(step, states)
    mean = mean.clip(states[0], states[-1])[:, None]

    def law(width: Array) -> tuple[NDArray[np.intp], Array]:
        """The states reached, as positions, and their chances."""
        reach = width[:, None] * _SCORES
        down, up = np.minimum(reach, mean - states[0]), np.minimum(reach, states[-1] - mean)
        falls = np.divide(up, up + down, out=np.ones_like(up), where=up + down > 0)
        points = np.hstack([mean - down, mean + up])
        chances = np.hstack([_PAIRS * falls, _PAIRS * (1 - falls)])
        under = (np.searchsorted(states, points) - 1).clip(0, len(states) - 2)
        share = ((points - states[under]) / np.diff(states)[under]).clip(0, 1)
        return np.hstack([under, under + 1]), np.hstack([chances * (1 - share), chances * share])

    def too_wide(width: Array) -> Array:
        targets, chances = law(width)
        return (chances * (states[targets] - mean) ** 2).sum(1) > variance

    # The cap on the width binds only at the rim, where more variance would take rare, wild jumps.
    targets, chances = law(bisect(too_wide, np.zeros(len(states)), 3 * np.sqrt(variance), 44))
    matrix = np.zeros((len(states), len(states)))
    np.add.at(matrix, (np.arange(len(states))[:, None], targets), chances)
    return matrix


def misfits(step: Step, states: Array, matrix: Array, periods: int) -> tuple[str, ...]:
    """Warnings on a stand-in, judged over `periods` steps from the middle state."""
    middle = len(states) // 2
    mean, variance, outside = float(states[middle]), 0.0, 0.0
    chances, visits = np.eye(len(states))[middle], np.zeros(len(states))
    bottom = -np.inf if step.nonnegative and states[0] <= 0 else states[0]
    for _ in range(periods):
        visits += chances
        chances = chances @ matrix
        added = step.variance + step.variance_slope * max(mean, step.floor)
        mean, variance = step.drift[0] + step.decay * mean, step.decay**2 * variance + added
        scale = sqrt(2 * variance) + 1e-12
        outside += (erfc((states[-1] - mean) / scale) + erfc((mean - bottom) / scale)) / 2
    wanted = visits @ _moments(step, states)[1]
    found = visits @ (matrix * (states - (matrix @ states)[:, None]) ** 2).sum(1)
    warnings = []
    if outside > OFTEN * periods:
        warnings.append(
            "The rate would often leave study.short_rates, and is held inside: widen the range."
        )
    if found > (1 + COARSE) * wanted + 1e-16:
        warnings.append(
            "study.short_rates is too coarse for this volatility, so the chain varies more than "
            "the model: take smaller steps."
        )
    return tuple(warnings)


def _moments(step: Step, states: Array) -> tuple[Array, Array]:
    variance = step.variance + step.variance_slope * np.maximum(states, step.floor)
    return step.drift[0] + step.decay * states, variance
