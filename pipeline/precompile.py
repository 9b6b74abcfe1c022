"""`python -m pipeline.precompile`: compile the main job's kernels into the installed package.

An install does this by itself, so that the first run is as quick as any other. It needs NumPy and
numba alone. The machine code serves the same processor, Python and numba, and is otherwise ignored.
"""

import gc
import os
import shutil
import sys
from compileall import compile_dir
from itertools import pairwise, product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args

from pipeline.installation import ROOT


def price() -> None:
    """Cells like those of `premium_grid`, and one alone; each whole, and in two parts."""
    from models.borrower.behaviour import Behaviour
    from models.contract import Fees, Mortgage
    from models.contract.amortisation import MortgageType
    from models.premium.case import PremiumCase
    from models.premium.monte_carlo import simulate, summarise

    shifts = (0.0, 0.0025, 0.005, 0.0075, 0.01)
    grid = [
        PremiumCase(
            mortgage=Mortgage(kind),
            fees=Fees(penalty=penalty),
            behaviour=Behaviour(bias=bias, spread=spread),
        )
        for kind, penalty, bias, spread in product(
            get_args(MortgageType), (0.0, 0.01), shifts, shifts
        )
    ]
    for cases in (grid, [PremiumCase()]):
        paths = cases[0].simulation.paths
        for cuts in ((0, paths), (0, paths // 2, paths)):
            summarise(cases, [simulate(cases, start, stop) for start, stop in pairwise(cuts)])


def main() -> None:
    gc.set_threshold(1_000_000)  # collecting would take a tenth of the compiler's time
    with TemporaryDirectory() as scratch:
        os.environ["NUMBA_CACHE_DIR"] = scratch  # which numba reads as it is imported
        from models.numerics.jit import INSTALLED

        shutil.rmtree(INSTALLED, ignore_errors=True)
        try:
            INSTALLED.mkdir()
        except OSError as error:
            sys.exit(f"Error: {INSTALLED} cannot be written: {error.strerror}")
        price()
        for file in Path(scratch).rglob("*.nbc"):
            shutil.copyfile(file, INSTALLED / file.name)
    for package in ("cluster", "models", "pipeline"):  # pip does not, for an editable install
        compile_dir(ROOT / package, quiet=2)


if __name__ == "__main__":
    main()
