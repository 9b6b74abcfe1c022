"""Timing of whole processes and of calls, and the peak memory of a tree of processes."""

import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, TemporaryFile
from time import perf_counter, sleep

import psutil

ROOT = Path(__file__).parent.parent
RUNS = 3
# A warm cache holds Python's bytecode too.
ENVIRONMENT = {key: text for key, text in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}


@dataclass(frozen=True)
class Run:
    seconds: float  # by the wall clock, from start to exit
    megabytes: float  # the peak resident memory of the largest process; NaN if not watched
    output: str


def python(arguments: Sequence[str], cores: int = 1, watch_memory: bool = False) -> Run:
    """Run Python as a process of its own. It and its children get only `cores` cores."""
    command, peak = [sys.executable, *arguments], 0.0 if watch_memory else float("nan")
    with TemporaryFile("w+") as output, TemporaryFile("w+") as errors:
        start = perf_counter()
        with _pinned(cores):
            process = subprocess.Popen(
                command, cwd=ROOT, env=ENVIRONMENT, stdout=output, stderr=errors
            )
        while watch_memory and process.poll() is None:
            peak = max(peak, _peak_megabytes(process.pid))
            sleep(0.05)
        status, seconds = process.wait(), perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if status:
            raise RuntimeError(f"{' '.join(command)} ended with {status}:\n{errors.read()}")
        return Run(seconds, peak, output.read())


def product(*overrides: str, workers: int = 0, watch_memory: bool = False) -> Run:
    """Run a job into a fresh folder: serially on one core, or on a local cluster of `workers`.

    A cluster gets two cores at least, so that one worker does not share its core with the client.
    """
    cluster = ["cluster=local", f"cluster.workers={workers}"] if workers else ["cluster=serial"]
    with TemporaryDirectory() as folder:
        arguments = ["-m", "pipeline", *overrides, *cluster, f"output.path={folder}/cube.zarr"]
        return python(arguments, max(workers, 2) if workers else 1, watch_memory)


def medians(*measures: Callable[[], float], runs: int = RUNS) -> list[float]:
    """The median of each measure. They take turns, so that a slow spell hits all alike."""
    rounds = [[measure() for measure in measures] for _ in range(runs)]
    return [median(values) for values in zip(*rounds, strict=True)]


def paired(*calls: Callable[[], object], runs: int = 5) -> list[float]:
    """The median seconds of each call, in this process on one core, after one call to warm up."""

    def stopwatch(call: Callable[[], object]) -> Callable[[], float]:
        def seconds() -> float:
            start = perf_counter()
            call()
            return perf_counter() - start

        call()
        return seconds

    with _pinned(1):
        return medians(*map(stopwatch, calls), runs=runs)


@contextmanager
def _pinned(cores: int) -> Iterator[None]:
    usable = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(usable)[-cores:])
    try:
        yield
    finally:
        os.sched_setaffinity(0, usable)


def _peak_megabytes(pid: int) -> float:
    """The kernel's high-water marks. `getrusage` would count what a child inherits from us."""
    peak = 0.0
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        for process in [parent, *parent.children(recursive=True)]:
            with suppress(OSError):  # it has just ended
                status = Path(f"/proc/{process.pid}/status").read_text()
                if found := re.search(r"VmHWM:\s*(\d+) kB", status):
                    peak = max(peak, int(found[1]) * 1024 / 1e6)
    return peak
