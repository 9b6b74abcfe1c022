"""A config group that names a user's file. The client reads it; cases carry what it holds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

from models.parameters import Group


class Reading(NamedTuple):
    data: Any  # what a case holds in place of the group
    checksum: str  # SHA-256 of the file's bytes
    summary: str  # what was read, in a sentence or two


@dataclass(frozen=True)
class Source(Group, ABC):
    @abstractmethod
    def read(self) -> Reading:
        """Raise `InputError` for a file that is missing, wrong or ambiguous."""
