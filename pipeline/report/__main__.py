"""`reficube report CUBE [KEY=VALUE ...]`."""

import sys
from argparse import ArgumentParser
from collections.abc import Sequence

from pipeline.config.as_typed import unquoted
from pipeline.process import exit_status


def command(words: Sequence[str]) -> bool:
    parser = ArgumentParser(
        prog="reficube report",
        description="Write a cube's report beside it, as one HTML file that needs no network.",
    )
    parser.add_argument("cube", metavar="CUBE", help="such as outputs/premium_grid.zarr")
    parser.add_argument(
        "lead",
        metavar="KEY=VALUE",
        nargs="*",
        default=[],
        help="a label of the cell to lead with, such as rates.theta=2%%",
    )
    given = parser.parse_args(unquoted(words))
    for word in given.lead:
        if "=" not in word:
            parser.error(f"'{word}' is not KEY=VALUE. The report is written beside its cube.")

    from pipeline.cube.view import open_view
    from pipeline.report.file import ReportFile

    cube = open_view(given.cube).led_by(word.split("=", 1) for word in given.lead)
    for caution in cube.cautions:
        print(f"Warning: {caution}")
    print(f"Report: {ReportFile(given.cube).write(cube)}")
    return True


def _report() -> bool:
    return command(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(exit_status(_report, is_last=True))
