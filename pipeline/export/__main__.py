"""`python -m pipeline.export CUBE FILE`."""

import sys
from argparse import ArgumentParser

from pipeline.config.as_typed import unquoted
from pipeline.process import exit_status


def _export() -> bool:
    parser = ArgumentParser(
        prog="python -m pipeline.export",
        description="Write a cube as a table, a row for each cell and a column for each result.",
    )
    parser.add_argument("cube", metavar="CUBE", help="such as outputs/premium_grid.zarr")
    parser.add_argument(
        "file", metavar="FILE", help="ends in .csv, .xlsx or .parquet; or .nc for the whole cube"
    )
    parser.add_argument(
        "--over",
        nargs="*",
        metavar="DIM",
        help="the study's own dimensions that the rows run over too, such as month; or none",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE")
    given = parser.parse_args(unquoted(sys.argv[1:]))

    from models.parameters import InputError
    from pipeline.cube.view import open_view
    from pipeline.export.formats import Target
    from pipeline.export.table import left_out, own_dims, tidy
    from pipeline.studies import load

    target, cube = Target(given.file, given.overwrite), open_view(given.cube)
    if cube.unfinished:
        print("Warning: the cube is not complete. See its status.")
    for caution in cube.cautions:
        print(f"Warning: {caution}")
    if not target.is_table:
        from pipeline.export.netcdf import write_netcdf

        if given.over is not None:
            raise InputError("--over is for a table. A .nc file holds the whole cube.")
        target.put(lambda path: write_netcdf(path, cube))
        print(f"netCDF: {given.file}")
        return True
    over = own_dims(cube, given.over)
    table = tidy(cube, over, target.most_rows)
    target.write(table, cube)
    sheets = load(cube.attrs["study"]).tables if target.has_sheets else ()
    if sheets:
        print(f"Further sheets: {', '.join(sheet.title for sheet in sheets)}.")
    elsewhere = {name for sheet in sheets for name in sheet.results}
    for dims, names in left_out(cube, over, elsewhere).items():
        print(f"Not in this table: {', '.join(names)}. Use --over {' '.join(dims)}")
    print(f"Table: {given.file} ({len(table):,} rows, {len(table.columns)} columns)")
    return True


if __name__ == "__main__":
    sys.exit(exit_status(_export))
