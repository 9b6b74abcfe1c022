"""One job from its request to its cube. The command and `pipeline.run` both come through here."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import asdict
from math import prod

from cluster import connect
from cluster.pools import Pool
from pipeline.config.request import Request
from pipeline.cube.damage import listed
from pipeline.cube.draft import current, discard_draft, draft_for, mark_ready, move_into_place
from pipeline.cube.earlier import earlier_cube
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
    earlier = earlier_cube(current(location), plan) if request.extend else None
    holds_job(current(location), plan, request.overwrite or request.dry_run or request.extend)
    if request.dry_run:
        location.check_writable()
    if (request.overwrite or earlier) and location.names():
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
    is replaced only once the cluster is there, or once its extension is whole."""
    location = location_of(request.path)
    check_paths(request, plan)  # before the lock, which is a write
    with ExitStack() as stack:
        stack.enter_context(location.claimed())
        move_into_place(location)
        earlier = earlier_cube(location, plan) if request.extend else None
        target = draft_for(location, plan) if earlier else location
        cube = Cube.resume(target, plan) if holds_job(target, plan, request.overwrite) else None
        if cube and cube.damaged:
            warn(f"The cube is damaged, and is being mended: {listed(cube.damaged)}.")
        missing = {
            block: int((~earlier.held(block)).sum()) if earlier else prod(map(len, block))
            for block in plan.tiles()
            if cube is None or cube.unfinished(block)
        }
        todo = [block for block, cells in missing.items() if cells]
        done = plan.job.cells - sum(missing.values())
        advance = stack.enter_context(progress(done, plan.job.cells))
        workers = stack.enter_context(pool) if todo else None
        if workers:
            workers.prepare(version_probe())
        if request.overwrite:
            ReportFile(request.path).remove()
        if request.overwrite or (request.extend and not earlier):
            discard_draft(location)
        cube = cube or Cube.start(target, plan, request.overwrite)
        for block, cells in missing.items():
            if earlier and not cells:
                cube.write(block, earlier.joined(block))
        if workers:
            execute(plan, todo, workers, cube, advance, earlier)
        cube.conclude()
        if earlier:
            ReportFile(request.path).remove()
            mark_ready(location)
            move_into_place(location)
    return open_view(request.path, checked=True)
