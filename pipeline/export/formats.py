"""The three kinds of file. In none does a user's text become a formula."""

import json
import re
import sys
from collections.abc import Callable, Iterable
from datetime import date
from pathlib import Path
from typing import Any

import pandas

from cluster.connect import home_path
from models.parameters import InputError
from pipeline import studies
from pipeline.cube.folder import patiently
from pipeline.cube.location import draft_name
from pipeline.cube.view import Field, View
from pipeline.export.table import study_tables

EXCEL_ROWS = 1_048_575  # under the header
_RECORD = ("study", "software_version", "config", "checksums", "complete")
_FORMULA = re.compile(r"[\t\r]|\s*[-+=@＝＋－＠]")


class Target:
    """A file that may be written. It appears whole or not at all."""

    def __init__(self, name: str, overwrite: bool) -> None:
        self.name, self.path = name, home_path(name)
        ending = self.path.suffix.lower()
        if ending not in (*_WRITERS, ".nc") or "://" in name:
            raise InputError(
                f"{name} is not valid: it takes a local file that ends in .csv, .xlsx or .parquet; "
                "or in .nc, for the whole cube."
            )
        if self.path.exists() and not overwrite:
            raise InputError(f"{name} exists. Choose another name, or add --overwrite")
        self.ending, self.is_table = ending, ending in _WRITERS
        self.has_sheets = ending == ".xlsx"
        self.most_rows = EXCEL_ROWS if self.has_sheets else sys.maxsize

    def write(self, table: pandas.DataFrame, cube: View) -> None:
        self.put(lambda draft: _WRITERS[self.ending](draft, table, cube))

    def put(self, fill: Callable[[Path], None]) -> None:
        draft = self.path.with_name(draft_name())
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            draft.touch()
        except OSError as error:
            raise InputError(f"{self.name} cannot be written: {error.strerror}.") from None
        try:
            fill(draft)
            patiently(lambda: draft.replace(self.path))
        except OSError as error:
            raise OSError(f"{self.name} cannot be written: {error.strerror or error}.") from None
        finally:
            draft.unlink(missing_ok=True)


def _csv(path: Path, table: pandas.DataFrame, cube: View) -> None:
    """CSV has no types, so text that a spreadsheet would compute gets an apostrophe in front."""
    table, ascii_only = table.copy(deep=False), True
    for name in table.columns:
        if cube.fields[name].array.dtype.kind == "U":
            texts = cube.fields[name].values.tolist()
            table[name] = table[name].map({t: f"'{t}" if _FORMULA.match(t) else t for t in texts})
            ascii_only &= all(text.isascii() for text in texts)
    # Excel reads accents only after a byte-order mark.
    encoding = "utf-8" if ascii_only else "utf-8-sig"
    table.to_csv(path, index=False, encoding=encoding, lineterminator="\r\n")


def _excel(path: Path, table: pandas.DataFrame, cube: View) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    workbook = Workbook(write_only=True)

    def add(
        title: str,
        header: list[str],
        rows: Iterable[Iterable[Any]],
        width: int,
        formats: Iterable[str] = (),
    ) -> None:
        sheet = workbook.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, name in enumerate(header, 1):
            sheet.column_dimensions[get_column_letter(number)].width = max(width, len(name) + 2)

        def cell(value: Any, number_format: str) -> Any:
            if isinstance(value, date) and value.year < 1900:  # Excel has no such date
                value = value.isoformat()
            if value != value:
                return None
            if not isinstance(value, str):
                return formatted(value, number_format) if number_format else value
            text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
            text.data_type = "s"  # or else openpyxl takes "=1+1" as a formula
            return text

        def formatted(value: Any, number_format: str) -> Any:
            number = WriteOnlyCell(sheet, value)
            number.number_format = number_format
            return number

        sheet.append(header)
        formats = [*formats] or [""] * len(header)
        for row in rows:
            sheet.append(list(map(cell, row, formats)))

    def add_table(title: str, own: pandas.DataFrame) -> None:
        formats = [_number_format(cube.fields[name], own[name]) for name in own.columns]
        add(title, list(own.columns), own.itertuples(index=False), 16, formats)

    add_table("results", table)
    columns, own_tables = _columns(table, cube), study_tables(cube, EXCEL_ROWS)
    for title, own in own_tables.items():
        add_table(title, own)
        columns |= _columns(own, cube)
    if own_tables and cube.left_out is not None:
        header = ["reason", "loans", "balance", "examples"]
        add("Left out", header, cube.left_out, 30, ["", "#,##0", "#,##0.00", ""])
    if own_tables and cube.dates:
        dates = [(file, date) for file, own in cube.dates.items() for date in own]
        add("Dates", ["file", "date"], dates, 14)
    if defaults := cube.attrs.get("example_defaults"):
        add("example defaults", ["key", "value", "meaning"], defaults, 30)
    if cube.attrs["warnings"]:
        add("warnings", ["warning"], ([text] for text in cube.attrs["warnings"]), 120)
    described = [(name, *about.values()) for name, about in columns.items()]
    add("columns", ["column", "meaning", "units", "note"], described, 40)
    held = [(f.name, f.values.item(), f.meaning) for f in _held(cube)]
    names = "study", "software_version", "run_date", "complete"
    made = [(name, cube.attrs[name]) for name in names if name in cube.attrs]
    add("assumptions", ["key", "value", "meaning"], made + held, 30)
    workbook.save(path)


def _number_format(field: Field, values: pandas.Series) -> str:
    """How Excel shows a column. The values stay plain decimals, and it has no basis points."""
    if values.dtype.kind not in "fi":
        return ""
    if field.attrs["units"] == "currency":  # a single loan has a balance of 1
        return "#,##0.00" if values.abs().max() >= 100 else "0.000000"
    if field.scale != 1:
        return "0.00##%" if field.is_coordinate else "0.0000%"
    is_whole = (values.dropna() % 1 == 0).all()
    return "" if field.is_coordinate else "#,##0" if is_whole else "#,##0.0000"


def _parquet(path: Path, table: pandas.DataFrame, cube: View) -> None:
    from pyarrow import Table, parquet

    record = {name: cube.attrs[name] for name in _RECORD} | {"columns": _columns(table, cube)}
    arrow = Table.from_pandas(table, preserve_index=False)
    parquet.write_table(arrow.replace_schema_metadata({"reficube": json.dumps(record)}), path)


def _columns(table: pandas.DataFrame, cube: View) -> dict[str, dict[str, str]]:
    fields = (cube.fields[name] for name in table.columns)
    readings = studies.load(cube.attrs["study"]).readings
    return {
        field.name: {
            "meaning": field.meaning,
            "units": "date" if "calendar" in field.attrs else field.attrs["units"],
            "note": readings.get(field.name, ""),
        }
        for field in fields
    }


def _held(cube: View) -> list[Field]:
    """The parameters that have one value in the whole cube."""
    fields = (cube.fields[name] for name in sorted(cube.fields))
    return [field for field in fields if not field.dims and field.is_coordinate]


_WRITERS: dict[str, Callable[[Path, pandas.DataFrame, View], None]] = {
    ".csv": _csv,
    ".xlsx": _excel,
    ".parquet": _parquet,
}
