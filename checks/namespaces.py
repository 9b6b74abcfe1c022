"""`python -m checks.namespaces`: a client, a scheduler and two workers as four separate hosts.

Each has a network namespace of its own, on one bridge that has no way out. All but the client find
an empty folder in place of the one that holds the client's files, and in place of each other's.

It runs the main job, and a book from a file. It needs Debian's iproute2.
"""

import os
import sys
from contextlib import ExitStack
from pathlib import Path
from shutil import copy

from checks.stage import MAIN_JOB, REFICUBE, Program, output, same_as_serial, wait_until, workplace

HOSTS = {
    "scheduler": "10.0.0.1",
    "worker1": "10.0.0.2",
    "worker2": "10.0.0.3",
    "client": "10.0.0.4",
}
ADDRESS = f"tcp://{HOSTS['scheduler']}:8786"
BOOK = Path(__file__).resolve().parents[1] / "conf/examples/synthetic_book.csv"
HIDE = 'mount -t tmpfs none "$0" && cd "$0" && HOME=$0 TMPDIR=$0 NUMBA_CACHE_DIR=$0 exec "$@"'
# For the client's host: each worker's address, the tasks that it ran, and the files that it sees.
SURVEY = """
import os, sys, distributed
def survey(folder, dask_worker):
    return dask_worker.state.executed_count, os.listdir(folder)
with distributed.Client(sys.argv[1]) as client:
    for address, (tasks, names) in client.run(survey, os.getcwd()).items():
        print(address, tasks, *names)
"""


def namespace(host: str) -> str:
    return f"reficube-{os.getpid()}-{host}"


def make_network(stack: ExitStack) -> None:
    def ip(host: str, command: str) -> None:
        output("ip", "-netns", namespace(host), *command.split())

    for host in ("switch", *HOSTS):
        output("ip", "netns", "add", namespace(host))
        stack.callback(output, "ip", "netns", "delete", namespace(host))
    ip("switch", "link add name switch up type bridge")
    for host, address in HOSTS.items():
        ip("switch", f"link add {host} type veth peer name eth0 netns {namespace(host)}")
        ip("switch", f"link set {host} master switch up")
        ip(host, f"address add {address}/24 dev eth0")
        ip(host, "link set eth0 up")
        ip(host, "link set lo up")


def on(host: str, *words: str) -> tuple[str, ...]:
    hidden = () if host == "client" else ("unshare", "--mount", "sh", "-c", HIDE, str(Path.cwd()))
    return ("ip", "netns", "exec", namespace(host), *hidden, *words)


def start_dask(stack: ExitStack, host: str, *words: str, ready: str) -> None:
    place = ("--host", HOSTS[host], "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    command = on(host, sys.executable, "-m", "dask", *words, *place)
    log = stack.enter_context(Program(host, *command)).log
    wait_until(lambda: ready in log.read_text(), host)


def check_job(path: str, *job: str) -> None:
    remote = ("cluster=remote", f"cluster.address={ADDRESS}", f"output.path={path}")
    with Program("client", *on("client", *REFICUBE, *job, *remote)) as run:
        run.ends(0)
    same_as_serial(path, *job)
    print(f"{' '.join(job)} gives the serial cube")


def check_workers() -> None:
    lines = output(*on("client", sys.executable, "-c", SURVEY, ADDRESS)).splitlines()
    assert len(lines) == 2
    for address, tasks, *names in map(str.split, lines):
        assert int(tasks) > 0 and not {"loans.csv", "main.zarr", "book.zarr"} & set(names)
        print(f"{address} ran {tasks} tasks, and sees neither the book nor the cubes")


if __name__ == "__main__":
    with workplace("ip", "unshare") as undo:
        copy(BOOK, "loans.csv")
        make_network(undo)
        start_dask(undo, "scheduler", "scheduler", ready="Scheduler at")
        for worker in ("worker1", "worker2"):
            start_dask(undo, worker, "worker", ADDRESS, "--nthreads=1", ready="Registered to")
        check_job("main.zarr", MAIN_JOB)
        check_job("book.zarr", "study=book", f"book.path={Path('loans.csv').resolve()}")
        check_workers()
    print("All hold.")
