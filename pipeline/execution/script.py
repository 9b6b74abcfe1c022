"""`reficube.run` and `pipeline.run`: the front end for scripts and notebooks."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import TYPE_CHECKING

import xarray

from cluster import connect
from cluster.dask_pool import DaskPool
from cluster.pools import Pool
from cluster.threads import interruptibly
from models.parameters import InputError
from pipeline.config.arguments import parse
from pipeline.config.request import check
from pipeline.cube.dataset import dataset_of
from pipeline.execution import runner
from pipeline.planning.plan import Plan, plan
from pipeline.printable import printable
from pipeline.report.file import ReportFile

if TYPE_CHECKING:
    from distributed import Client


def run_job(overrides: Sequence[str], client: "Client | None") -> xarray.Dataset:
    try:
        return _run(overrides, client)
    except InputError as error:  # which may quote a user's file
        error.args = (printable(str(error)),)
        raise


def _warn(sentence: str, category: type[Warning] = UserWarning, depth: int = 0) -> None:
    """At the line that called `run`."""
    warnings.warn(printable(sentence), category, stacklevel=5 + depth)


def _run(overrides: Sequence[str], client: "Client | None") -> xarray.Dataset:
    if (
        isinstance(overrides, str | Mapping)
        or not isinstance(overrides, Collection)  # checking an iterator would use it up
        or not all(isinstance(word, str) for word in overrides)
    ):
        raise InputError(
            f"{overrides!r} is not a list of overrides. "
            'Example: run(["+sweep=premium_grid", "rates.sigma=3%"])'
        )
    arguments = parse(overrides)
    if arguments.multirun or arguments.show_config or arguments.help or arguments.version:
        raise InputError("This function runs one job, and takes no flag but --config-dir.")
    request = interruptibly(lambda: check(arguments))
    planned = interruptibly(lambda: plan(request.job, request.dry_run))
    if request.dry_run:
        runner.check_paths(request, planned)
        return _outline(planned)

    pool: AbstractContextManager[Pool]
    if client is not None and request.cluster_chosen:
        raise InputError(f"Give a client or cluster={request.cluster.name}, but not both.")
    if client is not None:
        _check_client(client)
        pool = nullcontext(DaskPool(client))
    else:
        pool = runner.pool_of(request) if request.cluster_chosen else connect.threads()
    stored = runner.run(request, planned, pool, partial(_warn, depth=1))
    if request.report:
        ReportFile(request.path).write(stored)

    for sentence in stored.attrs["warnings"]:
        _warn(sentence)
    for cause in stored.attrs["failures"]:
        _warn(f"Cells failed, and hold NaN. {cause}", RuntimeWarning)
    return dataset_of(stored)


def _check_client(client: object) -> None:
    from distributed import Client

    if not isinstance(client, Client) or client.status != "running" or client.asynchronous:
        raise InputError(
            f"client={client!r} is not an open, blocking Dask client. "
            "Example: client=distributed.Client(cluster_or_address)"
        )


def _outline(planned: Plan) -> xarray.Dataset:
    layout, cells = planned.layout, planned.job.cells
    outline = xarray.Dataset(
        coords={name: (c.dims, c.values, c.attrs) for name, c in layout.coordinates.items()},
        attrs=layout.attrs
        | {"cells": cells, "tiles": planned.tile_count, "bytes": cells * layout.cell_bytes},
    )
    return xarray.decode_cf(outline)
