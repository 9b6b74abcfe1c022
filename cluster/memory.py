"""Workers that lack memory.

Dask pauses a worker at 80% of its limit. That is harmless while a task still runs there and may
free the memory. One that is paused and idle keeps its waiting tasks, maybe for ever.

So after 5 s its tiles go to the others, and the run ends once all have been so for 30 s. Dask
restarts a worker at 95%. `cluster=local` sets no limit.

In a first run, which compiles the kernels, a worker peaks at 136 to 356MB on a study's example, at
472MB on `premium_grid` (323MB once compiled), and at 593MB on the large tiles of
`behaviour.spread=0..100bp/0.1bp`. That is resident memory, on Linux with Python 3.11.
"""

from time import monotonic
from typing import Any

from cluster.pools import ClusterError

MOVE_SECONDS = 5  # time to spill to disk and go on, before its work is taken from it
FAIL_SECONDS = 30


class Pauses:
    """`setting` is what gives a worker more memory. No wait is longer than `timeout`."""

    def __init__(self, setting: str, timeout: float) -> None:
        self.advice, self.timeout = f"Give the workers more memory with {setting}.", timeout
        self.since: dict[str, float] = {}

    def stuck(self, workers: dict[str, dict[str, Any]]) -> list[str]:
        """Those of the scheduler's `workers` whose tasks should go to the others."""
        now = monotonic()
        self.since = {
            address: self.since.get(address, now)
            for address, worker in workers.items()
            if worker["status"] == "paused"
            and not worker["metrics"].get("task_counts", {}).get("executing")
        }
        if workers and len(self._longer_than(FAIL_SECONDS)) == len(workers):
            address, worker = next(iter(workers.items()))
            raise ClusterError(
                f"Every worker has paused for lack of memory: {address} uses "
                f"{worker['metrics']['memory'] / 1e6:.0f}MB of its "
                f"{(worker['memory_limit'] or 0) / 1e6:.0f}MB. {self.advice}"
            )
        has_room = any(worker["status"] == "running" for worker in workers.values())
        return self._longer_than(MOVE_SECONDS) if has_room else []

    def _longer_than(self, seconds: float) -> list[str]:
        before = monotonic() - min(seconds, self.timeout)
        return [address for address, since in self.since.items() if since <= before]
