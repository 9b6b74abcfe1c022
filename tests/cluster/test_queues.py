"""Stand-ins for the queues' commands run the real job scripts, on loopback."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from time import monotonic, sleep

import psutil
import pytest
import xarray
from distributed import Client

from cluster import connect, queues
from cluster.pools import ClusterError
from pipeline.config.settings import Slurm

JOB = ("behaviour.spread=[0,50bp]", "simulation.paths=3000")
LOOPBACK = ("cluster.interface=lo", "cluster.timeout=60")
SETTINGS = {
    "workers": 1,
    "max_workers": None,
    "cores": 1,
    "memory": "2GB",
    "walltime": "00:10:00",
    "queue": None,
    "account": None,
    "interface": "lo",
}
# A job's number is its process group.
SUBMIT = f"""#!{sys.executable}
import pathlib, subprocess, sys
job = subprocess.Popen(
    ["bash", "-c", pathlib.Path(sys.argv[1]).read_text()],
    stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True,
)
(pathlib.Path(__file__).parent / f"{{job.pid}}.job").touch()
print(job.pid)
"""
CANCEL = '#!/bin/bash\ntouch "$(dirname "$0")/$1.cancelled"\nkill -KILL -- "-$1"\n'

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs bash and the interface lo")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    home = tmp_path / "home"
    home.mkdir()
    for name, text in {"sbatch": SUBMIT, "qsub": SUBMIT, "scancel": CANCEL, "qdel": CANCEL}.items():
        (home / name).write_text(text)
        (home / name).chmod(0o700)
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("PATH", f"{home}{os.pathsep}{os.environ['PATH']}")
    return home


def jobs(home, state="job"):
    return {int(file.stem) for file in home.glob(f"*.{state}")}


def processes(home):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error, ProcessLookupError):
            if os.getpgid(process.pid) in jobs(home) and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def soon(condition):
    deadline = monotonic() + 60
    while not condition() and monotonic() < deadline:
        sleep(0.1)
    return condition()


def assert_nothing_is_left(home):
    assert jobs(home, "cancelled") == jobs(home)
    assert soon(lambda: not processes(home))
    assert not list(home.glob(".reficube-*"))


@pytest.mark.parametrize(
    "words",
    [
        ("cluster=slurm", "cluster.workers=2", "cluster.cores=2"),
        ("cluster=pbs", "cluster.workers=0", "cluster.max_workers=2", "cluster.cores=1"),
    ],
    ids=["fixed", "adaptive"],
)
def test_a_queue_gives_the_serial_cube_and_leaves_nothing(run, home, words):
    cube = run(*JOB, *words, *LOOPBACK, "output.path=q.zarr")
    xarray.testing.assert_identical(cube, run(*JOB, "cluster=serial", "output.path=s.zarr"))
    assert jobs(home)
    assert_nothing_is_left(home)


def test_an_adaptive_cluster_grows_with_its_work_and_needs_its_private_keys(home):
    with queues.client("slurm", **SETTINGS | {"max_workers": 2}) as client:
        assert len(jobs(home)) == 1
        waiting = client.map(sleep, [1] * 200, pure=False)
        assert soon(lambda: list(client.nthreads().values()) == [1, 1])
        client.cancel(waiting)
        (keys,) = home.glob(".reficube-*")
        assert keys.stat().st_mode & 0o077 == 0
        assert {
            socket.laddr.ip
            for process in (psutil.Process(), *processes(home))
            for socket in process.net_connections()
            if socket.status == psutil.CONN_LISTEN
        } == {"127.0.0.1"}
        with pytest.raises(OSError):
            Client(client.scheduler.address.replace("tls", "tcp"), timeout=1, set_as_default=False)
    assert len(jobs(home)) == 2
    assert_nothing_is_left(home)


def test_the_command_prints_no_log_of_the_cluster(command, home):
    done = command(*JOB, "cluster=slurm", "cluster.workers=1", "cluster.cores=1", *LOOPBACK)
    assert (done.returncode, done.stderr) == (0, "")
    assert_nothing_is_left(home)


def test_an_interrupt_during_a_submission_exits_130_and_cancels_that_job(folder, home):
    slow = f"#!/bin/sh\ntouch {home}/$$.job\nsleep 0.3\necho $$\n"
    (home / "sbatch").write_text(slow)
    words = (sys.executable, "-m", "pipeline", "cluster=slurm", "cluster.workers=1", *LOOPBACK)
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, start_new_session=True) as run:
        assert soon(lambda: jobs(home))
        os.killpg(run.pid, signal.SIGINT)
        assert "To go on, run" in run.communicate(timeout=3)[0]
    assert run.returncode == 130
    assert_nothing_is_left(home)


def test_a_script_keeps_its_handler_and_may_use_a_queue_from_any_thread():
    program = f"""
