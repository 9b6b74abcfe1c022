"""Reading a user's file: ten times the rows, from the path to the checked data."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import paired
from benchmarks.table import Benchmark, Row
from pipeline.source import Source
from pipeline.tables.book import BookFile
from pipeline.tables.history import HistoryFile, forget

ROWS = 100_000


def book(rows: int) -> str:
    size, level, age = np.random.default_rng(1).random((3, rows))
    kinds = ("annuity", "linear", "interest_only")
    return "id,balance,rate,type,months_left\n" + "".join(
        f"L{i},{5e4 + 5e5 * size[i]:.2f},{2 + 3 * level[i]:.2f}%,{kinds[i % 3]},"
        f"{360 - int(240 * age[i])}\n"
        for i in range(rows)
    )


def history(rows: int) -> str:
    days = np.datetime64("2024-12-31") - np.arange(rows)[::-1]
    rates = np.random.default_rng(1).uniform(2, 8, rows)
    return "date,rate\n" + "".join(f"{d},{r:.3f}\n" for d, r in zip(days, rates, strict=True))


def _read_afresh(source: Source) -> None:
    forget()
    source.read()


def _tenfold(name: str, content: Callable[[int], str], source: Callable[[str], Source]) -> Row:
    with TemporaryDirectory() as folder:
        paths = {rows: Path(folder, f"{rows}.csv") for rows in (ROWS, ROWS // 10)}
        for rows, path in paths.items():
            path.write_text(content(rows))
        whole, tenth = (partial(_read_afresh, source(str(path))) for path in paths.values())
        # Ten small reads take as long as a large one, so slow spells of the machine hit both alike.
        large, small = paired(whole, lambda: [tenth() for _ in range(10)], runs=7)
    measure = f"Reading a {name} of {ROWS:,} rows, against {ROWS // 10:,}"
    return Row(measure, large, small / 10, floor=11, at_most=True)


def reading() -> Iterator[Row]:
    yield _tenfold("book", book, BookFile)
    yield _tenfold("history", history, HistoryFile)


BENCHMARKS: dict[str, Benchmark] = {"files": reading}
