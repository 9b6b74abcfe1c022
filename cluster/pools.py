"""One small interface over a Dask client, threads, and the calling thread."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent import futures
from typing import TYPE_CHECKING, Any, Protocol
from uuid import uuid4

if TYPE_CHECKING:
    from distributed import Client


class ClusterError(RuntimeError):
    """The cluster cannot be reached or used."""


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
        """Start a task. A future among the arguments stands for its result."""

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


class DaskPool(Pool):
    RETRIES = 2

    def __init__(self, client: "Client") -> None:
        self.client = client
        self.submitted = 0
        self.workers = 1
        self.check()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        self.submitted += 1
        return self.client.submit(
            function,
            *arguments,
            key=f"{function.__name__}-{uuid4().hex}",
            priority=-self.submitted,  # finish one tile before starting the next: less is held
            retries=self.RETRIES,
        )

    def check(self) -> None:
        if self.client.status != "running":
            raise ClusterError("The connection to the scheduler was lost.")
        self.workers = max(1, sum(self.client.nthreads().values()))
