"""A Dask client as a pool: it watches the cluster, and runs no task on different software.

Every worker needs the client's reficube, Python, Dask, distributed, NumPy, SciPy, numba and
llvmlite. That is checked before any work, and at a late joiner's first task. A scheduler that
cannot be reached, or a wrong certificate, is an error within 10 s. One that dies is an error at
once, or within 60 s if it only stops answering.
"""

import pickle
from collections.abc import Callable
from concurrent.futures import CancelledError
from itertools import count
from time import monotonic, sleep
from typing import TYPE_CHECKING, Any
from uuid import uuid4
from weakref import WeakKeyDictionary, WeakSet

from cluster.memory import Pauses
from cluster.pools import ClusterError, Future, Pool, StrandedError, Versions

if TYPE_CHECKING:
    from distributed import Client

ANSWER_SECONDS = 30  # for a scheduler, or a worker, that has been reached
RETRIES = 2
_MISMATCH = "differs from the client:"


class DaskPool(Pool):
    """`timeout` is how long the cluster may be without workers; `expected`, how many may come."""

    def __init__(
        self,
        client: "Client",
        timeout: float = 30,
        expected: int = 1,
        memory_setting: str = "dask worker --memory-limit, or a cluster's memory_limit",
    ) -> None:
        self.client, self.timeout, self.expected = client, timeout, expected
        self.workers, self.live = expected, 0
        self.staffed = monotonic()
        self.order = count()
        self.verify: Callable[[], None] = lambda: None
        self.while_empty: Callable[[], None] = lambda: None  # raises if no worker can come
        self.pauses = Pauses(memory_setting, timeout)
        # The keys of each future's task, and of all that it needs. No result is kept alive here.
        self.keys: WeakKeyDictionary[Any, set[Any]] = WeakKeyDictionary()
        self.stranded: WeakSet[Any] = WeakSet()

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
        future = self.client.submit(
            task,
            payload,
            *inputs,
            key=f"{function.__name__}-{uuid4().hex}",
            priority=-next(self.order),  # finish one tile before the next starts: less is held
            retries=RETRIES,
        )
        self.keys[future] = {future.key}.union(*(self.keys[needed] for needed in inputs))
        return future

    def result(self, future: Any) -> Any:
        from distributed import KilledWorker

        while future not in self.stranded:
            try:
                return future.result(timeout=ANSWER_SECONDS)
            except KilledWorker:
                raise ChildProcessError(
                    "Each worker that took the task died, which lack of memory can cause. "
                    f"{self.pauses.advice}"
                ) from None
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
        raise StrandedError

    def cancel(self, unwanted: list[Any]) -> None:
        keys = {key for future in unwanted for key in self.keys[future]}
        for future in list(self.keys):
            if future.key in keys:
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
        else:
            self.while_empty()
        self._rescue()

    def _rescue(self) -> None:
        """Take back the work that waits on a paused worker. The worker itself is left alone."""
        scheduler: Any = self.client.scheduler
        all_run = sum(self._ask(lambda: scheduler.ncores_running()).values()) == self.live
        workers = {} if all_run else self._ask(lambda: scheduler.identity())["workers"]
        if stuck := self.pauses.stuck(workers):
            tasks = self._ask(lambda: scheduler.processing())
            keys = {key for address in stuck for key in tasks.get(address, ())}
            stranded = [future for future, needed in self.keys.items() if needed & keys]
            self.stranded.update(stranded)
            self.cancel(stranded)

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
