"""One small interface for running tasks, and the pools that need no scheduler."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent import futures
from typing import Any, Protocol

Versions = Callable[[], dict[str, str]]  # of the software of the process that calls it


class ClusterError(RuntimeError):
    """The cluster cannot be reached or used."""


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
        """Raise `ClusterError` if the pool is at fault, and the task's own error if it is not."""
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


class SerialPool(Pool):
    workers = 1

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        future: futures.Future[Any] = futures.Future()
        try:
            future.set_result(_call(function, *arguments))
        except Exception as error:
            future.set_exception(error)
        return future


class ThreadPool(Pool):
    """Tasks start in the order given, so one that waits for its inputs never blocks them."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self.executor = futures.ThreadPoolExecutor(workers)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        return self.executor.submit(_call, function, *arguments)
