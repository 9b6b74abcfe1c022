"""One small interface for running tasks, and the pools that need no scheduler."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent import futures
from functools import partial
from queue import SimpleQueue
from typing import Any, Protocol

from cluster.threads import settle, started, wait_for

Versions = Callable[[], dict[str, str]]  # of the software of the process that calls it


class ClusterError(RuntimeError):
    """The cluster cannot be reached or used."""


class StrandedError(Exception):
    """The work was taken back from a worker that cannot go on, and should be submitted again."""


class SettingError(ValueError):
    """A setting of the cluster is not valid."""


class Future(Protocol):
    def result(self) -> Any: ...
    def cancel(self) -> Any: ...
    def add_done_callback(self, fn: Callable[[Any], Any], /) -> Any: ...


class Pool(ABC):
    workers: int

    @property
    def window(self) -> int:
        """How many pieces of work to keep in flight, so that no worker waits for the client."""
        return 2 * self.workers + 1

    @abstractmethod
    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        """Start a task. Futures, as the last arguments, stand for their results."""

    def result(self, future: Future) -> Any:
        """Raise `ClusterError` or `StrandedError` if the pool is at fault, else the task's own."""
        return future.result()

    def cancel(self, unwanted: list[Future]) -> None:
        for future in unwanted:
            future.cancel()

    def prepare(self, versions: Versions) -> None:  # noqa: B027
        """Wait for a worker, and from now on use only workers whose versions are ours."""

    def check(self) -> None:  # noqa: B027
        """Raise `ClusterError` if the pool can no longer work."""


def _call(function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*(a.result() if isinstance(a, futures.Future) else a for a in arguments))


class ThreadPool(Pool):
    """Tasks start in the order given, so one that waits for its inputs never blocks them."""

    def __init__(self, workers: int) -> None:
        self.workers, self.closed = workers, False
        self.tasks: SimpleQueue[tuple[futures.Future[Any], Callable[[], Any]] | None] = (
            SimpleQueue()
        )
        for _ in range(workers):
            started(self._work)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> futures.Future[Any]:
        future: futures.Future[Any] = futures.Future()
        self.tasks.put((future, partial(_call, function, *arguments)))
        return future

    def close(self) -> None:
        """No further task starts. One that has begun cannot be stopped, and is not waited for."""
        self.closed = True
        for _ in range(self.workers):
            self.tasks.put(None)

    def _work(self) -> None:
        while task := self.tasks.get():
            if self.closed:
                task[0].cancel()
            settle(*task)
            del task  # or an idle thread would hold its last result


class SerialPool(ThreadPool):
    """One thing at a time: the caller waits for each task."""

    def __init__(self) -> None:
        super().__init__(1)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> futures.Future[Any]:
        future = super().submit(function, *arguments)
        wait_for(future)
        return future
