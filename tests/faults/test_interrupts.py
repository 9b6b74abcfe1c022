"""An interrupt takes effect within 3 s, whatever the program is doing."""

import os
import signal
from pathlib import Path

import pytest
import xarray

HERE = Path(__file__).parent
TILE = "pipeline.studies.premium.Premium.part"
FIT, FITTED = "models.calibration.fit.fit", "study=backtest rates.sigma=fit"
SECONDS = 3
# LLVM calls back into Python as it compiles, and what is raised there is dropped.
COMPILING = """
import os, pathlib, signal, sys
from llvmlite.binding import ExecutionEngine
from pipeline import cli
set_cache, busy = ExecutionEngine.set_object_cache, pathlib.Path("busy")
def interrupting(engine, notify, get):
    def notified(*arguments):
        if not busy.exists():
            busy.touch()
            os.kill(os.getpid(), signal.SIGINT)
        notify(*arguments)
    set_cache(engine, notified, get)
ExecutionEngine.set_object_cache = interrupting
from models.numerics import jit
jit.INSTALLED = pathlib.Path("none")
sys.exit(cli.main(["cluster=serial"]))
"""
SCRIPT = """
import signal, sys
from unittest.mock import patch
import endless, pipeline
def mine(*_):
    raise KeyboardInterrupt
signal.signal(signal.SIGINT, mine)
with patch(sys.argv[1], endless.endless):
    for words in sys.argv[2:]:
        try:
            pipeline.run(words.split())
        except KeyboardInterrupt:
            assert signal.getsignal(signal.SIGINT) is mine
            assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
            open("caught", "w").close()
"""
CARELESS = """
import signal, sys, time
from pipeline.process import exit_status
class Finalized:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
def dropped():
    Finalized()
    for _ in range(6000):
        time.sleep(0.01)
def disguised():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise ImportError from None
sys.exit(exit_status(globals()[sys.argv[1]]))
"""


@pytest.mark.parametrize(
    ("place", "words", "number"),
    [
        (TILE, "cluster=serial", signal.SIGTERM),
        (TILE, "cluster.workers=1", signal.SIGINT),
        (TILE, "dry_run=true", signal.SIGINT),
        (FIT, FITTED, signal.SIGTERM),
    ],
)
def test_an_interrupt_in_a_kernel_exits_130_and_says_how_to_go_on(stage, place, words, number):
    client = stage.python(HERE / "endless.py", place, *words.split())
    stage.wait(Path("busy").exists)
    os.killpg(client.pid, number)
    assert "To go on, run" in stage.ends(client, 130, SECONDS)
    for cube in Path("outputs").glob("*.zarr"):
        assert xarray.open_zarr(cube).status == 0


def test_an_interrupt_in_the_first_compilation_exits_130(stage, folder):
    client = stage.python("-c", COMPILING, NUMBA_CACHE_DIR=str(folder / "empty"))
    stage.wait(Path("busy").exists)
    assert "To go on, run" in stage.ends(client, 130, SECONDS)


@pytest.mark.parametrize(
    ("place", "jobs"),
    [
        (TILE, ["cluster=serial", "output.path=threads.zarr"]),
        (FIT, [FITTED]),
    ],
)
def test_a_script_gets_the_interrupt_keeps_its_handlers_and_can_exit(stage, place, jobs):
    script = stage.python("-c", SCRIPT, place, *jobs, PYTHONPATH=str(HERE))
    for _ in jobs:
        stage.wait(Path("busy").exists)
        Path("busy").unlink()
        script.send_signal(signal.SIGINT)
        stage.wait(Path("caught").exists, SECONDS)
        Path("caught").unlink()
    stage.ends(script, 0)


@pytest.mark.parametrize("fate", ["dropped", "disguised"])
def test_an_interrupt_that_a_library_mishandles_still_exits_130(stage, fate):
    assert "Interrupted" in stage.ends(stage.python("-c", CARELESS, fate), 130, 30)