import concurrent.futures, signal
before = signal.getsignal(signal.SIGINT)
from cluster.queues import job_script
concurrent.futures.ThreadPoolExecutor().submit(job_script, "slurm", **{SETTINGS}).result()
assert signal.getsignal(signal.SIGINT) is before
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_wait_for_workers_ends_once_slurm_says_that_every_job_has_ended(home, monkeypatch):
    monkeypatch.setattr("cluster.slurm_watch.ASK_SECONDS", 0)
    (home / "sbatch").write_text("#!/bin/sh\necho 7\n")
    (home / "scancel").write_text("#!/bin/sh\n")
    (home / "squeue").touch(0o700)
    with connect.slurm(timeout=60, **SETTINGS) as pool:
        for answer in ("exit 1", "echo PENDING TIMEOUT"):
            (home / "squeue").write_text(f"#!/bin/sh\n{answer}\n")
            pool.check()
        (home / "squeue").write_text("#!/bin/sh\necho TIMEOUT\n")
        with pytest.raises(ClusterError, match=r"has ended \(TIMEOUT\).*cluster\.walltime"):
            pool.check()


@pytest.mark.parametrize(
    ("kind", "given", "line"),
    [
        ("pbs", "1-00:00:00", "#PBS -l walltime=24:00:00"),
        ("pbs", "2-03:30:00", "#PBS -l walltime=51:30:00"),
        ("pbs", "100:00:00", "#PBS -l walltime=100:00:00"),
        ("slurm", "1-00:00:00", "#SBATCH -t 1-00:00:00"),
    ],
)
def test_the_wall_time_has_a_form_that_the_queue_takes(kind, given, line):
    assert line in queues.job_script(kind, **SETTINGS | {"walltime": given}).splitlines()


@pytest.mark.parametrize(("kind", "line"), [("slurm", "#SBATCH -p long"), ("pbs", "#PBS -q long")])
def test_a_dry_run_prints_the_script_and_submits_nothing(main, home, kind, line):
    done = main(*JOB, f"cluster={kind}", "cluster.queue=long", "dry_run=true")
    assert done.returncode == 0, done.stderr
    assert line in done.stdout and "--nthreads 1" in done.stdout and "--tls-key" in done.stdout
    assert not jobs(home)


def test_a_refusal_carries_the_message_of_the_queue(home, caplog):
    (home / "sbatch").write_text("#!/bin/sh\necho invalid partition >&2\nexit 1\n")
    with pytest.raises(ClusterError, match="invalid partition"), queues.client("slurm", **SETTINGS):
        pass
    assert not list(home.glob(".reficube-*"))
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


def test_a_missing_command_is_named(home, monkeypatch):
    (home / "qsub").unlink()
    monkeypatch.setenv("PATH", str(home))
    with pytest.raises(ClusterError, match="qsub"), queues.client("pbs", **SETTINGS):
        pass


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("memory", "lots"),
        ("memory", "8"),
        ("memory", "800MB"),  # Dask would pause at 640 MB, which a large tile passes
        ("walltime", "12"),
        ("interface", "none7"),
    ],
)
def test_a_bad_setting_is_named(key, value):
    with pytest.raises(ValueError, match=f"cluster.{key}={value} .*Example"):
        queues.job_script("slurm", **SETTINGS | {key: value})


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "dask_jobqueue", None)
    with pytest.raises(ValueError, match="needs the extra jobqueue"):
        queues.job_script("pbs", **SETTINGS)


@pytest.mark.parametrize(("cores", "memory"), [(4, "8G"), (16, "15G")])
def test_the_default_memory_is_enough_for_any_number_of_cores(cores, memory):
    assert f"--mem={memory}" in Slurm(cores=cores).script()  # Slurm's G is 2³⁰ bytes
