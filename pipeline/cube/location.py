"""Where a cube lives: a Zarr store, with the few plain operations that a safe start needs."""

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Any

from models.parameters import InputError

if TYPE_CHECKING:
    from zarr.abc.store import Store

AT_ONCE = 256  # files that are read, written or removed together
_SECRETS = ("KEY", "SECRET", "TOKEN", "PASSWORD")


class StoreError(OSError):
    """A store could not be read or written."""


class Location(ABC):
    path: str

    @property
    @abstractmethod
    def store(self) -> "Store":
        """For Zarr and xarray. A run itself does without them: they are slow to import."""

    @abstractmethod
    def names(self) -> list[str]:
        """What lies at the top. Raise `InputError` if this can be no place for a cube."""

    @abstractmethod
    def files(self) -> list[str]:
        """The files down to three levels, or further, as `folder/name`."""

    @abstractmethod
    def read_all(self, names: Sequence[str], size: int | None = None) -> list[bytes | None]:
        """Each file, or its first `size` bytes; `None` where there is none."""

    @abstractmethod
    def write(self, files: dict[str, bytes]) -> None:
        """Each file appears whole or not at all."""

    @abstractmethod
    def remove(self, names: Sequence[str]) -> None:
        """Exactly these files: a name is never a pattern."""

    @abstractmethod
    def check_writable(self) -> None:
        """Raise `InputError` if a write would be refused. Leave nothing behind."""

    def check_replaceable(self) -> None:  # noqa: B027
        """Raise `InputError` if a delete would be refused where a write would not."""

    @abstractmethod
    def claimed(self) -> AbstractContextManager[None]:
        """Keep other runs off the path, where that can be done."""

    def read(self, name: str, size: int | None = None) -> bytes | None:
        return self.read_all([name], size)[0]

    def read_json(self, name: str) -> dict[str, Any]:
        """The object in a file; empty if there is none."""
        try:
            content = json.loads(self.read(name) or b"{}")
        except ValueError:
            return {}
        return content if isinstance(content, dict) else {}

    @contextmanager
    def decoding(self) -> Iterator[None]:
        """Around a read of the cube: Zarr, its codecs and json each have their own errors."""
        try:
            yield
        except (ValueError, RuntimeError, KeyError, TypeError) as error:
            raise self.damaged(reason(error)) from None

    def damaged(self, cause: str, mends: bool = False) -> InputError:
        """`mends`: whether its job can resume it."""
        how = "again to mend it" if mends else "with output.overwrite=true"
        return InputError(
            f"The cube {self.path} is damaged ({cause}). Copy it again, or run its job {how}"
        )

    def failure(self, error: BaseException) -> StoreError:
        return StoreError(f"output.path={self.path} failed: {reason(error)}")

    def unwritable(self, error: BaseException) -> InputError:
        return InputError(
            f"output.path={self.path} cannot be written ({reason(error)}): it takes a folder or a "
            "bucket that you may write to. Example: output.path=outputs/mine.zarr"
        )


def draft_name() -> str:
    """For a file that is still being written."""
    return f"{os.urandom(16).hex()}.partial"


def reason(error: BaseException) -> str:
    """The error in a line. A server may quote a credential back, so those are blanked."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    for name, value in os.environ.items():
        if len(value) >= 8 and any(word in name.upper() for word in _SECRETS):
            text = text.replace(value, "…")
    return " ".join(text.split())
