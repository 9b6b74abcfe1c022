"""Progress: a bar on a terminal, plain lines in a pipe."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic

from pipeline.execution.fan_out import Advance
from pipeline.printable import unguarded_stdout


@contextmanager
def progress(done: int, total: int, verb: str = "Resuming") -> Iterator[Advance]:
    cells = f"{total:,} cell{'s' * (total > 1)}"
    if done == total:
        print(f"The cube is already complete ({cells}).")
        yield lambda _: None
        return
    print(f"{verb}: {done:,} of {cells} are done." if done else f"Computing {cells}.")
    start = monotonic()
    with (_bar if sys.stdout.isatty() else _lines)(done, total) as advance:
        yield advance
    print(f"Finished in {monotonic() - start:.1f} s.")


@contextmanager
def _bar(done: int, total: int) -> Iterator[Advance]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        "elapsed,",
        progress.TimeRemainingColumn(),
        "left",
    )
    screen = Console(file=unguarded_stdout())
    with progress.Progress(
        *columns, console=screen, transient=True, speed_estimate_period=600
    ) as bar:
        task = bar.add_task("", total=total, completed=done)
        bar.advance(task, 0)  # the first sample, so that one tile gives an estimate
        yield lambda cells: bar.advance(task, cells)


@contextmanager
def _lines(done: int, total: int) -> Iterator[Advance]:
    """A line for each tenth of the job, and at least one a minute while tiles finish."""
    start = said = monotonic()
    now = float(done)

    def advance(cells: float) -> None:
        nonlocal now, said
        before, now = now, now + cells
        if (
            int(10 * now / total + 1e-9) > int(10 * before / total + 1e-9)
            or monotonic() > said + 60
        ):
            said = monotonic()
            left = timedelta(seconds=round((said - start) * (total - now) / (now - done)))
            print(f"{now / total:5.0%} done, {left} left")

    yield advance
