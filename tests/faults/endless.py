"""A program whose work never ends: `python endless.py PLACE WORDS...` runs the command.

PLACE names the function that is replaced by a kernel which runs for years. The file `busy` appears
just before it starts. Local workers import this file too, and so get the same replacement.
"""

import sys
from pathlib import Path
from unittest.mock import patch

from models.numerics.jit import lean


@lean
def spin(steps):
    x = 0.3
    for _ in range(steps):
        x = 3.9 * x * (1 - x)
    return x


def endless(*_):
    spin(1)  # compiles
    Path("busy").touch()
    spin(2**62)


if __name__ in ("__main__", "__mp_main__"):
    patch(sys.argv[1], endless).start()
if __name__ == "__main__":
    from pipeline.cli import main

    sys.exit(main(sys.argv[2:]))
