"""The size and the seed of a simulation."""

from dataclasses import dataclass
from typing import Annotated

from models.parameters import Group, Parameter


@dataclass(frozen=True)
class Simulation(Group, key="simulation"):
    paths: Annotated[int, Parameter("Simulated paths", low=2, high=100_000_000)] = 100_000
    seed: Annotated[
        int, Parameter("Seed, which with a path's number gives its shocks", low=0, high=2**53)
    ] = 2018
