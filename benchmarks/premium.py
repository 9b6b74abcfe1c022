"""The premium study: whole processes with a warm compile cache, against vectorised NumPy.

Each comparison is of medians, over three runs or more, taken in turns. The rows on
memory and on ten times the work share single runs.

Where the main job's time goes, by timers around each step in six serial runs:

    35%  drawing the paths, and finding each borrower's month: 8 ns for a cell and a path
     6%  filing the decisions by month
    32%  the fair premiums, the tails and their errors; half is Python, at 0.4 ms a cell
    12%  imports, most of them numba and NumPy
    15%  calibration, loading the kernels, the cube and the report

No loop takes much over a tenth. Within these shares, about 15% is the system's time, mostly to hand
the process fresh memory. The single cell is mostly start-up.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict
from functools import cache, partial
from itertools import product as combinations

from benchmarks.harness import Run, medians, product, python
from benchmarks.premium_baseline import Cell
from benchmarks.table import Benchmark, Row
from models.contract import Fees, Mortgage
from models.contract.amortisation import MortgageType
from models.engines.optimal import differential_of
from models.premium.case import PremiumCase
from models.rates.one_factor import Hybrid

GRID = ("+sweep=premium_grid",)
GRID_CELLS, GRID_PATHS, CELL_PATHS = 1200, 100_000, 1_000_000
TENFOLD_CELLS = "behaviour.bias=0..98bp/2bp"  # 50 values for 5, over the same range
LONG_JOB_SECONDS = 50


def sampled_cells() -> list[Cell]:
    """75 cells of `premium_grid`: each type, bias and spread, while theta and the penalty cycle."""
    types: list[MortgageType] = ["linear", "annuity", "interest_only"]
    shifts = [0, 0.0025, 0.005, 0.0075, 0.01]
    cells = []
    for k, (kind, bias, spread) in enumerate(combinations(types, shifts, shifts)):
        theta, penalty = [0, 0.02, 0.04, 0.059][k % 4], [0, 0.005, 0.01, 0.02][k // 4 % 4]
        case = PremiumCase(Hybrid(theta=theta), Mortgage(kind), fees=Fees(penalty=penalty))
        cells.append(Cell(theta, differential_of(case), kind, penalty, bias, spread))
    return sorted(cells, key=lambda cell: cell.theta)


def _baseline(cells: list[Cell], paths: int, stands_for: int) -> float:
    """Seconds for `stands_for` cells like these. Start-up and the paths count once, as they ran."""
    asked = json.dumps([asdict(cell) for cell in cells])
    run = python(["-m", "benchmarks.premium_baseline", str(paths), asked])
    pricing = sum(cell["seconds"] for cell in json.loads(run.output))
    return run.seconds + (stands_for / len(cells) - 1) * pricing


@cache
def _warm_up() -> None:
    product(*GRID, "simulation.paths=1000")
    product(f"simulation.paths={CELL_PATHS}")


def _run(job: tuple[str, ...], paths: int, workers: int = 0, watch_memory: bool = False) -> Run:
    _warm_up()
    return product(*job, f"simulation.paths={paths}", workers=workers, watch_memory=watch_memory)


@cache
def _once(job: tuple[str, ...], paths: int) -> Run:
    return _run(job, paths, watch_memory=True)


def grid() -> Iterator[Row]:
    cells = sampled_cells()
    ours, peer = medians(
        lambda: _run(GRID, GRID_PATHS).seconds,
        lambda: _baseline(cells, GRID_PATHS, GRID_CELLS),
        runs=7,
    )
    yield Row(f"`premium_grid`, against NumPy scaled from {len(cells)} cells", ours, peer, 35, 60)


def one_cell() -> Iterator[Row]:
    """The peer draws no report, which counts in so short a run. It is timed with and without."""
    cells = [Cell(Hybrid().theta, differential_of(PremiumCase()))]
    plain, reported, peer = medians(
        lambda: _run(("output.report=false",), CELL_PATHS).seconds,
        lambda: _run((), CELL_PATHS).seconds,
        lambda: _baseline(cells, CELL_PATHS, 1),
        runs=11,
    )
    yield Row(f"One cell of {CELL_PATHS:,} paths, no report, against NumPy", plain, peer, 7, 12)
    yield Row("The same with its report", reported, peer, None)


def report() -> Iterator[Row]:
    """The report's cost is a small difference of two times, so it takes more runs."""
    _warm_up()
    jobs = (partial(product, *GRID, f"output.report={on}") for on in ("true", "false"))
    on, off = medians(*(lambda job=job: job().seconds for job in jobs), runs=9)
    yield Row("`premium_grid` with its report, against without", on, off, 1.15, at_most=True)


def workers() -> Iterator[Row]:
    """`premium_grid`, with as many paths as take one core nearly a minute."""
    paths = GRID_PATHS * max(1, round(10 * LONG_JOB_SECONDS / _once(GRID, 10 * GRID_PATHS).seconds))
    two, one = medians(lambda: _run(GRID, paths, 2).seconds, lambda: _run(GRID, paths, 1).seconds)
    yield Row(f"Two workers against one: `premium_grid` at {paths:,} paths", two, one, 1.8, 1.95)


def memory() -> Iterator[Row]:
    """The largest process of a serial run and of a run on two workers."""
    for name, job, paths in [("`premium_grid`", GRID, GRID_PATHS), ("one cell", (), CELL_PATHS)]:
        runs = _once(job, 10 * paths), _run(job, 10 * paths, workers=2, watch_memory=True)
        peak = max(run.megabytes for run in runs)
        measure = f"Peak memory: {name} at {10 * paths:,} paths"
        yield Row(measure, peak, None, 500, 300, "MB", at_most=True)


def scaling() -> Iterator[Row]:
    small, cell = _once(GRID, GRID_PATHS), _once((), CELL_PATHS)
    for measure, large, base in [
        ("paths: `premium_grid`", _once(GRID, 10 * GRID_PATHS), small),
        ("paths: one cell", _once((), 10 * CELL_PATHS), cell),
        ("cells: `premium_grid`", _once((*GRID, TENFOLD_CELLS), GRID_PATHS), small),
    ]:
        yield Row(f"Ten times the {measure}", large.seconds, base.seconds, 11, at_most=True)


BENCHMARKS: dict[str, Benchmark] = {
    "premium_grid": grid,
    "one_cell": one_cell,
    "report": report,
    "workers": workers,
    "memory": memory,
    "scaling": scaling,
}
