"""A stored cube becomes a file. The command and `reficube.export` both come through here."""

from collections.abc import Callable

from models.parameters import InputError
from pipeline.cube.view import INCOMPLETE, open_view
from pipeline.export.formats import Target
from pipeline.export.table import left_out, own_dims, tidy
from pipeline.studies import load


def export(
    path: str, file: str, over: list[str] | None, overwrite: bool, warn: Callable[[str], None]
) -> list[str]:
    """Returns the lines that say what was written."""
    target, cube = Target(file, overwrite), open_view(path)
    if cube.unfinished:
        warn(INCOMPLETE)
    for caution in cube.cautions:
        warn(caution)
    if not target.is_table:
        from pipeline.export.netcdf import write_netcdf

        if over is not None:
            raise InputError("A .nc file holds the whole cube, and only a table takes --over")
        target.put(lambda path: write_netcdf(path, cube))
        return [f"netCDF: {file}"]
    dims = own_dims(cube, over)
    table = tidy(cube, dims, target.most_rows)
    target.write(table, cube)
    sheets = load(cube.attrs["study"]).tables if target.has_sheets else ()
    lines = [f"Further sheets: {', '.join(sheet.title for sheet in sheets)}."] if sheets else []
    elsewhere = {name for sheet in sheets for name in sheet.results}
    for others, names in left_out(cube, dims, elsewhere).items():
        lines.append(f"Not in this table: {', '.join(names)}. Use --over {' '.join(others)}")
    return [*lines, f"Table: {file} ({len(table):,} rows, {len(table.columns)} columns)"]
