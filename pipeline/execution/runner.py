"""One job from its request to its cube. The command and `pipeline.run` both come through here."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import asdict
from math import prod

from cluster import connect
from cluster.pools import Pool
from pipeline.config.request import Request
from pipeline.cube.damage import listed
from pipeline.cube.occupant import holds_job
from pipeline.cube.paths import location_of
from pipeline.cube.store import Cube
from pipeline.cube.view import View, open_view
from pipeline.execution.fan_out import Advance, execute
from pipeline.installation import version_probe
from pipeline.planning.plan import Plan
from pipeline.report.file import ReportFile

Progress = Callable[[int, int], AbstractContextManager[Advance]]  # of the cells done, and of all


def pool_of(request: Request) -> AbstractContextManager[Pool]:
    return getattr(connect, request.cluster.name)(**asdict(request.cluster))


def no_progress(done: int, total: int) -> AbstractContextManager[Advance]:
    return nullcontext(lambda cells: None)


def check_paths(request: Request, plan: Plan) -> None:
    """Refuse a run that would replace what it must not, or cannot. It writes nothing."""
    location = location_of(request.path)
    holds_job(location, plan, request.overwrite or request.dry_run)
    if request.dry_run:
        location.check_writable()
    if request.overwrite and location.names():
        location.check_replaceable()
    if request.report:
        ReportFile(request.path).exists()


def run(
    request: Request,
    plan: Plan,
    pool: AbstractContextManager[Pool],
    warn: Callable[[str], None],
    progress: Progress = no_progress,
) -> View:
    """Finish what is missing. No cluster starts for a bad path or a complete cube, and an old cube
    is replaced only once the cluster is there."""
    location = location_of(request.path)
    check_paths(request, plan)  # before the lock, which is a write
    with ExitStack() as stack:
        stack.enter_context(location.claimed())
        cube = Cube.resume(location, plan) if holds_job(location, plan, request.overwrite) else None
        if cube and cube.damaged:
            warn(f"The cube is damaged, and is being mended: {listed(cube.damaged)}.")
        todo = [block for block in plan.tiles() if cube is None or cube.unfinished(block)]
        done = plan.job.cells - sum(prod(map(len, block)) for block in todo)
        advance = stack.enter_context(progress(done, plan.job.cells))
        workers = stack.enter_context(pool) if todo else None
        if workers:
            workers.prepare(version_probe())
        if request.overwrite:
            ReportFile(request.path).remove()
        cube = cube or Cube.start(location, plan, request.overwrite)
        if workers:
            execute(plan, todo, workers, cube, advance)
        cube.conclude()
    return open_view(request.path, checked=True)
