"""Real processes on loopback, and a job with enough tiles to be disturbed halfway."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import xarray
from numcodecs import Blosc

import pipeline

# Cells with different numbers of paths never share a tile, so this job has twelve.
JOB = ("simulation.paths=30000..30011/1", "behaviour.spread=0..100bp/4bp")


class Stage:
    """Starts processes in an empty folder, and ends whatever is left of them."""

    job = JOB

    def __init__(self, undisturbed):
        self.undisturbed, self.processes = undisturbed, []

    def python(self, *words, cwd=None, **environment):
        if "PYTHONPATH" in environment and "PYTHONPATH" in os.environ:
            environment["PYTHONPATH"] += os.pathsep + os.environ["PYTHONPATH"]
        process = subprocess.Popen(
            [sys.executable, *words],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            cwd=cwd,
            env=os.environ | environment,
            start_new_session=True,
        )
        self.processes.append(process)
        return process

    def client(self, *words):
        return self.python("-m", "pipeline", *JOB, "output.path=a.zarr", *words)

    def scheduler(self, *flags):
        place = ("--host", "127.0.0.1", "--port", "0", "--scheduler-file", "scheduler.json")
        process = self._dask("scheduler", *place, *flags)
        self.wait(lambda: Path("scheduler.json").exists())
        return process

    def worker(self, *flags, **environment):
        """In a folder of its own, where it cannot see the cube."""
        own = Path(f"worker{len(self.processes)}").resolve()
        own.mkdir()
        place = ("--scheduler-file", Path("scheduler.json").resolve(), "--host", "127.0.0.1")
        return self._dask(
            "worker", *place, "--nthreads=1", "--no-nanny", *flags, cwd=own, **environment
        )

    def _dask(self, *words, **options):
        quiet = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        return self.python("-m", "dask", *words, *quiet, **options)

    def wait(self, condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.01)

    def wait_for_tiles(self, count):
        def finished():
            chunks = Path("a.zarr/status").glob("[0-9]*.*[0-9]")
            return sum(any(Blosc().decode(chunk.read_bytes())) for chunk in chunks)

        self.wait(lambda: finished() >= count)

    def ends(self, process, status, seconds=120):
        out, error = process.communicate(timeout=seconds)
        assert process.returncode == status, out + error
        # Python itself complains in a child whose parent is killed while spawning it.
        assert "Traceback" not in error or status == -signal.SIGKILL, error
        return out + error

    def resumes(self, words=("cluster=serial",)):
        """The unfinished cube is true; the same job completes it and rewrites no finished tile."""
        cube = xarray.open_zarr("a.zarr").load()
        done = (cube.status == 1).all("behaviour_spread").values
        assert not cube.complete and 0 < done.sum() < len(done)
        kept = {"simulation_paths": done}
        xarray.testing.assert_equal(cube.isel(kept), self.undisturbed.isel(kept))
        chunks = [Path(f"a.zarr/premium/0.{tile}") for tile in done.nonzero()[0]]
        before = [chunk.stat().st_mtime_ns for chunk in chunks]
        self.is_whole(pipeline.run([*JOB, "output.path=a.zarr", *words]))
        assert [chunk.stat().st_mtime_ns for chunk in chunks] == before

    def is_whole(self, cube=None):
        cube = xarray.open_zarr("a.zarr").load() if cube is None else cube
        xarray.testing.assert_identical(cube, self.undisturbed)

    def clear(self):
        for process in self.processes:
            if process.poll() is None:
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
                process.kill()
            with process:
                pass


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    path = tmp_path_factory.mktemp("undisturbed") / "a.zarr"
    return pipeline.run([*JOB, "cluster=serial", f"output.path={path}"])


@pytest.fixture
def stage(folder, undisturbed):
    stage = Stage(undisturbed)
    yield stage
    stage.clear()
