"""A user's file, out of its gzip or zip. Its kind is told by its content, never by its name."""

import gzip
import hashlib
import io
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, NamedTuple, cast

from cluster.connect import home_path
from models.parameters import InputError
from pipeline.source import prefixed
from pipeline.tables.phrases import first_few

MAX_WHOLE_BYTES = 500_000_000  # of what is held in memory at once
_MAGIC = {b"PAR1": "parquet", b"PK\x03\x04": "workbook", b"\xd0\xcf\x11\xe0": "workbook"}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".xlsb", ".ods", ".parquet")
_NOTES = ("readme", "read_me", "licen", "notes")


class UnreadableError(InputError):
    """A fault of the file as a whole. Its message completes "FILE cannot be read: …"."""


class Content(NamedTuple):
    stream: IO[bytes]  # at its start
    kind: str  # text, workbook or parquet


def about_file(key: str, path: str, error: InputError) -> InputError:
    """Other errors of a reader complete "KEY=FILE …"."""
    lead = " cannot be read: " if isinstance(error, UnreadableError) else " "
    return prefixed(f"{key}={path}{lead}", error)


def limit(count: int, most: int, what: str) -> None:
    if count > most:
        raise UnreadableError(
            f"it has more than {most:,} {what}. Save only the part that you need."
        )


def whole(stream: IO[bytes]) -> bytes:
    content = stream.read(MAX_WHOLE_BYTES + 1)
    limit(len(content), MAX_WHOLE_BYTES, "bytes when unpacked")
    return content


def version_of(path: str) -> object:
    """What changes when the file does."""
    try:
        status = home_path(path).stat()
    except (OSError, ValueError):
        return None  # `opened` says why
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def checksum(path: str) -> str:
    with home_path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def opened(path: str, most_bytes: int) -> Iterator[Content]:
    """Faults of the file, also those met while it is read, leave as `UnreadableError`."""
    try:
        with ExitStack() as stack:
            file = home_path(path)
            if not file.is_file():
                raise UnreadableError(
                    f"{'it is a folder' if file.is_dir() else 'there is no such file'}. Give the "
                    "path of a CSV, Excel or Parquet file on this machine."
                )
            limit(file.stat().st_size, most_bytes, "bytes")
            yield _content(stack.enter_context(file.open("rb")), most_bytes, stack)
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise UnreadableError("it is damaged. Download it again.") from error
    except OSError as error:
        raise UnreadableError(f"{error.strerror or error}.") from error
    except MemoryError:
        raise UnreadableError(
            "this machine has too little memory for it. Save only the part that you need."
        ) from None


@contextmanager
def library_errors() -> Iterator[None]:
    """Each library has its own errors for a broken file."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise UnreadableError(
            f"it is damaged, or has a password ({error}). Save it again as .xlsx or CSV."
        ) from error


def _magic(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    start = stream.read(4)
    stream.seek(0)
    return start


def _content(file: IO[bytes], most_bytes: int, stack: ExitStack) -> Content:
    stream = file
    if _magic(file).startswith(b"\x1f\x8b"):
        stream = cast(IO[bytes], gzip.GzipFile(fileobj=file))
    elif _magic(file) == b"PK\x03\x04":
        with library_errors():
            archive = stack.enter_context(zipfile.ZipFile(file))
            if not _WORKBOOK_PARTS & set(archive.namelist()):
                member = _table_in(archive)
                limit(member.file_size, most_bytes, "bytes when unpacked")
                stream = stack.enter_context(archive.open(member))
    kind = _MAGIC.get(_magic(stream), "text")
    if kind != "text" and stream is not file:  # these are read out of order
        stream = io.BytesIO(whole(stream))
    return Content(stream, kind)


def _table_in(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    names = {m: Path(m.filename).name.lower() for m in archive.infolist() if not m.is_dir()}
    shown = [member for member, name in names.items() if not name.startswith(".")]
    tables = (
        [member for member in shown if names[member].endswith(_TABLES[:2])]
        or [member for member in shown if names[member].endswith(_TABLES)]
        or [m for m in shown if not names[m].startswith(_NOTES) and not names[m].endswith(".pdf")]
    )
    if len(tables) != 1:
        listed = first_few(member.filename for member in shown) or "nothing"
        raise UnreadableError(
            f"it is a zip archive of {listed}. Unpack it, and give the table that you mean."
        )
    return tables[0]
