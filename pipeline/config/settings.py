"""The keys that say where and how a job runs. They are no part of the job."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from models.parameters import Group, Parameter

Workers = Annotated[
    int | None, Parameter("Worker processes; null for the usable cores", low=1, high=1024)
]


@dataclass(frozen=True)
class Cluster(Group, key="cluster"):
    """`name` is also the function of `cluster.connect` that takes the fields as arguments."""

    name: ClassVar[str]


@dataclass(frozen=True)
class Local(Cluster):
    name = "local"
    workers: Workers = None


@dataclass(frozen=True)
class Serial(Cluster):
    name = "serial"


@dataclass(frozen=True)
class Remote(Cluster):
    name = "remote"
    address: Annotated[str | None, Parameter("The scheduler, as tcp://HOST:PORT")] = None

    def check(self) -> None:
        if not self.address:
            raise ValueError(
                "cluster=remote needs the scheduler's address. "
                "Example: cluster.address=tcp://127.0.0.1:8786"
            )


CLUSTERS: dict[str, type[Cluster]] = {kind.name: kind for kind in (Local, Serial, Remote)}


@dataclass(frozen=True)
class Output(Group, key="output"):
    path: Annotated[
        str | None, Parameter("The cube's folder; null for outputs/<sweep or study>.zarr")
    ] = None
    overwrite: Annotated[bool, Parameter("Replace a cube that is there, and start afresh")] = False


@dataclass(frozen=True)
class Mode(Group):
    dry_run: Annotated[bool, Parameter("Say what would be done, and store nothing")] = False
