import os

import psutil
import xarray
from distributed import Client

from cluster import connect

JOB = ("+sweep=premium_scenarios", "behaviour.spread=[0,50bp]", "simulation.paths=3000")


def test_a_local_cluster_is_processes_on_loopback_that_end_with_it():
    with connect.local(2) as pool:
        workers = [psutil.Process(pid) for pid in pool.client.run(os.getpid).values()]
        listening = {
            socket.laddr.ip
            for process in (psutil.Process(), *workers)
            for socket in process.net_connections()
            if socket.status == psutil.CONN_LISTEN
        }
    assert len(workers) == 2 and psutil.Process() not in workers
    assert listening == {"127.0.0.1"}
    assert not any(worker.is_running() for worker in workers)


def test_every_kind_of_cluster_gives_the_same_cube(run, monkeypatch):
    serial = run(*JOB, "cluster=serial", "output.path=serial.zarr")
    monkeypatch.setattr("pipeline.planning.plan.Plan.parts", lambda *_: 3)
    cubes = [run(*JOB, "cluster.workers=2", "output.path=local.zarr")]
    with connect.local(1) as pool:
        address = pool.client.scheduler.address
        cubes.append(run(*JOB, "cluster=remote", f"cluster.address={address}", "output.path=r"))
        with Client(address) as client:
            cubes.append(run(*JOB, "output.path=given.zarr", client=client))
            assert client.submit(abs, -1).result() == 1
    for cube in cubes:
        xarray.testing.assert_identical(cube, serial)
