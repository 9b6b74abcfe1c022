"""A context manager for each kind of cluster. Dask is imported late: `serial` never needs it."""

import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from tempfile import TemporaryDirectory

from cluster.pools import ClusterError, DaskPool, Pool, SerialPool, ThreadPool

CONNECT_SECONDS = 10
# Nobody sees a local cluster's dashboard, and its sampling takes time from the workers.
QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
}


def usable_cores() -> int:
    from dask.system import CPU_COUNT

    return CPU_COUNT


@contextmanager
def serial() -> Iterator[Pool]:
    yield SerialPool()


@contextmanager
def threads() -> Iterator[Pool]:
    pool = ThreadPool(usable_cores())
    try:
        yield pool
    finally:
        pool.executor.shutdown(cancel_futures=True)


@contextmanager
def local(workers: int | None) -> Iterator[Pool]:
    """Worker processes of one thread each. Every socket listens on 127.0.0.1 alone."""
    from dask import config
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        stack.enter_context(config.set(QUIET))
        scratch = stack.enter_context(TemporaryDirectory(prefix="reficube-"))
        with _interrupts_held():
            cluster = LocalCluster(
                n_workers=workers or usable_cores(),
                threads_per_worker=1,
                processes=True,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                local_directory=scratch,
                silence_logs=logging.CRITICAL + 1,
            )
            stack.enter_context(cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        yield DaskPool(client)


@contextmanager
def remote(address: str) -> Iterator[Pool]:
    from distributed import Client

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(f"No scheduler answers at cluster.address={address}: {error}") from None
    with client:
        yield DaskPool(client)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Ctrl-C goes to every process of the terminal, and only the client should act on it.

    Threads and processes started in this block inherit the blocked signal, and keep it blocked.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it unblocks the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
