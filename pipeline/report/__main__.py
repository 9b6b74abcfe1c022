"""`python -m pipeline.report CUBE`."""

import sys
from argparse import ArgumentParser

from pipeline.config.as_typed import unquoted
from pipeline.process import exit_status


def _report() -> bool:
    parser = ArgumentParser(
        prog="python -m pipeline.report",
        description="Write a cube's report beside it, as one HTML file that needs no network.",
    )
    parser.add_argument("cube", metavar="CUBE", help="such as outputs/premium_grid.zarr")
    path = parser.parse_args(unquoted(sys.argv[1:])).cube

    from pipeline.cube.view import open_view
    from pipeline.report.file import ReportFile

    cube = open_view(path)
    for caution in cube.cautions:
        print(f"Warning: {caution}")
    print(f"Report: {ReportFile(path).write(cube)}")
    return True


if __name__ == "__main__":
    sys.exit(exit_status(_report))
