"""Where a cube lives: a Zarr store, with the few plain operations that a safe start needs."""

import asyncio
import json
import os
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from zarr.abc.store import RangeByteRequest, Store
from zarr.core.buffer import cpu, default_buffer_prototype
from zarr.core.sync import sync

from models.parameters import InputError

_SECRETS = ("KEY", "SECRET", "TOKEN", "PASSWORD")


class StoreError(OSError):
    """A store could not be read or written."""


class Location(ABC):
    path: str
    store: Store

    @abstractmethod
    def names(self) -> list[str]:
        """What lies at the top. Raise `InputError` if this can be no place for a cube."""

    @abstractmethod
    def claimed(self) -> AbstractContextManager[None]:
        """Keep other runs off the path, where that can be done."""

    def together(self, calls: Iterable[Awaitable[Any]]) -> list[Any]:
        """Run Zarr's coroutines at once. All have ended before the first error is raised."""

        async def gather() -> list[Any]:
            return await asyncio.gather(*calls, return_exceptions=True)

        results = sync(gather())
        for result in results:
            if isinstance(result, BaseException):
                raise self.failure(result) from None
        return results

    def read(self, name: str, size: int | None = None) -> bytes | None:
        """A file, or its first `size` bytes; `None` if there is none."""
        span = None if size is None else RangeByteRequest(0, size)
        (buffer,) = self.together([self.store.get(name, default_buffer_prototype(), span)])
        return None if buffer is None else buffer.to_bytes()

    def read_json(self, name: str) -> dict[str, Any]:
        """The object in a file; empty if there is none."""
        try:
            content = json.loads(self.read(name) or b"{}")
        except ValueError:
            return {}
        return content if isinstance(content, dict) else {}

    def write(self, files: dict[str, bytes]) -> None:
        """Each file appears whole or not at all."""
        put = self.store.set
        self.together(put(name, cpu.Buffer.from_bytes(data)) for name, data in files.items())

    def remove_arrays(self) -> None:
        """An array's name has no dot, so the metadata stays, and so do most files of a user's."""
        self.together(self.store.delete_dir(name) for name in self.names() if "." not in name)

    @contextmanager
    def decoding(self) -> Iterator[None]:
        """Around a read of the cube: Zarr, its codecs and json each have their own errors."""
        try:
            yield
        except (ValueError, RuntimeError) as error:
            raise InputError(
                f"The cube {self.path} is damaged ({reason(error)}). Copy it again, or run its job "
                "with output.overwrite=true"
            ) from None

    def failure(self, error: BaseException) -> StoreError:
        return StoreError(f"output.path={self.path} failed: {reason(error)}")

    def unwritable(self, error: BaseException) -> InputError:
        return InputError(
            f"output.path={self.path} cannot be written ({reason(error)}): it takes a folder or a "
            "bucket that you may write to. Example: output.path=outputs/mine.zarr"
        )


def reason(error: BaseException) -> str:
    """The error in a line. A server may quote a credential back, so those are blanked."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    for name, value in os.environ.items():
        if len(value) >= 8 and any(word in name.upper() for word in _SECRETS):
            text = text.replace(value, "…")
    return " ".join(text.split())
