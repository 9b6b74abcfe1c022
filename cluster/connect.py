"""A context manager for each kind of cluster. Dask is imported late: `serial` never needs it."""

import json
import os
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from time import monotonic, sleep
from typing import Any

from cluster.dask_pool import DaskPool
from cluster.pools import ClusterError, Pool, SerialPool, ThreadPool
from cluster.slurm_watch import SlurmWatch

CONNECT_SECONDS = 10


def home_path(name: str) -> Path:
    """As in a shell, a `~` that names nobody's home is part of the name."""
    return Path(os.path.expanduser(name))  # noqa: PTH111


def usable_cores() -> int:
    from dask.system import CPU_COUNT

    return CPU_COUNT


@contextmanager
def serial() -> Iterator[Pool]:
    with closing(SerialPool()) as pool:
        yield pool


@contextmanager
def threads() -> Iterator[Pool]:
    with closing(ThreadPool(usable_cores())) as pool:
        yield pool


@contextmanager
def local(workers: int | None) -> Iterator[Pool]:
    """Worker processes of one thread each. Every socket listens on 127.0.0.1 alone."""
    from cluster import processes

    with processes.client(workers or usable_cores()) as client:
        yield DaskPool(client)


@contextmanager
def remote(
    address: str | None,
    scheduler_file: str | None,
    tls_ca_file: str | None,
    tls_cert: str | None,
    tls_key: str | None,
    timeout: float,
) -> Iterator[Pool]:
    from distributed import Client, Security
    from distributed.versions import VersionMismatchWarning

    address = address or _address_in(home_path(scheduler_file or ""))
    ca, cert, key = (name and str(home_path(name)) for name in (tls_ca_file, tls_cert, tls_key))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VersionMismatchWarning)  # the pool checks what matters
        try:
            security = (
                Security(tls_ca_file=ca, tls_client_cert=cert, tls_client_key=key) if ca else None
            )
            client = Client(
                address, timeout=CONNECT_SECONDS, security=security, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            cause = f"{error} ({error.__cause__})" if error.__cause__ else error
            advice = (
                "that the cluster.tls_* keys name its certificates"
                if ca or address.startswith("tls")
                else "whether it needs TLS certificates"
            )
            raise ClusterError(
                f"Cannot connect to a scheduler at {address}. Check that it runs, and {advice}. "
                f"Dask says: {cause}"
            ) from None
    try:
        yield DaskPool(client, timeout)
    finally:
        with suppress(OSError):  # a scheduler that has gone cannot say goodbye
            client.close(timeout=1)


def _address_in(file: Path) -> str:
    """A scheduler that was started a moment ago may not have written its file yet."""
    deadline = monotonic() + CONNECT_SECONDS
    while True:
        try:
            return json.loads(file.read_text())["address"]
        except (OSError, ValueError, KeyError, TypeError):
            if monotonic() > deadline:
                raise ClusterError(f"cluster.scheduler_file={file} names no scheduler.") from None
            sleep(0.2)


@contextmanager
def _queue(kind: str, timeout: float, **settings: Any) -> Iterator[Pool]:
    from cluster import queues

    with queues.client(kind, **settings) as client:
        expected = max(1, settings["max_workers"] or settings["workers"])
        pool = DaskPool(client, timeout, expected, memory_setting="cluster.memory")
        if kind == "slurm":
            pool.while_empty = SlurmWatch(client.cluster).check
        yield pool


slurm, pbs = partial(_queue, "slurm"), partial(_queue, "pbs")
