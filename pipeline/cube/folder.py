"""A cube on a local path."""

# A cube has hundreds of small files, and to make a `Path` takes as long as to write one.
# ruff: noqa: PTH103, PTH118, PTH120, PTH123
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from time import sleep
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from cluster.connect import home_path
from models.parameters import InputError
from pipeline.cube.location import Location, draft_name

if TYPE_CHECKING:
    from zarr.storage import LocalStore

PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0, 1.5)  # seconds


def patiently(step: Callable[[], object]) -> None:
    """Windows denies a rename or a delete while a reader or a virus scanner holds the file."""
    for pause in PAUSES:
        with suppress(PermissionError):
            step()
            return
        sleep(pause)
    step()


def _put(files: dict[str, bytes]) -> None:
    """A file is on the disk before it has its name, so a power cut leaves no empty chunk. All are
    written before any is flushed, so that the disk can take them in one go."""
    drafts = {path: os.path.join(os.path.dirname(path), draft_name()) for path in files}
    try:
        for folder in dict.fromkeys(map(os.path.dirname, files)):
            os.makedirs(folder, exist_ok=True)
        for path, data in files.items():
            with open(drafts[path], "wb") as draft_file:
                draft_file.write(data)
                draft_file.flush()
                if len(files) > 1 and hasattr(os, "posix_fadvise"):  # this starts the write
                    os.posix_fadvise(draft_file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        for draft in drafts.values():
            with open(draft, "r+b", buffering=0) as file:
                os.fsync(file.fileno())
        for path in files:
            patiently(partial(os.replace, drafts[path], path))
            del drafts[path]
    finally:
        for draft in drafts.values():
            Path(draft).unlink(missing_ok=True)


class Folder(Location):
    def __init__(self, path: str) -> None:
        self.path = path
        self.folder = Path(os.path.realpath(home_path(path)))

    @property
    def store(self) -> "LocalStore":
        from zarr.storage import LocalStore

        return LocalStore(self.folder)

    def names(self) -> list[str]:
        try:
            entries = list(self.folder.iterdir())
        except FileNotFoundError:
            return []
        except OSError as error:
            raise self.unwritable(error) from None
        return [entry.name for entry in entries if entry.suffix != ".partial"]

    def files(self) -> list[str]:
        found = []
        for top, folders, names in os.walk(self.folder, followlinks=True):
            parts = Path(top).relative_to(self.folder).parts
            found += ["/".join([*parts, name]) for name in names]
            if len(parts) == 2:
                folders.clear()
        return found

    def read_all(self, names: Sequence[str], size: int | None = None) -> list[bytes | None]:
        return [self._read(name, size) for name in names]

    def _read(self, name: str, size: int | None) -> bytes | None:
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
            _put({os.path.join(self.folder, name): data for name, data in files.items()})
        except OSError as error:
            raise self.failure(error) from None

    def remove(self, names: Sequence[str]) -> None:
        """A folder that this leaves empty goes too."""
        try:
            for name in names:
                patiently(partial((self.folder / name).unlink, missing_ok=True))
        except OSError as error:
            raise self.failure(error) from None
        for folder in sorted({name.rpartition("/")[0] for name in names} - {""}, reverse=True):
            with suppress(OSError):
                (self.folder / folder).rmdir()

    def check_writable(self) -> None:
        """The lock and the report lie beside the cube, so its parent must take a file too."""
        try:
            nearest = next(folder for folder in self.folder.parents if folder.exists())
            for folder in filter(Path.exists, (nearest, self.folder)):
                TemporaryFile(dir=folder).close()
            if sys.platform != "win32":
                longest = max(len(os.fsencode(name)) for name in self._lock.parts)
                if longest > os.pathconf(nearest, "PC_NAME_MAX"):
                    raise OSError("File name too long")
        except OSError as error:
            raise self.unwritable(error) from None

    @property
    def _lock(self) -> Path:
        return self.folder.with_name(f".{self.folder.name}.lock")

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """The lock is the operating system's, so it ends with its process, however that ends."""
        lock = FileLock(self._lock)
        self.check_writable()
        try:
            self.folder.parent.mkdir(parents=True, exist_ok=True)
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
