"""Work on threads that can be left behind, so that the main thread is free to take an interrupt.

Python handles a signal only on the main thread, between two of its own steps. A kernel would keep
it waiting, and numba turns what a handler raises into `SystemError`, or drops it while compiling.
The threads are daemons because the standard executor's would hold up the program's exit.
"""

from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import Any, TypeVar

T = TypeVar("T")
WAKE_SECONDS = 0.1  # a wait misses a signal that went to another thread, and on Windows every one


def settle(future: Future[T], work: Callable[[], T]) -> None:
    """Do the work, unless its future was cancelled, and put the outcome there."""
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)


def started(work: Callable[[], T]) -> Future[T]:
    future: Future[T] = Future()
    Thread(target=settle, args=(future, work), daemon=True).start()
    return future


def wait_for(future: Future[Any]) -> None:
    while not future.done():
        wait([future], WAKE_SECONDS)


def interruptibly(work: Callable[[], T]) -> T:
    """Return `work()`. An interrupt is raised at once, and the work then runs out unheeded."""
    future = started(work)
    wait_for(future)
    return future.result()
