"""Where a cube lives: a Zarr store, with the few plain operations that a safe start needs."""

import asyncio
import json
import os
from collections.abc import Awaitable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from zarr.core.buffer import cpu, default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import LocalStore


def together(calls: Iterable[Awaitable[Any]]) -> list[Any]:
    """Run Zarr's coroutines at once. All have ended before the first error is raised."""

    async def gather() -> list[Any]:
        return await asyncio.gather(*calls, return_exceptions=True)

    results = sync(gather())
    for result in results:
        if isinstance(result, BaseException):
            raise result
    return results


class Location:
    def __init__(self, path: str) -> None:
        if "://" in path:
            raise ValueError(f"output.path={path} is a URL. Example: output.path=outputs/a.zarr")
        self.path = path
        self.folder = Path(os.path.realpath(Path(path).expanduser()))
        self.store = LocalStore(self.folder)

    def names(self) -> list[str]:
        """What lies at the top, but for the leavings of a write that was cut short."""
        try:
            entries = list(self.folder.iterdir())
        except FileNotFoundError:
            return []
        except OSError as error:
            raise self._unwritable(error) from None
        return [entry.name for entry in entries if entry.suffix != ".partial"]

    def read_json(self, name: str) -> dict[str, Any]:
        """The object in a file; empty if there is none."""
        if name not in self.names():
            return {}
        buffer = sync(self.store.get(name, default_buffer_prototype()))
        try:
            content = json.loads(buffer.to_bytes()) if buffer else {}
        except ValueError:
            return {}
        return content if isinstance(content, dict) else {}

    def write(self, files: dict[str, bytes]) -> None:
        """Each file appears whole or not at all."""
        together(self.store.set(name, cpu.Buffer.from_bytes(data)) for name, data in files.items())

    def remove_arrays(self) -> None:
        folders = [name for name in self.names() if (self.folder / name).is_dir()]
        together(self.store.delete_dir(name) for name in folders)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Show that the path can be written, and keep other runs off it."""
        lock = FileLock(self.folder.with_name(f".{self.folder.name}.lock"))
        try:
            self.folder.parent.mkdir(parents=True, exist_ok=True)
            if self.folder.exists() and not os.access(self.folder, os.W_OK):
                raise PermissionError(13, "Permission denied")
            lock.acquire(blocking=False)
        except Timeout:
            raise ValueError(
                f"Another run is writing output.path={self.path}. Wait for it, or choose another."
            ) from None
        except OSError as error:
            raise self._unwritable(error) from None
        try:
            yield
        finally:
            lock.release()

    def _unwritable(self, error: OSError) -> ValueError:
        return ValueError(
            f"output.path={self.path} cannot be written ({error.strerror}): it takes a folder that "
            "you may write to. Example: output.path=outputs/mine.zarr"
        )
