"""Without workers, a run waits for its batch jobs. That is in vain once they have all ended.

PBS has no such watch, so a run there waits for `cluster.timeout`.
"""

import subprocess
from time import monotonic
from typing import Any

from cluster.pools import ClusterError

ASK_SECONDS = 15  # between questions to Slurm, which serves many
ENDED = {"CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "TIMEOUT"}


class SlurmWatch:
    def __init__(self, cluster: Any) -> None:
        self.cluster, self.asked = cluster, monotonic()
        self.numbers: set[str] = set()  # the cluster forgets a job soon after its worker

    def check(self) -> None:
        """Raise `ClusterError` only on Slurm's word: with no answer, the wait goes on."""
        self.numbers.update(job.job_id for job in list(self.cluster.workers.values()) if job.job_id)
        if not self.numbers or monotonic() < self.asked + ASK_SECONDS:
            return
        self.asked = monotonic()
        words = ["--noheader", "--states=all", "--format=%T", f"--jobs={','.join(self.numbers)}"]
        try:
            answer = subprocess.run(["squeue", *words], capture_output=True, text=True, timeout=30)
        except (OSError, subprocess.TimeoutExpired):
            return
        states = set(answer.stdout.split())
        if states and states <= ENDED:
            raise ClusterError(
                f"Every batch job has ended ({', '.join(sorted(states))}), and no worker is left. "
                "See the jobs' logs, slurm-*.out, and check cluster.walltime and cluster.memory."
            )
