"""`reficube compare OLD NEW`."""

import sys
from argparse import ArgumentParser
from collections.abc import Sequence

from pipeline.config.as_typed import unquoted
from pipeline.process import exit_status


def command(words: Sequence[str]) -> bool:
    parser = ArgumentParser(
        prog="reficube compare",
        description="Say which inputs differ between two cubes of one study, and how each result "
        "moved. For study=portfolio, split the change in value by its causes.",
    )
    parser.add_argument("old", metavar="OLD", help="such as outputs/november.zarr")
    parser.add_argument("new", metavar="NEW", help="such as outputs/december.zarr")
    given = parser.parse_args(unquoted(words))

    from pipeline.compare.comparison import compare

    print(compare(given.old, given.new))
    return True


if __name__ == "__main__":
    sys.exit(exit_status(lambda: command(sys.argv[1:])))
