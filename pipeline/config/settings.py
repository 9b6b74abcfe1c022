"""The keys that say where and how a job runs. They are no part of the job."""

import os
import re
from dataclasses import asdict, dataclass
from typing import Annotated, ClassVar

from cluster.connect import home_path, usable_cores
from cluster.pools import SettingError
from models.parameters import Group, InputError, Parameter

Timeout = Annotated[float, Parameter("Seconds to wait while there is no worker", low=1)]
MOST_WORKERS = 100_000


@dataclass(frozen=True)
class Cluster(Group, key="cluster"):
    """`name` is also the function of `cluster.connect` that takes the fields as arguments."""

    name: ClassVar[str]

    @property
    def size(self) -> int:
        """The number of workers, as far as it is known before they start."""
        return 1


@dataclass(frozen=True)
class Local(Cluster):
    name = "local"
    workers: Annotated[
        int | None, Parameter("Worker processes; null for the usable cores", low=1, high=1024)
    ] = None

    @property
    def size(self) -> int:
        return self.workers or usable_cores()


@dataclass(frozen=True)
class Serial(Cluster):
    name = "serial"


@dataclass(frozen=True)
class Remote(Cluster):
    name = "remote"
    address: Annotated[
        str | None, Parameter("The scheduler, as tcp://HOST:PORT or tls://HOST:PORT")
    ] = None
    scheduler_file: Annotated[
        str | None, Parameter("The file in which the scheduler gives its address")
    ] = None
    tls_ca_file: Annotated[str | None, Parameter("The certificate of the cluster's authority")] = (
        None
    )
    tls_cert: Annotated[str | None, Parameter("The client's certificate")] = None
    tls_key: Annotated[
        str | None, Parameter("The client's key, if the certificate's file lacks it")
    ] = None
    timeout: Timeout = 30

    def check(self) -> None:
        if bool(self.address) == bool(self.scheduler_file):
            raise InputError(
                "cluster=remote needs the scheduler's address, from cluster.address or from "
                "cluster.scheduler_file, not both. Example: cluster.address=tcp://127.0.0.1:8786"
            )
        files = {name: getattr(self, name) for name in ("tls_ca_file", "tls_cert", "tls_key")}
        if any(files.values()) and not (self.tls_ca_file and self.tls_cert):
            raise InputError(
                "TLS needs both cluster.tls_ca_file and cluster.tls_cert. Example: "
                "cluster.tls_ca_file=ca.pem cluster.tls_cert=client.pem cluster.tls_key=client.key"
            )
        if self.address:
            scheme = "tls" if self.tls_ca_file else "tcp"
            parts = re.fullmatch(r"(?:(tcp|tls)://)?[^\s/]+:(\d{1,5})", self.address)
            if not parts or int(parts[2]) > 65535 or (self.tls_ca_file and parts[1] != "tls"):
                raise InputError(
                    f"cluster.address={self.address} is not valid: it takes tcp://HOST:PORT, or "
                    "tls://HOST:PORT with certificates, as the scheduler prints it. "
                    f"Example: cluster.address={scheme}://127.0.0.1:8786"
                )
        for name, file in files.items():
            if file and not os.path.isfile(home_path(file)):  # noqa: PTH113
                # The value is not shown: it may be a key that was pasted in place of its path.
                raise InputError(f"cluster.{name} names no file. Example: cluster.{name}=my.pem")


@dataclass(frozen=True)
class Queue(Cluster):
    """Workers that a batch queue starts, one for each core of each of its jobs."""

    workers: Annotated[int, Parameter("Worker processes", low=0, high=MOST_WORKERS)] = 8
    max_workers: Annotated[
        int | None,
        Parameter("If given, the size adapts from `workers` up to this", low=1, high=MOST_WORKERS),
    ] = None
    cores: Annotated[int, Parameter("Cores of one batch job", low=1, high=1024)] = 4
    memory: Annotated[
        str | None,
        Parameter("Memory of one batch job; null for 1GB a core, and at least 8GB", example="8GB"),
    ] = None
    walltime: Annotated[str, Parameter("Time limit of one batch job")] = "12:00:00"
    queue: Annotated[str | None, Parameter("The queue or partition")] = None
    account: Annotated[str | None, Parameter("The account to charge")] = None
    interface: Annotated[str | None, Parameter("The network interface, such as ib0")] = None
    timeout: Timeout = 3600

    def check(self) -> None:
        if not max(self.workers, 1) <= self.size:
            raise InputError(
                f"cluster.workers={self.workers} needs a cluster.max_workers of at least "
                f"{max(self.workers, 1)}. Example: cluster.workers=0 cluster.max_workers=64"
            )
        self.script()

    @property
    def size(self) -> int:
        return self.max_workers or self.workers

    def script(self) -> str:
        from cluster.queues import job_script

        settings = {name: value for name, value in asdict(self).items() if name != "timeout"}
        try:
            return job_script(self.name, **settings)
        except SettingError as error:
            raise InputError(str(error)) from None


@dataclass(frozen=True)
class Slurm(Queue):
    name = "slurm"


@dataclass(frozen=True)
class Pbs(Queue):
    name = "pbs"


CLUSTERS: dict[str, type[Cluster]] = {
    kind.name: kind for kind in (Local, Serial, Remote, Slurm, Pbs)
}


@dataclass(frozen=True)
class Output(Group, key="output"):
    path: Annotated[
        str | None,
        Parameter(
            "The cube's folder or URL; null for outputs/<sweep or study>.zarr",
            example="outputs/mine.zarr",
        ),
    ] = None
    overwrite: Annotated[bool, Parameter("Replace a cube that is there, and start afresh")] = False
    report: Annotated[bool, Parameter("Write an HTML report beside the cube")] = True
    extend: Annotated[
        bool, Parameter("Keep the cells of the cube at output.path, and compute only the new ones")
    ] = False
    lead: Annotated[
        tuple[tuple[str, str | float], ...],
        Parameter(
            "Labels of the cell that the summary and the report lead with, as in "
            "{rates.theta:2%}; on other axes, the label nearest the default",
            example="{rates.theta:2%}",
        ),
    ] = ()

    def check(self) -> None:
        if self.extend and self.overwrite:
            raise InputError(
                "output.extend=true keeps the cube's cells, and output.overwrite=true drops them. "
                "Give one of the two."
            )
        if self.extend and not self.path:
            raise InputError(
                "output.extend=true needs the path of the cube to extend. "
                "Example: output.path=outputs/premium_grid.zarr"
            )
        if self.path and re.search(r"://.*[@?]", self.path):
            raise InputError(
                "output.path is a URL with a login or a query in it, which could reach a log. Put "
                "credentials in the environment. Example: output.path=s3://bucket/cube.zarr"
            )
        if self.path and re.match(r"(?!file://)\w{2,}:/(?!/[^/])", self.path):
            raise InputError(
                f"output.path={self.path} is not valid: a URL takes two slashes and a bucket. "
                "Example: output.path=s3://bucket/cube.zarr"
            )


@dataclass(frozen=True)
class Mode(Group):
    dry_run: Annotated[bool, Parameter("Say what would be done, and store nothing")] = False
