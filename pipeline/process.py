"""What every command does first and last: the process's settings, and its exit status."""

import atexit
import ctypes
import gc
import logging
import os
import signal
import sys
from _thread import interrupt_main
from collections.abc import Callable
from contextlib import suppress
from threading import Timer

from pipeline.installation import HiddenPackageError, check_packages
from pipeline.printable import guarded_output

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
INTERRUPTS = (signal.SIGINT, signal.SIGTERM)  # not from `cluster`, which a package may hide
_HEAP = {-1: 256 * 2**20, -3: 32 * 2**20, -8: 1}  # M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX


class ExplainedInterrupt(KeyboardInterrupt):
    """The command has already said how to go on."""


class _Interrupts:
    """Makes SIGINT and SIGTERM end the command, whatever becomes of their `KeyboardInterrupt`."""

    def __enter__(self) -> None:
        self.received, self.report = False, sys.unraisablehook
        for interrupt in INTERRUPTS:
            signal.signal(interrupt, self._raise)
        sys.unraisablehook = self._repeat
        atexit.register(self._leave)  # before any library's, so it runs after them

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if self.received and not isinstance(error, KeyboardInterrupt):
            raise KeyboardInterrupt from None  # a library made another error of it, or none

    def _raise(self, *_: object) -> None:
        self.received = True
        raise KeyboardInterrupt

    def _repeat(self, lost: "sys.UnraisableHookArgs") -> None:
        """Python drops what is raised in a finalizer or a callback."""
        if isinstance(lost.exc_value, KeyboardInterrupt):
            Timer(0.05, interrupt_main).start()
        else:
            self.report(lost)

    def _leave(self) -> None:
        """Libraries must not be unloaded under a thread that still computes or compiles."""
        if self.received:
            os._exit(INTERRUPTED)


def exit_status(command: Callable[[], bool], is_last: bool = False) -> int:
    """Run a command that says whether it succeeded. It makes its own heavy imports.

    `is_last`: the process does nothing after it, and so need not take its libraries apart.
    """
    statuses: list[int] = []
    if is_last:
        atexit.register(_leave_at_once, statuses)  # before any library's, so it runs after them
    statuses.append(_guarded(command))
    return statuses[0]


def _leave_at_once(statuses: list[int]) -> None:
    if statuses == [0]:
        with suppress(OSError):  # which Python reports, as it tries again
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(0)


@guarded_output()
def _guarded(command: Callable[[], bool]) -> int:
    # The workers are the parallel part, and starting BLAS's threads takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(1_000_000)  # imports make many objects and no garbage
    _keep_heap()
    # Faults reach the user as one message of ours.
    logging.disable(logging.CRITICAL)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace", line_buffering=True)
    try:
        with _Interrupts():
            check_packages()
            return _status(command)
    except HiddenPackageError as error:
        return _refused(error)
    except KeyboardInterrupt as error:
        for interrupt in INTERRUPTS:  # one more would raise in the libraries' exit handlers
            signal.signal(interrupt, lambda *_: os._exit(INTERRUPTED))
        if not isinstance(error, ExplainedInterrupt):
            print("Interrupted. To go on, run the same command again.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # whoever read the output has gone
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except OSError as error:
        print(f"Error: {error}", file=sys.stderr)
        return FAILED
    finally:
        gc.freeze()  # and collecting them at exit takes a tenth of a second


def _keep_heap() -> None:
    """glibc would hand freed arrays back to the system, and page each next one in anew."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option, value in _HEAP.items():
            mallopt(option, value)


def _status(command: Callable[[], bool]) -> int:
    """Any other `ValueError` is a bug, and ends in Python's own traceback and status of 1."""
    from models.parameters import InputError

    try:
        return 0 if command() else FAILED
    except InputError as error:
        return _refused(error)


def _refused(error: ValueError) -> int:
    print(f"Error: {error}", file=sys.stderr)
    return BAD_INPUT
