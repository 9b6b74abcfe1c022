"""Workers in this process, whose own monitors pause them once their limits are lowered."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from time import sleep
from types import SimpleNamespace

import pytest
import xarray
from distributed import Client, KilledWorker, LocalCluster, get_worker
from distributed.core import Status

from cluster.dask_pool import DaskPool
from cluster.pools import ClusterError
from pipeline.config.arguments import parse
from pipeline.config.request import check
from pipeline.execution import fan_out, runner
from pipeline.planning.plan import plan
from pipeline.studies.premium import Premium

JOB = ("simulation.paths=1000..1005/1", "output.report=false")


@pytest.fixture
def client():
    quiet = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 100}
    size = {"n_workers": 2, "threads_per_worker": 1, "protocol": "tcp", "memory_limit": "100GB"}
    with (
        LocalCluster(processes=False, scheduler_kwargs={"dashboard": False}, **quiet, **size) as c,
        Client(c, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def starved_run(client, folder, monkeypatch):
    """Runs the job, in which the named workers run out of memory in their first task."""
    part, counted = Premium.part, []

    def start(names, parts=1):
        def hungry(*arguments):
            worker = get_worker()
            if worker.name in names:
                worker.memory_manager.memory_spill_fraction = False
                worker.memory_manager.memory_limit = 1
                while worker.status == Status.running:
                    sleep(0.01)
            return part(*arguments)

        monkeypatch.setattr(Premium, "part", hungry)
        monkeypatch.setattr("pipeline.planning.plan.Plan.parts", lambda *_: parts)
        monkeypatch.setattr(fan_out, "CHECK_SECONDS", 0.1)
        request = check(parse([*JOB, "output.path=a.zarr"]))
        pool = nullcontext(DaskPool(client, timeout=0.3))
        thread = ThreadPoolExecutor(1)  # so that a run that hangs fails the test
        watchers = {"warn": print, "progress": lambda *_: nullcontext(counted.append)}
        ended = thread.submit(runner.run, request, plan(request.job), pool, **watchers)
        thread.shutdown(wait=False)
        ended.result(timeout=60)
        return sum(counted)

    return start


@pytest.mark.parametrize("parts", [1, 3])
def test_the_work_of_a_paused_worker_goes_to_the_others(run, client, starved_run, parts):
    serial = run(*JOB, "cluster=serial", "output.path=serial.zarr")
    assert 0 < starved_run({0}, parts) <= serial.status.size + 1e-9  # no cell counts twice
    xarray.testing.assert_identical(xarray.open_zarr("a.zarr", chunks=None), serial)
    assert client.cluster.workers[0].status == Status.paused  # it may serve others later
    assert not any(client.processing().values())


def test_a_run_ends_and_names_the_limit_when_every_worker_has_paused(starved_run):
    with pytest.raises(ClusterError, match=r"paused for lack of memory.*--memory-limit"):
        starved_run({0, 1})
    assert set(xarray.open_zarr("a.zarr").status.values) == {0, 1}


def test_a_task_that_kills_its_workers_names_memory(client):
    def killed():
        raise KilledWorker("task", SimpleNamespace(address="tcp://127.0.0.1:1"), 3)

    pool = DaskPool(client, memory_setting="cluster.memory")
    with pytest.raises(ChildProcessError, match=r"lack of memory.*cluster\.memory"):
        pool.result(client.submit(killed))
