"""A user's file as rows of cells, all held at once."""

import gc
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache, lru_cache
from itertools import zip_longest
from typing import IO, Any

from pipeline.tables import delimited
from pipeline.tables.packing import (
    MAX_WHOLE_BYTES,
    Content,
    UnreadableError,
    about_file,
    checksum,
    library_errors,
    limit,
    opened,
    version_of,
    whole,
)

MAX_UNPACKED_BYTES = 2_000_000_000  # of a workbook or a Parquet file
MAX_ROWS = 5_000_000
MAX_CELLS = 20_000_000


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

    def turned(self, top: int = 0) -> "Sheet":
        """With its columns as rows, from the row at `top` on."""
        rows = [list(cells) for cells in zip_longest(*self.rows[top:], fillvalue="")]
        return Sheet(self.name, rows, list(range(1, len(rows) + 1)))


@dataclass(frozen=True, eq=False)
class Cells:
    sheets: tuple[Sheet, ...]  # at least one, and none is empty
    checksum: str  # SHA-256 of the file's bytes


def text(cell: Cell) -> str:
    """A spreadsheet keeps the id 1001 as 1001.0."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def read_cells(path: str, key: str) -> Cells:
    """Read a CSV, TSV, Excel or Parquet file. An error names `key`, such as `history.path`.

    The last file is remembered until it changes, since a sweep asks for it again and again.
    """
    try:
        return remembered(path, version_of(path))
    except UnreadableError as error:
        raise about_file(key, path, error) from error


@lru_cache(maxsize=1)
def remembered(path: str, version: object) -> Cells:
    with opened(path, MAX_WHOLE_BYTES) as content:
        return Cells(sheets_of(content), checksum(path))


def sheets_of(content: Content) -> tuple[Sheet, ...]:
    with _no_collection():
        if content.kind == "text":
            sheets = [_text(whole(content.stream))]
        else:
            with library_errors():
                sheets = (_parquet if content.kind == "parquet" else _workbook)(content.stream)
    if not any(sheet.rows for sheet in sheets):
        raise UnreadableError("the file is empty.")
    return tuple(sheet for sheet in sheets if sheet.rows)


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


def _text(content: bytes) -> Sheet:
    lines = max(content.count(b"\n"), content.count(b"\r"))
    limit(lines, MAX_ROWS, "rows")
    decoded, separator, first = delimited.dialect(delimited.decode(content))
    if separator != " ":  # which may also pad
        limit(decoded.count(separator) + lines, MAX_CELLS, "cells")
    return sheet_of("", delimited.rows(decoded, separator, first), separator)


def sheet_of(name: str, numbered: Iterable[tuple[int, list[Any]]], separator: str = "") -> Sheet:
    sheet, cells = Sheet(name, [], [], separator), 0
    for number, row in numbered:
        while row and row[-1] == "":
            row.pop()
        cells += len(row)
        limit(number, MAX_ROWS, "rows")
        limit(cells, MAX_CELLS, "cells")
        if row:
            sheet.rows.append(row)
            sheet.numbers.append(number)
    return sheet


def _workbook(stream: IO[bytes]) -> list[Sheet]:
    content = whole(stream)
    if not content.startswith(b"PK"):
        return _other_workbook(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limit(size, MAX_UNPACKED_BYTES, "bytes when unpacked")
        if "xl/workbook.xml" not in archive.namelist():
            return _other_workbook(content)
        if size > 15 * MAX_CELLS:  # counting takes seconds, where reading takes minutes
            limit(sum(_closed_cells(archive, n) for n in archive.namelist()), MAX_CELLS, "cells")
    return _xlsx(content)


def _closed_cells(archive: zipfile.ZipFile, name: str) -> int:
    with archive.open(name) as member:
        return sum(piece.count(b"</c>") for piece in iter(lambda: member.read(2**22), b""))


@cache
def _percent_scale(number_format: str) -> float | None:
    """What divides a cell with this format to give a share; `None` if it shows no % or bp.

    A quoted or escaped sign is only a label: Excel does not scale the number.

    >>> [_percent_scale(shown) for shown in ('0.00%" p.a."', '0.00"%"', "0.00_%")]
    [1, 100, None]
    """
    shown = re.sub(r'("[^"]*"|\\.)|[_*].|\[[^]]*\]', r"\1", number_format)
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown):
        return 1
    return 100 if "%" in shown else 10_000 if "bp" in shown.replace("\\", "").lower() else None


def _xlsx(content: bytes) -> list[Sheet]:
    """openpyxl is slower than calamine, but only it tells 3.5% from 0.035."""
    import openpyxl

    def value(cell: Any) -> Cell:
        if type(cell.value) in (int, float) and (scale := _percent_scale(cell.number_format or "")):
            return Percent(cell.value / scale)
        return native(cell.value)

    workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets = []
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # some programs state a wrong size
        rows = ([value(cell) for cell in row] for row in sheet.iter_rows())
        sheets.append(sheet_of(sheet.title, enumerate(rows, 1)))
    workbook.close()
    return sheets


def _other_workbook(content: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = []
    for name in workbook.sheet_names:
        rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        sheets.append(sheet_of(name, enumerate(([native(c) for c in row] for row in rows), 1)))
    return sheets


def _parquet(stream: IO[bytes]) -> list[Sheet]:
    from pyarrow import parquet

    file = parquet.ParquetFile(stream)
    about = file.metadata
    limit(about.num_rows, MAX_ROWS, "rows")
    limit(about.num_rows * about.num_columns, MAX_CELLS, "cells")
    size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    limit(size, MAX_UNPACKED_BYTES, "bytes when unpacked")
    return [parquet_sheet(file.schema_arrow.names, file.iter_batches(use_threads=False))]


def parquet_sheet(names: list[str], batches: Iterable[Any]) -> Sheet:
    """The names are row 1."""

    def rows() -> Iterator[list[Cell]]:
        yield [native(name) for name in names]
        for batch in batches:
            columns = [map(native, column.to_pylist()) for column in batch.columns]
            yield from map(list, zip(*columns, strict=True))

    return sheet_of("", enumerate(rows(), 1))


def native(value: Any) -> Cell:
    if value is None or value != value:
        return ""
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    return value if type(value) in (int, float, date) else str(value).strip()
