"""The entry point of `reficube`."""

import sys
from collections.abc import Sequence

from pipeline.process import exit_status


def main(words: Sequence[str] | None = None) -> int:
    def run() -> bool:
        from pipeline.terminal.command import command

        return command(sys.argv[1:] if words is None else words)

    return exit_status(run, is_last=words is None)
