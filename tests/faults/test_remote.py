import json
import socket
from pathlib import Path

import pytest
from distributed import Security

from cluster import connect
from cluster.pools import ClusterError
from models.parameters import InputError

REMOTE = ("cluster=remote", "cluster.scheduler_file=scheduler.json")


@pytest.fixture
def impatient(monkeypatch):
    """Only for connections that must fail: on a busy machine, a good one can take longer."""
    monkeypatch.setattr(connect, "CONNECT_SECONDS", 0.5)


def other_software(folder, change):
    """An environment in which Python starts by changing what a version says."""
    (folder / "site").mkdir()
    (folder / "site/sitecustomize.py").write_text(change)
    return {"PYTHONPATH": str(folder / "site")}


def test_a_worker_is_killed_and_another_joins(stage):
    stage.scheduler()
    first, client = stage.worker(), stage.client(*REMOTE)
    stage.wait_for_tiles(2)
    first.kill()
    assert client.poll() is None
    stage.worker()
    stage.ends(client, 0)
    stage.is_whole()


def test_the_scheduler_is_killed(stage):
    scheduler = stage.scheduler()
    stage.worker()
    client = stage.client(*REMOTE)
    stage.wait_for_tiles(2)
    scheduler.kill()
    assert "scheduler" in stage.ends(client, 1).split("Error:")[1]
    stage.resumes()


def test_a_worker_that_joins_later_with_other_software_computes_nothing(stage, folder):
    stage.scheduler()
    first, client = stage.worker(), stage.client(*REMOTE)
    stage.wait_for_tiles(2)
    first.kill()
    stage.worker(**other_software(folder, "import pipeline.installation as i; i.VERSION = '9.9'"))
    assert "it has reficube 9.9+" in stage.ends(client, 1)
    stage.resumes()


def test_no_workers_and_then_wrong_ones_are_named_before_any_work(stage, folder, run):
    stage.scheduler()
    with pytest.raises(ClusterError, match="no workers for 1 s"):
        run(*REMOTE, "cluster.timeout=1", "output.path=a.zarr")
    names = ("dask", "distributed", "llvmlite")
    change = "\n".join(f"import {name}; {name}.__version__ = '2099.1.0'" for name in names)
    stage.worker(**other_software(folder, change))
    with pytest.raises(ClusterError, match=".*".join(f"{name} 2099.1.0, not" for name in names)):
        run(*REMOTE, "output.path=a.zarr")
    assert not Path("a.zarr").exists()


def test_a_task_that_keeps_failing_marks_its_cells_and_the_rest_finish(stage, folder):
    fault = (
        "from pipeline.studies.premium import Premium as P\n"
        "part = P.part\n"
        "P.part = lambda self, cases, a, b: 1 / 0 if b == 30003 else part(self, cases, a, b)"
    )
    stage.scheduler()
    stage.worker(**other_software(folder, fault))
    printed = stage.ends(stage.client(*REMOTE), 1)
    assert "Failed: 26 of 312 cells" in printed and "ZeroDivisionError" in printed
    stage.resumes()


def test_an_unreachable_scheduler_is_named(run, impatient):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(ClusterError, match=f"Cannot connect to a scheduler at {address}"):
            run("cluster=remote", f"cluster.address={address}")
    with pytest.raises(ClusterError, match="names no scheduler"):
        run(*REMOTE)


def test_a_tls_cluster_serves_only_clients_with_its_certificate(stage, folder, run, monkeypatch):
    for name in ("ours", "theirs"):
        made = Security.temporary()
        (folder / f"{name}.pem").write_text(made.tls_ca_file)
        (folder / f"{name}.key").write_text(made.tls_client_key)
    ours, key = folder / "ours.pem", folder / "ours.key"
    flags = ("--protocol", "tls", "--tls-ca-file", ours, "--tls-cert", ours, "--tls-key", key)
    stage.scheduler(*flags)
    stage.worker(*flags)
    address = json.loads(Path("scheduler.json").read_text())["address"]

    def presenting(name):
        files = ("cluster.tls_ca_file=ours.pem", f"cluster.tls_cert={name}.pem")
        return (f"cluster.address={address}", *files, f"cluster.tls_key={name}.key")

    plain = f"cluster.address={address.replace('tls:', 'tcp:')}"
    with monkeypatch.context() as hurried:
        hurried.setattr(connect, "CONNECT_SECONDS", 2)
        for words in (presenting("theirs"), [f"cluster.address={address}"], [plain]):
            with pytest.raises(ClusterError, match="certificates"):
                run("cluster=remote", *words)
    with pytest.raises(InputError, match="tls://HOST:PORT with certificates"):
        run("cluster=remote", *presenting("ours"), plain)
    stage.is_whole(run(*stage.job, "cluster=remote", *presenting("ours")))
