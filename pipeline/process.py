"""What every command does first and last: the process's settings, and its exit status."""

import gc
import logging
import os
import signal
import sys
from collections.abc import Callable

from pipeline.installation import HiddenPackageError, check_packages
from pipeline.printable import guarded_output

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
INTERRUPTS = (signal.SIGINT, signal.SIGTERM)  # not from `cluster`, which a package may hide


@guarded_output()
def exit_status(command: Callable[[], bool]) -> int:
    """Run a command that says whether it succeeded. It makes its own heavy imports."""
    # The workers are the parallel part, and starting BLAS's threads takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(1_000_000)  # imports make many objects and no garbage
    # Faults reach the user as one message of ours.
    logging.disable(logging.CRITICAL)
    for interrupt in INTERRUPTS:
        signal.signal(interrupt, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace", line_buffering=True)
    try:
        check_packages()
        return _status(command)
    except HiddenPackageError as error:
        return _refused(error)
    except KeyboardInterrupt:
        for interrupt in INTERRUPTS:  # one more would raise in the libraries' exit handlers
            signal.signal(interrupt, lambda *_: os._exit(INTERRUPTED))
        return INTERRUPTED
    except BrokenPipeError:  # whoever read the output has gone
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except OSError as error:
        print(f"Error: {error}", file=sys.stderr)
        return FAILED
    finally:
        gc.freeze()  # and collecting them at exit takes a tenth of a second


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
