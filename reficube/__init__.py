"""reficube prices the right to refinance a mortgage, over whole grids of scenarios.

Where a function takes a cube, give its path or URL, or the Dataset that `run` or `open` returned.
What the command prints as a warning is a Python warning here.
"""

from reficube import _packages  # noqa: F401

# isort: split
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from models.parameters import InputError
from pipeline.installation import VERSION
from pipeline.printable import printable
from reficube._arguments import in_script_terms, labels_of, overrides_of, path_of

if TYPE_CHECKING:
    from distributed import Client
    from xarray import Dataset

    from pipeline.compare.comparison import Comparison

__all__ = ["InputError", "compare", "export", "open", "report", "run"]
__version__ = VERSION


def run(job: Mapping[str, Any] | Sequence[str] = (), client: "Client | None" = None) -> "Dataset":
    """Run a job, store its cube and its report, and return the cube.

    `job` is a dict of keys and values, or a list of overrides as on the command line. A value is a
    number, a path, a date, or text as it would be typed; a list or an array of them is a sweep.
    The key `sweep` names a sweep file, and `config_dir` the folder of your own.

    >>> cube = reficube.run({"rates.theta": ["2%", "4%"], "simulation.paths": 20_000})
    >>> cube.premium.dims
    ('rates_theta',)

    The work goes to `client`, a Dask client that stays open; or to the cluster that the key
    `cluster` names; or else to threads. With `dry_run`, the cube has its coordinates alone.
    """
    from pipeline.execution.script import run_job

    return run_job([*overrides_of(job)] if isinstance(job, Mapping) else job, client)


def open(path: "str | os.PathLike[str]") -> "Dataset":
    """Open a stored cube, from this release or an earlier one, and verify its checksums.

    >>> reficube.open("outputs/premium_grid.zarr").study
    'premium'
    """
    from pipeline.cube.dataset import dataset_of
    from pipeline.cube.view import INCOMPLETE, open_view

    with in_script_terms():
        stored = open_view(path_of(path))
        if stored.unfinished:
            _warn(INCOMPLETE)
        return dataset_of(stored)


def export(
    cube: "Dataset | str | os.PathLike[str]",
    file: "str | os.PathLike[str]",
    *,
    over: str | Sequence[str] | None = None,
    overwrite: bool = False,
) -> str:
    """Write a cube to a file, and return the file's path.

    A name that ends in `.csv`, `.xlsx` or `.parquet` gives a table with a row for each cell, and
    `.nc` gives the whole cube. `over` names the study's own dimensions that the rows run over too,
    such as `month` or `loan`. A file that is there is replaced only with `overwrite`.

    >>> reficube.export(cube, "by_month.csv", over="month")
    'by_month.csv'
    """
    from pipeline.export.file import export as write

    dims = None if over is None else [over] if isinstance(over, str) else list(over)
    with in_script_terms():
        write(path_of(cube), os.fspath(file), dims, overwrite, lambda text: _warn(text, 2))
    return os.fspath(file)


def report(
    cube: "Dataset | str | os.PathLike[str]", *, lead: Mapping[str, Any] | None = None
) -> str:
    """Write a cube's HTML report beside it, and return the report's path.

    `lead` gives labels of the cell that the report leads with.

    >>> reficube.report("outputs/premium_grid.zarr", lead={"rates.theta": "2%"})
    'outputs/premium_grid.html'
    """
    from pipeline.cube.view import open_view
    from pipeline.report.file import ReportFile

    with in_script_terms():
        path = path_of(cube)
        stored = open_view(path).led_by(labels_of({} if lead is None else lead))
        for caution in stored.cautions:
            _warn(caution)
        return ReportFile(path).write(stored)


def compare(
    old: "Dataset | str | os.PathLike[str]", new: "Dataset | str | os.PathLike[str]"
) -> "Comparison":
    """Say which inputs differ between two cubes, and how each result moved.

    Print the `Comparison` that it returns, or take its tables.

    >>> calmer = {"rates.theta": ["2%", "4%"], "simulation.paths": 20_000, "rates.sigma": "2%"}
    >>> list(reficube.compare(cube, reficube.run(calmer)).inputs.index)
    ['rates.sigma']
    """
    from pipeline.compare.comparison import compare as of_paths

    with in_script_terms():
        return of_paths(path_of(old), path_of(new))


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _warn(sentence: str, depth: int = 0) -> None:
    """At the line that called this package."""
    warnings.warn(printable(sentence), stacklevel=3 + depth)
