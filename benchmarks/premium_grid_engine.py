"""The grid engine against the NumPy Monte Carlo, for a fair premium that is good to 0.05 bp.

Both price the default cell with its differential given. The grid starts with empty caches, and also
gives the shortfall, the distributions and its own error.
"""

import sys
from collections.abc import Iterator
from math import ceil
from typing import Any

from benchmarks.harness import paired
from benchmarks.premium_baseline import Cell, sweep
from benchmarks.table import Benchmark, Row
from models.borrower import Behaviour
from models.premium.case import Engine, PremiumCase
from models.premium.pricing import price

ACCURACY, DIFFERENTIAL, PILOT_PATHS = 5e-6, 0.006, 50_000


def _caches() -> list[Any]:
    rooms = "models.premium", "models.engines", "models.contract", "models.rates"
    names = [name for name in sys.modules if name.startswith(rooms)]
    members = (member for name in names for member in vars(sys.modules[name]).values())
    return [member for member in members if hasattr(member, "cache_clear")]


def fair_premium() -> Iterator[Row]:
    case = PremiumCase(
        behaviour=Behaviour(differential=DIFFERENTIAL), simulation=Engine(engine="grid")
    )
    cells = [Cell(0.04, DIFFERENTIAL)]
    paths = ceil(PILOT_PATHS * (next(sweep(cells, PILOT_PATHS))["premium_stderr"] / ACCURACY) ** 2)
    if not price(case).premium_error < ACCURACY:
        raise RuntimeError("The grid's premium is not good to 0.05 bp, so its time says nothing.")

    caches = _caches()

    def ten_cells() -> None:
        for _ in range(10):
            for cache in caches:
                cache.cache_clear()
            price(case)

    ours, peer = paired(ten_cells, lambda: next(sweep(cells, paths)))
    measure = f"Grid engine: a premium good to 0.05 bp, against NumPy on {paths:,} paths"
    yield Row(measure, 100 * ours, 1000 * peer, floor=200, unit="ms")


BENCHMARKS: dict[str, Benchmark] = {"grid_engine": fair_premium}
