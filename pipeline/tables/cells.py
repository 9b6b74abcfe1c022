"""A user's file as rows of cells. Its kind is told by its content, never by its name."""

import gc
import hashlib
import io
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from cluster.connect import home_path
from models.parameters import InputError
from pipeline.tables import delimited

MAX_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 100_000_000


class Percent(float):
    """A number that a spreadsheet shows with a % sign: `Percent(0.035)` is 3.5%."""


Cell = str | float | date  # an empty cell is ""


@dataclass(frozen=True)
class Sheet:
    name: str  # empty, except in a workbook
    rows: list[list[Cell]]  # without empty rows, and without empty cells at a row's end
    numbers: list[int]  # of each row in the file, from 1
    separator: str = ""  # of a text file

    def column(self, index: int, rows: Iterable[int]) -> list[Cell]:
        """The cells of one column at these positions in `rows`; empty where a row is short."""
        return [row[index] if index < len(row := self.rows[i]) else "" for i in rows]


@dataclass(frozen=True)
class Cells:
    sheets: tuple[Sheet, ...]  # at least one, and none is empty
    checksum: str  # SHA-256 of the file's bytes


def read_cells(path: str, key: str) -> Cells:
    """Read a CSV, TSV, Excel or Parquet file. An error names `key`, such as `book.path`."""
    try:
        content = _content(home_path(path))
        with _no_collection():
            sheets = tuple(sheet for sheet in _sheets(content) if sheet.rows)
        if not sheets:
            raise InputError("the file is empty.")
    except OSError as error:
        raise InputError(f"{key}={path} cannot be read: {error.strerror or error}.") from error
    except InputError as error:
        raise InputError(f"{key}={path} cannot be read: {error}") from error
    return Cells(sheets, hashlib.sha256(content).hexdigest())


def _content(file: Path) -> bytes:
    if not file.is_file():
        what = "it is a folder" if file.is_dir() else "there is no such file"
        raise InputError(f"{what}. Give the path of a CSV, Excel or Parquet file on this machine.")
    _limit(file.stat().st_size, MAX_BYTES, "bytes")
    return file.read_bytes()


def _limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"it has more than {limit:,} {what}. Save only the part that you need.")


@contextmanager
def _no_collection() -> Iterator[None]:
    """The collector would walk all earlier rows again and again, and rows hold no cycles."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _sheets(content: bytes) -> list[Sheet]:
    if content.startswith(b"\x1f\x8b"):
        return [_text(_gunzip(content))]
    binary = {b"PAR1": _parquet, b"PK\x03\x04": _archive, b"\xd0\xcf\x11\xe0": _other_workbook}
    if content[:4] not in binary:
        return [_text(content)]
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            return binary[content[:4]](content)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has its own errors for a broken file
        raise InputError(
            f"it is damaged, or has a password ({error}). Save it again as .xlsx or CSV."
        ) from error


def _text(content: bytes) -> Sheet:
    _limit(max(content.count(b"\n"), content.count(b"\r")), MAX_ROWS, "rows")
    text, separator, first = delimited.dialect(delimited.decode(content))
    _limit(text.count(separator), MAX_CELLS, "cells")
    return _sheet("", delimited.rows(text, separator, first), separator)


def _sheet(name: str, numbered: Iterable[tuple[int, list[Any]]], separator: str = "") -> Sheet:
    sheet, cells = Sheet(name, [], [], separator), 0
    for number, row in numbered:
        cells += len(row)
        _limit(number, MAX_ROWS, "rows")
        _limit(cells, MAX_CELLS, "cells")
        while row and row[-1] == "":
            row.pop()
        if row:
            sheet.rows.append(row)
            sheet.numbers.append(number)
    return sheet


def _gunzip(content: bytes) -> bytes:
    import gzip

    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    except (EOFError, zlib.error) as error:
        raise InputError("it is damaged. Download it again.") from error
    _limit(len(unpacked), MAX_BYTES, "bytes when unpacked")
    return unpacked


def _archive(content: bytes) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        _limit(size, MAX_UNPACKED_BYTES, "bytes when unpacked")
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            return _xlsx(content)
        if "xl/workbook.bin" in names or "content.xml" in names:
            return _other_workbook(content)
        shown = [name for name in names if not Path(name).name.startswith(".")]
        tables = [name for name in shown if name.lower().endswith((".csv", ".tsv"))]
        if len(tables) != 1:
            raise InputError("it is a zip archive. Unpack it, and give the table inside.")
        _limit(size, MAX_BYTES, "bytes when unpacked")
        return [_text(archive.read(tables[0]))]


def _xlsx(content: bytes) -> list[Sheet]:
    """openpyxl is slower than calamine, but only it tells 3.5% from 0.035."""
    import openpyxl

    def value(cell: Any) -> Cell:
        if type(cell.value) in (int, float):
            shown = cell.number_format or ""
            # A quoted or escaped sign is only a label: Excel does not scale the number.
            if '%"' in shown or "\\%" in shown:
                return Percent(cell.value / 100)
            return Percent(cell.value) if "%" in shown.replace("_%", "") else cell.value
        return _native(cell.value)

    workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets = []
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # some programs state a wrong size
        rows = ([value(cell) for cell in row] for row in sheet.iter_rows())
        sheets.append(_sheet(sheet.title, enumerate(rows, 1)))
    workbook.close()
    return sheets


def _other_workbook(content: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = []
    for name in workbook.sheet_names:
        rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        sheets.append(_sheet(name, enumerate(([_native(c) for c in row] for row in rows), 1)))
    return sheets


def _parquet(content: bytes) -> list[Sheet]:
    try:
        from pyarrow import BufferReader, parquet
    except ImportError as error:
        raise InputError(
            'Parquet needs an extra: run pip install ".[parquet]" in the clone.'
        ) from error

    file = parquet.ParquetFile(BufferReader(content))
    about = file.metadata
    _limit(about.num_rows, MAX_ROWS, "rows")
    _limit(about.num_rows * about.num_columns, MAX_CELLS, "cells")
    size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    _limit(size, MAX_UNPACKED_BYTES, "bytes when unpacked")

    def rows() -> Iterator[list[Cell]]:
        yield [_native(name) for name in file.schema_arrow.names]
        for batch in file.iter_batches(use_threads=False):
            columns = [map(_native, column.to_pylist()) for column in batch.columns]
            yield from map(list, zip(*columns, strict=True))

    return [_sheet("", enumerate(rows(), 1))]


def _native(value: Any) -> Cell:
    if value is None or value != value:
        return ""
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    return value if type(value) in (int, float, date) else str(value).strip()
