"""The short rate as a finite Markov chain that is given as a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import fsum
from typing import Annotated

import numpy as np

from models.limits import HIGHEST_RATE, LOWEST_RATE, RATE_RANGE
from models.parameters import InputError, Parameter
from models.rates.one_factor import RateModel
from models.results import Array
from models.units import RATE

ROUNDING = 0.0005  # of a chance that is typed with three decimals


def states_parameter(meaning: str) -> Parameter:
    """`study.short_rates`. They label a study's results, so a job has one set of them."""
    return Parameter(meaning, RATE, sweepable=False, example="0%..8%/20bp")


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
        Parameter("The short rates, rising", RATE, sweepable=False, example="2%..5%/1%"),
    ] = (0.02, 0.03, 0.04, 0.05)
    transition: Annotated[
        tuple[tuple[float, ...], ...],
        Parameter("A row for each state: the chance of each state one period later"),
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
