"""Interrupts: when they take effect."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

INTERRUPTS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off an interrupt until the block has ended. A second one acts at once."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handlers = {number: signal.getsignal(number) for number in INTERRUPTS}
    received = []

    def restore() -> None:
        for number, handler in handlers.items():
            if handler is not None:
                signal.signal(number, handler)

    def hold(number: int, _: object) -> None:
        received.append(number)
        restore()

    for number, handler in handlers.items():
        if handler is not None:  # None: set outside Python, and cannot be put back
            signal.signal(number, hold)
    try:
        yield
    finally:
        restore()
        if received:
            signal.raise_signal(received[0])


@contextmanager
def hidden_from_children() -> Iterator[None]:
    """Ctrl-C goes to every process of the terminal, and only the client should act on it.

    Threads and processes started in this block inherit the blocked signal, and keep it blocked.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it unblocks the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def no_handlers_from(package: str) -> Iterator[None]:
    """For a package that sets a handler as it is imported.

    Putting ours back afterwards would not do: off the main thread, the import itself would fail.
    """
    original = signal.signal

    def choosy(number: Any, handler: Any) -> Any:
        if str(getattr(handler, "__module__", "")).startswith(package):
            return signal.getsignal(number)
        return original(number, handler)

    signal.signal = choosy  # type: ignore[assignment]
    try:
        yield
    finally:
        signal.signal = original
