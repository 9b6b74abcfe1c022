"""The size and the seed of a simulation, and the tail that it must fill."""

from dataclasses import dataclass
from math import ceil
from typing import Annotated

from models.parameters import Group, InputError, Parameter
from models.units import SHARE

FEWEST_TAIL_PATHS = 20


@dataclass(frozen=True)
class Simulation(Group, key="simulation"):
    paths: Annotated[int, Parameter("Number of simulated paths", low=2, high=100_000_000)] = 100_000
    seed: Annotated[
        int,
        Parameter("Seed of the random numbers, which makes a run repeatable", low=0, high=2**53),
    ] = 2018


@dataclass(frozen=True)
class Risk(Group, key="study"):
    confidence: Annotated[
        float,
        Parameter("Confidence level, where 95% puts the worst 5% in the tail", SHARE, 0, 1, True),
    ] = 0.95

    def check_paths(self, paths: int) -> None:
        """A shortfall, and its standard error, need a tail to average."""
        needed = ceil(round(FEWEST_TAIL_PATHS / (1 - self.confidence), 6))
        if paths < needed:
            raise InputError(
                f"simulation.paths={paths} is too few for the shortfall: study.confidence="
                f"{SHARE.show(self.confidence)} needs at least {needed}, to leave "
                f"{FEWEST_TAIL_PATHS} in the tail. Example: simulation.paths={max(needed, 10_000)}"
            )
