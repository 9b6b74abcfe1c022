"""What the checks share: processes that are always ended, and the comparison with a serial run."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from pathlib import Path
from shutil import which
from tempfile import TemporaryDirectory
from time import monotonic, sleep

import xarray

REFICUBE = (sys.executable, "-m", "pipeline")
MAIN_JOB = "+sweep=premium_grid"


@contextmanager
def workplace(*programs: str) -> Iterator[ExitStack]:
    """Work in a temporary folder. Whatever is put on the stack is undone before that goes."""
    if os.geteuid() or not all(map(which, programs)):
        sys.exit(f"This check needs root, and the programs {', '.join(programs)}.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with TemporaryDirectory(prefix="reficube-") as folder, chdir(folder), ExitStack() as stack:
        yield stack


def output(*words: str) -> str:
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


class Program(subprocess.Popen[bytes]):
    """A process with a group of its own. What it prints goes to NAME.log."""

    def __init__(self, name: str, *words: str) -> None:
        self.log = Path(f"{name}.log").resolve()
        with self.log.open("wb") as log:
            super().__init__(words, stdout=log, stderr=log, start_new_session=True)

    def ends(self, status: int) -> str:
        self.wait(300)
        printed = self.log.read_text()
        assert self.returncode == status, f"Exit status {self.returncode}:\n{printed}"
        assert "Traceback" not in printed, printed
        return printed

    def __exit__(self, *_: object) -> None:
        self.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.wait(10)
        with suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)
        self.wait()


def wait_until(condition: Callable[[], object], what: str, seconds: float = 120) -> None:
    deadline = monotonic() + seconds
    while not condition():
        assert monotonic() < deadline, f"Waited {seconds} s for {what}."
        sleep(0.05)


def same_as_serial(path: str, *job: str) -> None:
    output(*REFICUBE, *job, "cluster=serial", f"output.path={path}.serial")
    cube, serial = xarray.open_zarr(path), xarray.open_zarr(f"{path}.serial")
    assert cube.complete and cube.attrs == serial.attrs
    xarray.testing.assert_allclose(cube, serial, rtol=1e-12, atol=0)  # parts add in another order
