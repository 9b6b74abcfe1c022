import gc
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from hypothesis import settings

import pipeline
from pipeline import cli
from pipeline.process import _keep_heap

MEMORY_DISK = Path("/dev/shm")
# Tests that start processes or a browser.
SLOW_STARTERS = ("pipeline/report", "docs", "cluster", "faults", "released", "test_wheel")

# As in the command. xdist's workers inherit the first: BLAS's threads would spin on their cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
_keep_heap()
_SITE = str(Path(__file__).with_name("site"))
if _SITE not in (_paths := os.environ.get("PYTHONPATH", "")):
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [_paths, _SITE]))
# It is about noon here, so that two runs of a job have the same `run_date`.
os.environ["TZ"] = f"UTC{time.gmtime().tm_hour - 12:+d}"
if hasattr(time, "tzset"):
    time.tzset()
gc.set_threshold(200_000)  # the libraries hold many objects, and each collection walks them
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure():
    """A cube is hundreds of files, each flushed to the disk. So `tmp_path` lies in memory, where
    that has room and runs programs, unless TMPDIR or --basetemp names another place."""
    if "TMPDIR" not in os.environ and os.access(MEMORY_DISK, os.W_OK):
        runs_programs = not os.statvfs(MEMORY_DISK).f_flag & os.ST_NOEXEC
        if runs_programs and shutil.disk_usage(MEMORY_DISK).free > 2e9:
            os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", str(MEMORY_DISK))


def pytest_collection_modifyitems(items):
    """Processes that need a kernel at the same time each compile it. So one worker begins with the
    kernels that most tests need, and other processes start when all are on the disk."""

    def turn(item):
        name = item.nodeid.removeprefix("tests/")
        return name.startswith(SLOW_STARTERS), not name.startswith("models/premium")

    items.sort(key=turn)


def pytest_collection_finish():
    gc.freeze()  # what the imports made is never garbage


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run(folder):
    """`pipeline.run` in an empty folder, with the overrides as arguments."""
    return lambda *overrides, **options: pipeline.run(overrides, **options)


@pytest.fixture
def command(folder):
    """The command as its own process."""

    def call(*words):
        return subprocess.run(
            [sys.executable, "-m", "pipeline", *words], capture_output=True, text=True, timeout=240
        )

    return call


@pytest.fixture
def main(folder, capsys, monkeypatch):
    """Like `command`, but in this process, which saves the start of another."""
    # What the command sets for its whole process would outlast the test.
    for setting in ("signal.signal", "logging.disable", "gc.set_threshold", "gc.freeze"):
        monkeypatch.setattr(setting, lambda *_: None)
    monkeypatch.setattr(sys, "unraisablehook", sys.unraisablehook)

    def call(*words):
        capsys.readouterr()
        return subprocess.CompletedProcess(words, cli.main(words), *capsys.readouterr())

    return call


@pytest.fixture
def sweep_file(folder):
    """Writes a user's sweep, and returns the words that run it."""

    def write(text, name="mine", header="# @package _global_\n"):
        (folder / "my conf/sweep").mkdir(parents=True, exist_ok=True)
        (folder / f"my conf/sweep/{name}.yaml").write_text(header + text, encoding="utf-8")
        return "--config-dir", "my conf", f"+sweep={name}"

    return write
