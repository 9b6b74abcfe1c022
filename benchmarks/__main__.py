"""`python -m benchmarks [NAME ...]`: measure, and print a Markdown table.

The exit status is 1 if a floor is missed.
"""

import sys
from argparse import ArgumentParser

from benchmarks import (
    backtest,
    book,
    borrowers,
    endogenous,
    equilibrium,
    files,
    flexible,
    keys,
    portfolio,
    premium,
    premium_grid_engine,
    rate_paths,
    scale,
    start,
    tapes,
    threshold,
    valuation,
)
from benchmarks.table import HEADER, Benchmark, hardware

REGISTRY: dict[str, Benchmark] = {
    **premium.BENCHMARKS,
    **start.BENCHMARKS,
    **keys.BENCHMARKS,
    **premium_grid_engine.BENCHMARKS,
    **rate_paths.BENCHMARKS,
    **valuation.BENCHMARKS,
    **equilibrium.BENCHMARKS,
    **flexible.BENCHMARKS,
    **threshold.BENCHMARKS,
    **endogenous.BENCHMARKS,
    **backtest.BENCHMARKS,
    **files.BENCHMARKS,
    **tapes.BENCHMARKS,
    **book.BENCHMARKS,
    **borrowers.BENCHMARKS,
    **portfolio.BENCHMARKS,
    **scale.BENCHMARKS,
}


def main(arguments: list[str] | None = None) -> int:
    parser = ArgumentParser(prog="python -m benchmarks", description="Measure speed and memory.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(REGISTRY)}")
    names = parser.parse_args(arguments).names or list(REGISTRY)
    for name in names:
        if name not in REGISTRY:
            parser.error(f"there is no benchmark {name}: the names are {', '.join(REGISTRY)}")
    if sys.platform != "linux":
        parser.error("pinning a process to a core and reading its peak memory need Linux")

    print(f"{hardware()}\n\n{HEADER}", flush=True)
    met = True
    for name in names:
        for row in REGISTRY[name]():
            print(row, flush=True)
            met &= row.meets(row.floor)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
