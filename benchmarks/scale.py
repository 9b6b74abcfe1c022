"""Large jobs on a local cluster of two workers, whose scheduler lives in the client's process.

The overhead is the time in which a worker computes nothing, from the first task to the last write,
plus all the processor time of the client and the scheduler.

Marking tiles as pending comes before any of that: a minute for 150,000 tiles on a local disk.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time, sleep, time

from benchmarks.harness import ENVIRONMENT, ROOT, medians, product
from benchmarks.table import Benchmark, Row

GRID, GRID_CELLS, WORKERS = "+sweep=premium_grid", 1200, 2


def _refined(steps: int) -> tuple[list[str], int]:
    """`premium_grid` with that many steps of bias and of spread, and its number of cells."""
    span = f"0..100.01bp/{100 / steps:.4f}bp"
    return [GRID, f"behaviour.bias={span}", f"behaviour.spread={span}"], 48 * (steps + 1) ** 2


def many_cells() -> Iterator[Row]:
    (small,) = medians(lambda: product(GRID, workers=WORKERS).seconds)
    words, cells = _refined(45)
    first, peak = 0.0, 0.0
    with TemporaryDirectory() as folder:
        words += [f"cluster.workers={WORKERS}", f"output.path={folder}/a.zarr"]
        start = perf_counter()
        command = [sys.executable, "-m", "pipeline", *words]
        with subprocess.Popen(command, cwd=ROOT, env=ENVIRONMENT, stdout=subprocess.DEVNULL) as run:
            while run.poll() is None:
                if not first and any(Path(folder, "a.zarr/status").glob("0.*")):
                    first = perf_counter() - start
                found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{run.pid}/status").read_text())
                peak = int(found[1]) * 1024 / 1e6 if found else peak
                sleep(0.1)
        seconds = perf_counter() - start
    if run.returncode:
        raise RuntimeError(f"{' '.join(command)} ended with {run.returncode}")
    name = f"{cells:,} cells on two workers"
    yield Row(f"{name}: until the first results are stored", first, None, 10, at_most=True)
    yield Row(f"{name}: the client's peak memory", peak, None, 1000, unit="MB", at_most=True)
    each = 1000 * seconds / cells, 1000 * small / GRID_CELLS
    yield Row(f"{name}: a cell, against one of `premium_grid`", *each, 1, unit="ms", at_most=True)


def overhead() -> Iterator[Row]:
    from distributed import get_task_stream

    from cluster import connect
    from pipeline.config.arguments import parse
    from pipeline.config.request import check
    from pipeline.execution import runner
    from pipeline.planning.plan import plan

    words, cells = _refined(39)
    with TemporaryDirectory() as folder, connect.local(WORKERS) as pool:
        warm = check(parse([GRID, f"output.path={folder}/warm.zarr"]))
        runner.run(warm, plan(warm.job), nullcontext(pool), print)
        request = check(parse([*words, f"output.path={folder}/a.zarr"]))
        planned = plan(request.job)
        with get_task_stream(pool.client) as stream:
            before = process_time()
            runner.run(request, planned, nullcontext(pool), print)
            own, end = process_time() - before, time()
    tiles, size = planned.tile_count, cells * planned.layout.cell_bytes
    spells = [s for task in stream.data for s in task["startstops"] if s["action"] == "compute"]
    busy = sum(spell["stop"] - spell["start"] for spell in spells)
    span = end - min(spell["start"] for spell in spells)
    share = 100 * (WORKERS * span - busy + own) / (WORKERS * span)
    name = f"{cells:,} cells in {span:.0f} s"
    yield Row(f"{name}: scheduler, transfers and writing", share, None, 10, unit="%", at_most=True)
    yield Row(f"{name}: a worker's time for a tile", busy / tiles, None, None)
    yield Row(f"{name}: the client's time for a tile", 1000 * own / tiles, None, None, unit="ms")
    yield Row(
        f"{name}: bytes moved for a tile",
        size / tiles / 1e6,
        None,
        None,
        unit="MB",
    )


BENCHMARKS: dict[str, Benchmark] = {"many_cells": many_cells, "overhead": overhead}
