"""`reficube export CUBE FILE`."""

import sys
from argparse import ArgumentParser
from collections.abc import Sequence

from pipeline.config.as_typed import unquoted
from pipeline.process import exit_status


def command(words: Sequence[str]) -> bool:
    parser = ArgumentParser(
        prog="reficube export",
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
    given = parser.parse_args(unquoted(words))

    from pipeline.export.file import export

    lines = export(
        given.cube, given.file, given.over, given.overwrite, lambda text: print(f"Warning: {text}")
    )
    print("\n".join(lines))
    return True


def _export() -> bool:
    return command(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(exit_status(_export, is_last=True))
