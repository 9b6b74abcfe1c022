"""How a study says that the change in one of its results, between two cubes, splits into parts.

The old cell becomes the new one in steps. Each gives some keys their new values, and its part is
what that does to the result. So the parts sum to the change, and depend on their order.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Step:
    name: str
    meaning: str
    keys: tuple[str, ...]  # or whole groups; the first step also has those that no step names
    level: Callable[[Any], str] | None = None  # a case's figure, to show before and after the step
    # From the cases before and after, one in which the next step's keys have moved along.
    carry: Callable[[Any, Any], Any] | None = None


@dataclass(frozen=True)
class Attribution:
    result: str
    result_of: Callable[[Any], float]  # of a case
    steps: tuple[Step, ...]
    solved: Mapping[str, str]  # keys that each cell may solve, and the result that has the number
    reading: str  # what the parts are and are not, shown under them

    def step_of(self, key: str) -> Step:
        names = {key, key.partition(".")[0]}
        return next((step for step in self.steps if names & {*step.keys}), self.steps[0])
