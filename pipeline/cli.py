"""The entry point of `reficube`."""

import sys
from collections.abc import Sequence
from importlib import import_module

from pipeline.installation import COMMANDS
from pipeline.process import exit_status


def main(words: Sequence[str] | None = None) -> int:
    given = sys.argv[1:] if words is None else words

    def run() -> bool:
        if given and given[0] in COMMANDS:
            return import_module(f"pipeline.{given[0]}.__main__").command(given[1:])
        from pipeline.terminal.command import command

        return command(given)

    return exit_status(run, is_last=words is None)
