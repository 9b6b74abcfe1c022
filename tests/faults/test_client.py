import os
import resource
import shlex
import shutil
import signal
import sys

import psutil
import pytest
import xarray

import pipeline

# The command, with a signal to itself just before its N-th write of a file whose path has a text.
SABOTAGED = """
import itertools, os, sys
from pipeline import cli
from pipeline.cube import folder
number, text, nth = sys.argv[1:4]
put, writes = folder._put, itertools.count(1)
def sabotaged(files):
    for path, data in files.items():
        if text in str(path) and next(writes) == int(nth):
            os.kill(os.getpid(), int(number))
        put({path: data})
folder._put = sabotaged
sys.exit(cli.main(sys.argv[4:]))
"""
SIGNALS = {signal.SIGINT: 130, signal.SIGTERM: 130, signal.SIGKILL: -9}


def sabotaged(stage, number, text, nth, *words):
    words = (*stage.job, "output.path=a.zarr", "cluster=serial", *words)
    return stage.python("-c", SABOTAGED, str(int(number)), text, str(nth), *words)


def gone(processes):
    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return lambda: all(map(ended, processes))


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_mid_run_loses_nothing_and_leaves_no_worker(stage, number):
    client = stage.client("cluster.workers=2", "output.overwrite=true")
    stage.wait_for_tiles(1)
    children = psutil.Process(client.pid).children(recursive=True)
    (os.killpg if number == signal.SIGINT else os.kill)(client.pid, number)  # Ctrl-C hits all
    printed = stage.ends(client, SIGNALS[number])
    assert len(children) >= 2
    stage.wait(gone(children), seconds=20)
    if number != signal.SIGKILL:
        (command,) = [line for line in printed.splitlines() if "-m pipeline" in line]
        assert shlex.split(command)[3:] == [*stage.job, "output.path=a.zarr", "cluster.workers=2"]
    stage.resumes()


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_while_the_workers_start_leaves_none(stage, number):
    client = stage.client("cluster.workers=2")
    stage.wait(lambda: len(psutil.Process(client.pid).children()) >= 3)
    children = psutil.Process(client.pid).children(recursive=True)
    client.send_signal(number)
    stage.ends(client, SIGNALS[number])
    stage.wait(gone(children), seconds=20)


def test_an_interrupt_during_the_exit_prints_no_traceback(stage):
    impatient = "import atexit, signal\natexit.register(signal.raise_signal, signal.SIGINT)"
    words = (str(int(signal.SIGINT)), "status/0.", "1", *stage.job, "cluster=serial")
    stage.ends(stage.python("-c", impatient + SABOTAGED, *words), 130)


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (signal.SIGINT, "premium/0."),
        (signal.SIGTERM, "status/0."),
        (signal.SIGKILL, "premium/0."),
        (signal.SIGKILL, "status/0."),
    ],
)
def test_a_signal_while_a_tile_is_written_loses_nothing(stage, number, text):
    nth = 9 + 12 * text.startswith("status")  # each tile's status is first stored as pending
    stage.ends(sabotaged(stage, number, text, nth), SIGNALS[number])
    stage.resumes()


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process")
def test_a_disk_that_refuses_writes_ends_the_run_and_loses_nothing(stage):
    client = stage.client("cluster=serial")
    stage.wait_for_tiles(2)
    resource.prlimit(client.pid, resource.RLIMIT_FSIZE, (600, 600))
    assert "output.path=a.zarr failed: File too large" in stage.ends(client, 1)
    stage.resumes()


def test_a_second_run_on_the_same_path_exits_2(stage):
    first = stage.client("cluster=serial")
    stage.wait_for_tiles(1)
    first.send_signal(signal.SIGSTOP)
    second = stage.client("cluster=serial", "output.overwrite=true")
    assert "Another run is writing" in stage.ends(second, 2)
    first.send_signal(signal.SIGCONT)
    stage.ends(first, 0)
    stage.is_whole()


@pytest.fixture(scope="module")
def other_cube(tmp_path_factory):
    path = tmp_path_factory.mktemp("other") / "old.zarr"
    words = ("simulation.paths=[1000,1001]", "behaviour.spread=[1%,2%]", "rates.theta=2%")
    return path, pipeline.run([*words, f"output.path={path}"])


@pytest.mark.parametrize("nth", [1, 2, 3, 4, 60])
def test_a_killed_overwrite_leaves_the_old_cube_or_an_incomplete_new_one(
    stage, run, other_cube, nth
):
    path, old = other_cube
    shutil.copytree(path, "a.zarr")
    stage.ends(sabotaged(stage, signal.SIGKILL, "a.zarr", nth, "output.overwrite=true"), -9)
    left = xarray.open_zarr("a.zarr").load()
    if left.variables:
        assert left.config == old.config
        xarray.testing.assert_equal(left, old)
    else:
        assert not left.complete
    again = ["output.overwrite=true"] if left.config == old.config else []
    stage.is_whole(run(*stage.job, "output.path=a.zarr", *again))
