"""A config group that names a user's file. The client reads it; cases carry what it holds."""

import shlex
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from models.parameters import Group, InputError


class LeftOut(NamedTuple):
    reason: str
    loans: int
    balance: float
    examples: list[str]  # ids, or the numbers of rows


class Reading(NamedTuple):
    data: Any  # what a case holds in place of the group
    checksum: str  # SHA-256 of the file's bytes
    summary: str  # what was read, in a few sentences
    warnings: tuple[str, ...] = ()
    date: str | None = None  # of a snapshot, such as a curve; empty if it gives none
    left_out: tuple[LeftOut, ...] = ()


@dataclass(frozen=True)
class Source(Group, ABC):
    optional: ClassVar[bool] = False  # no path then means no file, and not the synthetic example

    @abstractmethod
    def read(self) -> Reading:
        """Raise `InputError` for a file that is missing, wrong or ambiguous."""


class UndecidedError(InputError):
    """Two readings fit. Each of `choices` is an override, KEY=VALUE, that decides."""

    choices: tuple[str, ...] = ()


def undecided(doubt: str, *choices: str, details: str = "") -> UndecidedError:
    """
    >>> print(undecided("Say which", "book.unit=percent", "book.columns=[[id,1]]"))
    Say which: book.unit=percent or 'book.columns=[[id,1]]'
    """
    error = UndecidedError(f"{doubt}: {' or '.join(map(shlex.quote, choices))}{details}")
    error.choices = choices
    return error


def prefixed(text: str, error: ValueError) -> InputError:
    """The error, with `text` before its message to say where it arose."""
    if not isinstance(error, UndecidedError):
        return InputError(f"{text}{error}")
    longer = UndecidedError(f"{text}{error}")
    longer.choices = error.choices
    return longer
