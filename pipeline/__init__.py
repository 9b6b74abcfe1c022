"""Config to cube. The public interface is `run`, the command line and the cube itself."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from distributed import Client
    from xarray import Dataset

__all__ = ["run"]


def run(overrides: Sequence[str] = (), client: "Client | None" = None) -> "Dataset":
    """Run a job, given as on the command line, and return its cube.

    The work goes to `client`, which stays open; or to the cluster that `cluster=` names; or else
    to threads. Bad input raises `models.parameters.InputError`, which is a `ValueError`. A dry run
    returns the cube's coordinates alone.
    """
    from pipeline.installation import check_packages

    check_packages()
    from pipeline.execution.script import run_job

    return run_job(overrides, client)
