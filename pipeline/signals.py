"""Interrupts: when they take effect."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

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
