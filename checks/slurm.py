"""`python -m checks.slurm`: runs, interrupts and faults on a private Slurm of one node.

It needs Debian's slurm-wlm and munge. Their config, key, state and ports are this run's own.

It tries the main job, a fixed and an adaptive size, interrupts, a resume, a refused job and
cancelled jobs.
"""

import os
import shlex
import signal
import socket
from contextlib import ExitStack, suppress
from pathlib import Path
from subprocess import CalledProcessError
from time import monotonic

import xarray
from numcodecs import Blosc

from checks.stage import MAIN_JOB, REFICUBE, Program, output, same_as_serial, wait_until, workplace

# The node claims room for the two jobs that cluster=slurm asks for, whatever the machine has.
CONFIG = """\
ClusterName=check
SlurmctldHost={host}
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
NodeName={host} CPUs=8 RealMemory=16384
PartitionName=open Nodes=ALL Default=YES State=UP
PartitionName=held Nodes=ALL State=DOWN
"""
SMALL = ("cluster.workers=2", "cluster.cores=1", "cluster.memory=1GB")  # the least that is accepted
LONG_JOB = (MAIN_JOB, "simulation.paths=300000")


def start_slurm(stack: ExitStack) -> None:
    folder = Path.cwd()
    folder.chmod(0o711)  # munge insists that everyone can reach its socket
    with socket.socket() as first, socket.socket() as second:
        for free in (first, second):
            free.bind(("127.0.0.1", 0))
        ports = [free.getsockname()[1] for free in (first, second)]
    host = socket.gethostname().partition(".")[0]
    Path("slurm.conf").write_text(CONFIG.format(host=host, ports=ports, folder=folder))
    os.environ.update(SLURM_CONF=f"{folder}/slurm.conf", HOME=str(folder))

    output("mungekey", "--create", f"--keyfile={folder}/munge.key")
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
    place = f"--socket={folder}/munge.socket"
    stack.enter_context(Program("munged", "munged", "--foreground", place, *files))
    wait_until(Path("munge.socket").exists, "munge", 20)
    for daemon in ("slurmctld", "slurmd"):
        stack.enter_context(Program(daemon, daemon, "-D"))
    wait_until(node_is_idle, "the node", 60)
    stack.callback(wait_until, lambda: not jobs(), "the last jobs to end")
    stack.callback(cancel_all)


def node_is_idle() -> bool:
    with suppress(CalledProcessError):
        return "idle" in output("sinfo", "--noheader", "--format=%T")
    return False


def jobs() -> list[str]:
    return output("squeue", "--noheader", "--format=%T").split()


def cancel_all() -> None:
    output("scancel", "--name=reficube")


def client(path: str, *words: str) -> Program:
    place = ("cluster=slurm", "cluster.interface=lo", f"output.path={path}")
    return Program("client", *REFICUBE, *words, *place)


def has_a_tile(path: str) -> bool:
    chunks = Path(path, "status").glob("[0-9]*.*[0-9]")
    return any(any(Blosc().decode(chunk.read_bytes())) for chunk in chunks)


def nothing_is_left() -> None:
    assert set(jobs()) <= {"COMPLETING"}, jobs()
    wait_until(lambda: not jobs(), "cancelled jobs to end", 20)
    assert not list(Path.home().glob(".reficube-*"))


def interrupt(run: Program, number: signal.Signals) -> str:
    """Return the command that resumes."""
    start = monotonic()
    os.killpg(run.pid, number)
    printed, seconds = run.ends(130), monotonic() - start
    print(f"  {number.name}: exit status 130 after {seconds:.1f} s")
    assert seconds < 3
    nothing_is_left()
    return printed.partition("To go on, run:\n")[2].splitlines()[0]


def the_main_job_gives_the_serial_cube() -> None:
    with client("main.zarr", MAIN_JOB) as run:
        run.ends(0)
    nothing_is_left()
    same_as_serial("main.zarr", MAIN_JOB)


def an_interrupted_run_resumes() -> None:
    with client("long.zarr", *LONG_JOB, *SMALL) as run:
        wait_until(lambda: has_a_tile("long.zarr"), "a tile")
        command = interrupt(run, signal.SIGINT)
    assert not xarray.open_zarr("long.zarr").complete
    with Program("client", *shlex.split(command)) as run:
        assert "Resuming" in run.ends(0)
    nothing_is_left()
    same_as_serial("long.zarr", *LONG_JOB)


def an_interrupt_cancels_jobs_that_wait() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        with client("held.zarr", "cluster.queue=held", "cluster.workers=80") as run:
            wait_until(jobs, "the first of 20 jobs")
            interrupt(run, number)


def an_adaptive_cluster_gives_the_serial_cube() -> None:
    size = ("cluster.workers=0", "cluster.max_workers=4", "cluster.cores=2", "cluster.memory=2GB")
    with client("adaptive.zarr", *LONG_JOB, *size, "cluster.walltime=1-00:00:00") as run:
        run.ends(0)
    nothing_is_left()
    same_as_serial("adaptive.zarr", *LONG_JOB)


def a_refusal_has_the_words_of_slurm() -> None:
    with client("refused.zarr", "cluster.queue=none") as run:
        assert "invalid partition" in run.ends(1).lower()
    nothing_is_left()


def a_run_ends_when_its_jobs_have_ended() -> None:
    with client("lost.zarr", *LONG_JOB, *SMALL) as run:
        wait_until(lambda: has_a_tile("lost.zarr"), "a tile")
        cancel_all()
        run.wait(60)
        assert "CANCELLED" in run.ends(1)
    nothing_is_left()


if __name__ == "__main__":
    with workplace("munged", "mungekey", "slurmctld", "slurmd", "sbatch") as undo:
        start_slurm(undo)
        for check in (
            the_main_job_gives_the_serial_cube,
            an_interrupted_run_resumes,
            an_interrupt_cancels_jobs_that_wait,
            an_adaptive_cluster_gives_the_serial_cube,
            a_refusal_has_the_words_of_slurm,
            a_run_ends_when_its_jobs_have_ended,
        ):
            print(check.__name__.replace("_", " "), flush=True)
            check()
    print("All hold.")
