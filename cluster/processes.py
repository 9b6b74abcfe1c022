"""A cluster of processes on this machine, which ends promptly whatever they are doing."""

import logging
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import psutil
from dask import config
from distributed import Client, LocalCluster, Nanny

from cluster.signals import hidden_from_children, uninterrupted
from cluster.threads import interruptibly, started

GRACE_SECONDS = 0.3  # for a worker to leave by itself
# Nobody sees a local cluster's dashboard, and its sampling takes time from the workers.
QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
}
# Dask has glibc hand freed memory back at once, so that every large array is paged in anew.
HEAP = {
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 128 * 2**20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32 * 2**20,
}


@contextmanager
def client(workers: int) -> Iterator[Client]:
    nannies: list[Nanny] = []

    class Listed(Nanny):
        """The cluster lists a nanny only once all have started."""

        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options)
            nannies.append(self)

    with ExitStack() as stack:
        stack.enter_context(config.set(QUIET | HEAP))
        scratch = stack.enter_context(TemporaryDirectory(prefix="reficube-"))
        with uninterrupted(), hidden_from_children():
            cluster = LocalCluster(
                n_workers=0,
                threads_per_worker=1,
                processes=True,
                worker_class=Listed,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                preload=["cluster.worker"],
                local_directory=scratch,
                silence_logs=logging.CRITICAL + 1,
            )
            stack.callback(_close, cluster, nannies)
            connected = stack.enter_context(Client(cluster, set_as_default=False))
        cluster.scale(workers)
        interruptibly(partial(cluster.sync, _ready, cluster))
        yield connected


async def _ready(cluster: LocalCluster) -> None:
    await cluster


def _close(cluster: LocalCluster, nannies: list[Nanny]) -> None:
    """Dask would wait for a worker to start, and then for some seconds of its task."""
    closed = started(cluster.close)
    while not wait([closed], GRACE_SECONDS).done:
        for nanny in nannies:
            with suppress(psutil.NoSuchProcess, AttributeError):  # it ends as we look
                if pid := nanny.pid:
                    psutil.Process(pid).kill()
    closed.result()
