"""Workers that Slurm or PBS starts, through dask-jobqueue: one process of one thread a core.

The nodes must reach the scheduler, and a Dask port runs any code sent to it. So each run makes
its own TLS keys, and keeps them under the home folder, which the nodes share.

Sizes round up to whole jobs, and there is at least one. If the queue refuses one of the first, the
run stops with its message; if it refuses one that an adaptive cluster adds, the run goes on. At the
end, or on an interrupt, the jobs are cancelled and the keys removed.

What has no key goes in Dask's own ~/.config/dask/jobqueue.yaml:

    jobqueue:
      slurm:  # or pbs
        job-extra-directives: ["--qos=long"]
        job-script-prologue: ["module load python"]
        log-directory: logs
"""

import logging
import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from math import ceil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from cluster.pools import ClusterError, SettingError
from cluster.signals import no_handlers_from, uninterrupted

if TYPE_CHECKING:
    from distributed import Client

DASHBOARD = "127.0.0.1:0"
# A worker that compiles the kernels and computes a large tile takes 700 MB, and Dask pauses it at
# 80% of its limit.
LEAST_BYTES_A_CORE = 1e9


def job_script(kind: str, *, workers: int, max_workers: int | None, **job: Any) -> str:
    """The script of one batch job. What only a run can know stands in angle brackets."""
    job_class, options = _cluster_class(kind).job_cls, _job_options(kind, **job)
    from distributed import Security

    keys = Security(tls_ca_file="<ca>", tls_worker_cert="<cert>", tls_worker_key="<key>")
    return job_class("tls://<scheduler>", name="<name>", security=keys, **options).job_script()


@contextmanager
def client(kind: str, *, workers: int, max_workers: int | None, **job: Any) -> Iterator["Client"]:
    """Submit the first jobs, without waiting for them to start. All are cancelled on leaving."""
    cluster_class, options = _cluster_class(kind), _job_options(kind, **job)
    from dask import config
    from distributed import Client, Security

    for command in (cluster_class.job_cls.submit_command, cluster_class.job_cls.cancel_command):
        if not shutil.which(command):
            raise ClusterError(
                f"cluster={kind} needs the command {command}, which is not on the PATH. Run on a "
                "machine that can submit jobs, or use cluster=local."
            )
    refusals: list[str] = []
    with ExitStack() as stack:
        keys = stack.enter_context(TemporaryDirectory(prefix=".reficube-", dir=Path.home()))
        # A job whose submission was cut short could not be cancelled: its number is not known.
        with uninterrupted():
            cluster = cluster_class(
                job_cls=_noting(refusals, cluster_class.job_cls),
                security=Security.temporary(),
                shared_temp_directory=keys,
                scheduler_options={
                    **config.get(f"jobqueue.{kind}.scheduler-options", {}),
                    "dashboard": False,
                    "dashboard_address": DASHBOARD,
                },
                silence_logs=logging.CRITICAL + 1,
                **options,
            )
            for role in ("ca_file", "cert", "key"):  # dask-jobqueue leaves these open
                stack.callback(getattr(cluster, f"_job_{role}").close)
            stack.enter_context(cluster)
            # No task is sent before a worker has been checked, so none could call for the first.
            jobs = max(1, ceil(workers / job["cores"]))
            cluster.scale(jobs=jobs)
            cluster.sync(_submitted, cluster)
        if refusals:
            raise ClusterError(f"The queue refused a job of cluster={kind}: {refusals[0]}")
        if max_workers:
            cluster.adapt(
                minimum_jobs=jobs,
                maximum_jobs=ceil(max_workers / job["cores"]),
                # The workers of one job can only leave together.
                worker_key=lambda worker: worker.name.rsplit("-", 1 if job["cores"] > 1 else 0)[0],
            )
        yield stack.enter_context(Client(cluster, set_as_default=False))


async def _submitted(cluster: Any) -> None:
    await cluster


def _noting(refusals: list[str], job_class: Any) -> type:
    """Jobs are submitted in the background, where an error would reach only the log."""

    class Job(job_class):
        @staticmethod
        async def _call(words: list[str], **options: Any) -> str:
            """Ctrl-C goes to every process of the terminal, and must not stop these commands."""
            return await job_class._call(words, start_new_session=True, **options)

        async def start(self) -> None:
            from distributed.deploy.spec import ProcessInterface

            try:
                await super().start()
            except (OSError, RuntimeError, ValueError) as error:
                refusals.append(str(error).rpartition("stderr:\n")[2].strip() or str(error))
                await ProcessInterface.start(self)

    return Job


def _cluster_class(kind: str) -> Any:
    try:
        import cryptography  # noqa: F401

        with no_handlers_from("dask_jobqueue"):  # its own ends the program, with status 0
            from dask_jobqueue import PBSCluster, SLURMCluster
    except ImportError:
        raise SettingError(
            f'cluster={kind} needs the extra jobqueue: run pip install ".[jobqueue]" in the clone'
        ) from None
    return {"slurm": SLURMCluster, "pbs": PBSCluster}[kind]


def _job_options(
    kind: str,
    *,
    cores: int,
    memory: str | None,
    walltime: str,
    queue: str | None,
    account: str | None,
    interface: str | None,
) -> dict[str, Any]:
    from dask import config
    from dask.utils import parse_bytes
    from psutil import net_if_addrs

    memory = memory or f"{max(8, ceil(cores * LEAST_BYTES_A_CORE / 1e9))}GB"
    try:
        enough = parse_bytes(memory) >= LEAST_BYTES_A_CORE * cores
    except (ValueError, OverflowError):
        enough = False
    if not enough:
        raise SettingError(
            f"cluster.memory={memory} is not valid: it needs a size with its unit, of at least "
            f"{LEAST_BYTES_A_CORE / 1e9:g}GB a core. Example: cluster.memory={2 * cores}GB"
        )
    if interface and interface not in net_if_addrs():
        known = sorted(net_if_addrs())
        raise SettingError(
            f"cluster.interface={interface} is not one of this machine's: {', '.join(known)}. "
            f"Example: cluster.interface={known[0]}"
        )
    extra = config.get(f"jobqueue.{kind}.worker-extra-args", None) or []
    return {
        "cores": cores,
        "processes": cores,
        "memory": memory,
        "walltime": _walltime(kind, walltime),
        "queue": queue,
        "account": account,
        "interface": interface,
        "protocol": "tls://",
        "job_name": "reficube",
        "worker_extra_args": [*extra, "--no-dashboard", "--dashboard-address", DASHBOARD],
    }


def _walltime(kind: str, given: str) -> str:
    """dask-jobqueue passes the text on as it is, and only Slurm has a form with days."""
    parts = re.fullmatch(r"(?:(\d+)-)?(\d+)(:\d+:\d+)", given)  # the two differ on shorter forms
    if not parts:
        raise SettingError(
            f"cluster.walltime={given} is not valid: it needs hours, minutes and seconds. "
            "Example: cluster.walltime=12:00:00"
        )
    days, hours, rest = parts.groups()
    return f"{24 * int(days) + int(hours):02}{rest}" if days and kind == "pbs" else given
