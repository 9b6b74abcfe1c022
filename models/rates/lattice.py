"""The lattice of Roncoroni and Moro, equation 1.

Each period the rate goes down a step, stays or goes up, with a chance of 1/3 each. At an edge it
stays or moves in, with 1/2 each.
"""

from dataclasses import dataclass
from math import floor
from typing import Annotated

import numpy as np

from models.parameters import InputError, Parameter, any_rate
from models.rates.one_factor import RateModel, Start
from models.results import Array
from models.units import RATE, SPREAD

ROUNDING = 1e-6  # of a step


@dataclass(frozen=True)
class Lattice(RateModel):
    name = "lattice"
    r0: Start = 0.05
    lowest: Annotated[float, any_rate("Lowest rate, under which the rate never falls")] = 0.01
    highest: Annotated[float, any_rate("Highest rate, over which the rate never rises")] = 0.09
    step: Annotated[float, Parameter("Step, the rate's move in one period", SPREAD, 1e-7, 0.2)] = (
        0.001
    )

    def check(self) -> None:
        lowest, highest = RATE.show(self.lowest), RATE.show(self.highest)
        if self.highest < self.lowest:
            raise InputError(
                f"rates.highest={highest} is under rates.lowest={lowest}. "
                "Example: rates.lowest=1% rates.highest=9%"
            )
        self._check_on_lattice("rates.highest", self.highest)
        if not 0 <= self.start < self.count:
            raise InputError(
                f"rates.r0={RATE.show(self.r0)} is off the lattice, which runs from {lowest} to "
                f"{highest}. Example: rates.r0={lowest if self.start < 0 else highest}"
            )
        self._check_on_lattice("rates.r0", self.r0)

    def _check_on_lattice(self, key: str, rate: float) -> None:
        steps = (rate - self.lowest) / self.step
        if abs(steps - round(steps)) > ROUNDING:
            under, over = (
                RATE.show(round(self.lowest + (floor(steps) + k) * self.step, 12)) for k in (0, 1)
            )
            raise InputError(
                f"{key}={RATE.show(rate)} is off the lattice of rates.step="
                f"{SPREAD.show(self.step)} from rates.lowest={RATE.show(self.lowest)}: its "
                f"neighbours are {under} and {over}. Example: {key}={under}"
            )

    @property
    def count(self) -> int:
        return round((self.highest - self.lowest) / self.step) + 1

    @property
    def start(self) -> int:
        """The node of r0."""
        return round((self.r0 - self.lowest) / self.step)

    def levels(self) -> Array:
        """The rate at each node."""
        return self.lowest + self.step * np.arange(self.count, dtype=float)

    def chances(self) -> Array:
        """The chance of each move that is open to a node."""
        moves = np.full(self.count, 3.0)
        moves[0] -= 1
        moves[-1] -= 1
        return 1 / moves
