"""What a user waits for: the first run after an install, and the start of a cluster.

The install is a real one, by pip from a copy of the sources into an empty folder. It borrows the
dependencies of this environment, and so leaves out the time that pip takes to install those.
"""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from unittest.mock import patch

from benchmarks import harness
from benchmarks.harness import ENVIRONMENT, ROOT, RUNS, medians, product, python
from benchmarks.table import Benchmark, Row

GRID = "+sweep=premium_grid"
SOURCES = ("cluster", "conf", "models", "pipeline")
BUILD_FILES = ("README.md", "hatch_build.py", "pyproject.toml")


def _installed(precompile: bool) -> tuple[float, float, float]:
    """Seconds for the install, for the first run of the main job, and for a later one."""
    with TemporaryDirectory() as folder, patch.dict(ENVIRONMENT):
        source, target = Path(folder, "source"), Path(folder, "target")
        for name in SOURCES:
            leave = shutil.ignore_patterns("__pycache__", "*.nbc")
            shutil.copytree(ROOT / name, source / name, ignore=leave)
        for name in BUILD_FILES:
            shutil.copy(ROOT / name, source)
        ENVIRONMENT.pop("NUMBA_CACHE_DIR", None)
        ENVIRONMENT.update(REFICUBE_PRECOMPILE=str(int(precompile)), PYTHONPATH=str(target))
        options = ("--no-deps", "--no-build-isolation", "--no-index", "--compile")
        install = python(["-m", "pip", "install", *options, "--target", str(target), str(source)])
        shutil.rmtree(source)
        with patch.object(harness, "ROOT", target):
            first, *later = (product(GRID).seconds for _ in range(1 + RUNS))
    return install.seconds, first, median(later)


def first_run() -> Iterator[Row]:
    rounds = [_installed(precompile=True) for _ in range(RUNS)]
    install, first, later = map(median, zip(*rounds, strict=True))
    yield Row(
        "The first run after an install, against a later one", first, later, 2, 1.2, at_most=True
    )
    bare_install, first, later = _installed(precompile=False)
    yield Row("What compiling adds to the install", install - bare_install, None, None)
    yield Row(
        "The first run with nothing compiled, against a later one", first, later, None, at_most=True
    )


def start() -> Iterator[Row]:
    empty = partial(product, "simulation.paths=1000", "output.report=false")
    product(GRID)
    fixed, serial, local = medians(
        lambda: empty().seconds,
        lambda: product(GRID).seconds,
        lambda: product(GRID, workers=2).seconds,
        runs=7,
    )
    yield Row("Start-up: one cell of 1,000 paths, no report", fixed, None, None)
    measure = "`premium_grid` on a local cluster of two workers, against serial"
    yield Row(measure, local, serial, None, at_most=True)


BENCHMARKS: dict[str, Benchmark] = {"first_run": first_run, "start": start}
