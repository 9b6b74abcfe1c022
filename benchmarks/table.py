"""A measurement as a row of the Markdown table."""

import os
import platform
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

HEADER = "| Measure | Ours | Peer | Ratio | Floor | Goal | Met |\n" + "| --- " * 7 + "|"


@dataclass(frozen=True)
class Row:
    """`floor` and `goal` bound the ratio to the peer, or `ours` itself where there is no peer."""

    measure: str
    ours: float
    peer: float | None
    floor: float | None  # None for a row that only informs
    goal: float | None = None
    unit: str = "s"
    at_most: bool = False  # the bounds are ceilings, and the ratio is ours over the peer's

    @property
    def score(self) -> float:
        if self.peer is None:
            return self.ours
        return self.ours / self.peer if self.at_most else self.peer / self.ours

    def meets(self, bound: float | None) -> bool:
        if bound is None:
            return True
        return self.score <= bound if self.at_most else self.score >= bound

    def __str__(self) -> str:
        sign, unit = "≤" if self.at_most else "≥", f" {self.unit}" if self.peer is None else "×"
        bounds = ["" if b is None else f"{sign} {b:g}{unit}" for b in (self.floor, self.goal)]
        amounts = ["" if x is None else f"{_short(x)} {self.unit}" for x in (self.ours, self.peer)]
        ratio = "" if self.peer is None else f"{_short(self.score)}×"
        met = "floor" if self.meets(self.floor) else "**no**"
        if self.goal is not None and self.meets(self.goal):
            met = "goal"
        met = "" if self.floor is None else met
        return f"| {' | '.join([self.measure, *amounts, ratio, *bounds, met])} |"


Benchmark = Callable[[], Iterable[Row]]


def _short(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:#.3g}"


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "QuantLib"))
    return (
        f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
        f"{memory:.0f} GB; Python {platform.python_version()}, {libraries}"
    )
