"""How a result is declared: once, on the field of the dataclass that a solver returns.

Each annotated field becomes a variable of the cube. An `Estimate` becomes two: `x` and `x_stderr`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.units import NUMBER, SHARE, Unit

Array = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Variable:
    """What a result means. `dims` names the study's own dimensions, for an array."""

    meaning: str
    unit: Unit = NUMBER
    dims: tuple[str, ...] = ()
    gaps: str = ""  # what a NaN means in a solved cell; without it, a NaN fails the cell


def of_principal(name: str, dims: tuple[str, ...] = ()) -> Variable:
    return Variable(f"{name}, as a share of the principal", SHARE, dims)


class Estimate(NamedTuple):
    """A value and its standard error, which is 0 where nothing was sampled."""

    value: float
    stderr: float = 0.0


class Estimates(NamedTuple):
    """An array of values and their standard errors."""

    value: Array
    stderr: Array


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """One cell's results. The texts are whole sentences."""

    no_solution: str = ""  # why something could not be solved; what depends on it is NaN
    warnings: tuple[str, ...] = ()
    answer: str = ""  # the result in plain words, which the cube keeps for its base cell
