"""A Dask client as a pool: it watches the cluster, and runs no task on different software."""

import pickle
from collections.abc import Callable
from concurrent.futures import CancelledError
from itertools import count
from time import monotonic, sleep
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from cluster.pools import ClusterError, Future, Pool, Versions

if TYPE_CHECKING:
    from distributed import Client

ANSWER_SECONDS = 30  # for a scheduler, or a worker, that has been reached
RETRIES = 2
_MISMATCH = "differs from the client:"


class DaskPool(Pool):
    """`timeout` is how long the cluster may be without workers; `expected`, how many may come."""

    def __init__(self, client: "Client", timeout: float = 30, expected: int = 1) -> None:
        self.client, self.timeout, self.expected = client, timeout, expected
        self.workers, self.live = expected, 0
        self.staffed = monotonic()
        self.order = count()
        self.verify: Callable[[], None] = lambda: None

    def prepare(self, versions: Versions) -> None:
        self.staffed = monotonic()
        self.check()
        while not self.live:
            sleep(0.2)
            self.check()
        self.verify = _verifier(versions, versions())
        answers = self._ask(self.client._run, self.verify, on_error="return")
        for address, answer in answers.items():
            if isinstance(answer, ImportError):
                raise ClusterError(f"{answer} ({address})")

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        from distributed import Future as Remote

        inputs = [argument for argument in arguments if isinstance(argument, Remote)]
        payload = pickle.dumps((function, arguments[: len(arguments) - len(inputs)]))
        verify = self.verify

        # Nested functions travel by value, and the payload as bytes. So the scheduler needs no
        # package of ours, and a worker that joins later is checked before it unpickles anything.
        def task(payload: bytes, *results: Any) -> Any:
            verify()
            function, arguments = pickle.loads(payload)
            return function(*arguments, *results)

        if self.client.status != "running":
            self.check()
        return self.client.submit(
            task,
            payload,
            *inputs,
            key=f"{function.__name__}-{uuid4().hex}",
            priority=-next(self.order),  # finish one tile before the next starts: less is held
            retries=RETRIES,
        )

    def result(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=ANSWER_SECONDS)
            except (Exception, CancelledError) as error:
                self.check()
                if isinstance(error, CancelledError):
                    raise ClusterError(
                        "The scheduler was restarted, or dropped the work."
                    ) from None
                if isinstance(error, ImportError) and _MISMATCH in str(error):
                    raise ClusterError(str(error)) from None
                # A result that was lost with its worker is computed again: wait for it.
                if future.status == "error" or not isinstance(error, TimeoutError):
                    raise

    def cancel(self, unwanted: list[Any]) -> None:
        for future in unwanted:
            future.release()  # unlike cancelling, this waits for no scheduler

    def check(self) -> None:
        self.live = sum(self._ask(lambda: self.client.scheduler.ncores()).values())
        self.workers = max(self.live, self.expected)
        if self.live:
            self.staffed = monotonic()
        elif monotonic() - self.staffed > self.timeout:
            raise ClusterError(
                f"The cluster has had no workers for {self.timeout:g} s. Start some, or raise "
                "cluster.timeout."
            )

    def _ask(self, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        if self.client.status != "running":
            raise ClusterError("The connection to the scheduler was lost.")
        try:
            return self.client.sync(call, *arguments, callback_timeout=ANSWER_SECONDS, **options)
        except (OSError, CancelledError) as error:
            reason = str(error) or "no answer"
            raise ClusterError(f"The connection to the scheduler was lost: {reason}") from None


def _verifier(versions: Versions, expected: dict[str, str]) -> Callable[[], None]:
    def verify() -> None:
        found = versions()
        if wrong := [name for name in expected if found[name] != expected[name]]:
            listed = "; ".join(f"{name} {found[name]}, not {expected[name]}" for name in wrong)
            raise ImportError(f"A worker {_MISMATCH} it has {listed}. Install the same versions.")

    return verify
