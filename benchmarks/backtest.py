"""A backtest of 600 vintages against the sweep `premium_grid`, as whole serial processes.

No two months of the history have the same rate, so no vintage can take another's price.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import medians, product
from benchmarks.table import Benchmark, Row
from models.rates.one_factor import Hybrid
from models.rates.paths import rate_paths

VINTAGES = 600


def vintages() -> Iterator[Row]:
    rates = rate_paths(Hybrid(r0=0.12, theta=0.05), 1, 0, 1, VINTAGES - 1)[:, 0]
    days = (np.datetime64("1970-01") + np.arange(VINTAGES)).astype("datetime64[D]")
    with TemporaryDirectory() as folder:
        path = Path(folder, "history.csv")
        lines = [f"{day},{rate:.8%}" for day, rate in zip(days, rates, strict=True)]
        path.write_text("\n".join(["date,rate", *lines]))
        jobs = (
            lambda: product("study=backtest", f"history.path={path}").seconds,
            lambda: product("+sweep=premium_grid").seconds,
        )
        medians(*jobs, runs=1)  # fills the compile cache
        own, other = medians(*jobs)
    measure = f"A backtest of {VINTAGES} vintages at fair premiums, against `premium_grid`"
    yield Row(measure, own, other, floor=1, at_most=True)


BENCHMARKS: dict[str, Benchmark] = {"backtest": vintages}
