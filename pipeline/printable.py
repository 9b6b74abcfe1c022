"""Text that is safe to print. A user's file may hold escape codes, which a terminal would obey."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

# Control characters but the tab and the line feed, and the marks that turn text around.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    r"""
    >>> print(printable("\x1b[2JZinssätze\r"))
    \x1b[2JZinssätze\r
    """
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


class _Guarded:
    def __init__(self, stream: TextIO) -> None:
        self.unguarded = stream

    def write(self, text: str) -> int:
        self.unguarded.write(printable(text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unguarded, name)


@contextmanager
def guarded_output() -> Iterator[None]:
    out: Any = _Guarded(sys.stdout)
    errors: Any = _Guarded(sys.stderr)
    with redirect_stdout(out), redirect_stderr(errors):
        yield


def unguarded_stdout() -> TextIO:
    """For the progress bar, which is drawn with escape codes and shows no text of a user's."""
    return getattr(sys.stdout, "unguarded", sys.stdout)
