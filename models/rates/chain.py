"""The short rate as a finite Markov chain: given as a table, or standing in for a one-factor model.

The stand-in's step is a normal law cut into pairs of points, one under the model's mean and one
above it. A point beyond the states is moved to the nearest, and its pair is weighted to keep the
mean. Each point is then split between the two states around it, which keeps the mean too. The width
of the normal law is solved so that the variance is the model's. No chance is ever negative.

So the stand-in has the model's mean and variance, except at the rim and where the states are too
far apart for so small a variance. Over the term, from the middle state, it warns if the model
spends over 1% of the time outside the states, or if its own variance is over 10% too large.

A row of a given matrix may miss 1 by 0.0005 for each entry above 0, and by 0.005 at most. It is
then scaled, so 0.333 three times means thirds.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import erfc, fsum, sqrt
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from models.numerics.roots import bisect
from models.parameters import HIGHEST_RATE, LOWEST_RATE, RATE_RANGE, InputError, Parameter
from models.rates.one_factor import RateModel, Step, moments
from models.results import Array
from models.units import RATE

ROUNDING = 0.0005  # of a chance that is typed with three decimals
ShortRates = Annotated[
    tuple[float, ...] | None,
    Parameter(
        "Short rates, at which results are given; null for a default range from 0 to 10%",
        RATE,
        sweepable=False,  # they label the results
        example="0%..8%/20bp",
    ),
]
OFTEN = 0.01  # of the term spent outside the states
COARSE = 0.1  # the excess of variance, as a share of the model's
_SCORES = np.arange(0.125, 4, 0.25)
_PAIRS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


def sums_to_one(chances: Sequence[float]) -> bool:
    """Up to rounding. Zeros are exact, and however many chances there are, 1% is no rounding."""
    typed = sum(chance != 0 for chance in chances)
    return abs(fsum(chances) - 1) <= min(ROUNDING * typed, 0.005) + 1e-12


def check_rates(key: str, rates: tuple[float, ...]) -> None:
    for rate in rates:
        if not LOWEST_RATE <= rate <= HIGHEST_RATE:
            raise InputError(
                f"{key} holds {rate:.10g}, and takes rates {RATE_RANGE}. "
                f"Example: '{key}=[2%,3%,4%,5%]'"
            )


def check_states(key: str, states: tuple[float, ...]) -> None:
    check_rates(key, states)
    example = f"Example: '{key}=[2%,3%,4%,5%]'"
    if not states:
        raise InputError(f"{key}=[] is empty: it takes one rate or more. {example}")
    for low, high in pairwise(states):
        if low >= high:
            raise InputError(
                f"{key} has {RATE.show(high)} after {RATE.show(low)}, and must rise. {example}"
            )


@dataclass(frozen=True)
class Chain(RateModel):
    """The defaults are the example of Pliska, Mortgage Valuation and Optimal Refinancing."""

    name = "chain"
    states: Annotated[
        tuple[float, ...],
        Parameter(
            "Short rates that can occur, in rising order",
            RATE,
            sweepable=False,
            example="2%..5%/1%",
        ),
    ] = (0.02, 0.03, 0.04, 0.05)
    transition: Annotated[
        tuple[tuple[float, ...], ...],
        Parameter("Transition matrix, a row for each short rate with the chances of the next"),
    ] = (
        (1 / 2, 1 / 2, 0, 0),
        (1 / 3, 1 / 3, 1 / 3, 0),
        (0, 1 / 3, 1 / 3, 1 / 3),
        (0, 0, 1 / 2, 1 / 2),
    )

    def check(self) -> None:
        check_states("rates.states", self.states)
        example = "Example: 'rates.states=[2%,4%]' 'rates.transition=[[2/3,1/3],[0.5,0.5]]'"
        for number, row in enumerate(self.transition, 1):
            if fault := _fault(row, len(self.transition)):
                shown = ",".join(f"{chance:.6g}" for chance in row)
                raise InputError(f"Row {number} of rates.transition, [{shown}], {fault}. {example}")
        if len(self.transition) != len(self.states):
            raise InputError(
                f"rates.transition has {len(self.transition)} rows, and needs one for each of the "
                f"{len(self.states)} rates.states. {example}"
            )

    @property
    def matrix(self) -> Array:
        """The transition matrix, with the rounding taken out of each row."""
        matrix = np.array(self.transition, float)
        return matrix / matrix.sum(1, keepdims=True)


def _fault(row: tuple[float, ...], rows: int) -> str:
    if len(row) != rows:
        return f"has {len(row)} entries, and a square matrix of {rows} rows needs {rows}"
    if min(row) < 0:
        return "has a negative entry, and a chance is 0 or more"
    if not sums_to_one(row):
        return f"sums to {fsum(row):.6g}, and must sum to 1, up to rounding at three decimals"
    return ""


def stand_in(step: Step, states: Array) -> Array:
    """The transition matrix on `states` for a model whose step is the same in every period.

    >>> from models.rates.one_factor import RandomWalk
    >>> stand_in(RandomWalk(sigma=0.002).step(1, 1), np.arange(5) / 100)[2].round(6).tolist()
    [0.0, 0.02, 0.96, 0.02, 0.0]
    """
    if len(states) == 1:
        return np.ones((1, 1))
    mean, variance = moments(step, 0, states)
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
        mean, added = moments(step, 0, mean)
        variance = step.decay**2 * variance + added
        scale = sqrt(2 * variance) + 1e-12
        outside += (erfc((states[-1] - mean) / scale) + erfc((mean - bottom) / scale)) / 2
    wanted = visits @ moments(step, 0, states)[1]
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
