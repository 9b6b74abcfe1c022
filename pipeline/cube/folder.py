"""A cube on a local path."""

import asyncio
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from filelock import FileLock, Timeout
from zarr.core.buffer import Buffer
from zarr.storage import LocalStore

from cluster.connect import home_path
from models.parameters import InputError
from pipeline.cube.location import Location


class _DurableStore(LocalStore):
    """A file is on the disk before it has its name, so a power cut leaves no empty chunk."""

    async def set(self, key: str, value: Buffer) -> None:
        await asyncio.to_thread(_put, {self.root / key: value.to_bytes()})


def _put(files: dict[Path, bytes]) -> None:
    """All are written before any is flushed, so that the disk can take them in one go."""
    drafts = {path: path.with_name(f"{uuid4().hex}.partial") for path in files}
    try:
        for folder in dict.fromkeys(path.parent for path in files):
            folder.mkdir(parents=True, exist_ok=True)
        for path, data in files.items():
            with drafts[path].open("wb") as draft_file:
                draft_file.write(data)
                draft_file.flush()
                if len(files) > 1 and hasattr(os, "posix_fadvise"):  # this starts the write
                    os.posix_fadvise(draft_file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        for draft in drafts.values():
            with draft.open("r+b", buffering=0) as file:
                os.fsync(file.fileno())
        for path in files:
            drafts[path].replace(path)
            del drafts[path]
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


class Folder(Location):
    def __init__(self, path: str) -> None:
        self.path = path
        self.folder = Path(os.path.realpath(home_path(path)))
        self.store = _DurableStore(self.folder)

    def names(self) -> list[str]:
        try:
            entries = list(self.folder.iterdir())
        except FileNotFoundError:
            return []
        except OSError as error:
            raise self.unwritable(error) from None
        return [entry.name for entry in entries if entry.suffix != ".partial"]

    def read(self, name: str, size: int | None = None) -> bytes | None:
        """Zarr's store would create the folder."""
        try:
            with (self.folder / name).open("rb") as file:
                return file.read(size)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except IsADirectoryError:  # something is there, though nothing of ours
            return b""
        except OSError as error:
            raise self.failure(error) from None

    def write(self, files: dict[str, bytes]) -> None:
        try:
            _put({self.folder / name: data for name, data in files.items()})
        except OSError as error:
            raise self.failure(error) from None

    def remove_arrays(self) -> None:
        arrays = [
            name for name in self.names() if "." not in name and (self.folder / name).is_dir()
        ]
        self.together(self.store.delete_dir(name) for name in arrays)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """The lock is the operating system's, so it ends with its process, however that ends."""
        lock = FileLock(self.folder.with_name(f".{self.folder.name}.lock"))
        try:
            self.folder.parent.mkdir(parents=True, exist_ok=True)
            if self.folder.exists() and not os.access(self.folder, os.W_OK):
                raise PermissionError(13, "Permission denied")
            lock.acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"Another run is writing output.path={self.path}. Wait for it, or choose another."
            ) from None
        except OSError as error:
            raise self.unwritable(error) from None
        try:
            yield
        finally:
            lock.release()
