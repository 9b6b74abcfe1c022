"""One job from its request to its cube. The command and `reficube.run` both come through here."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import asdict
from math import prod

from cluster import connect
from cluster.pools import Pool
from pipeline.config.request import Request
from pipeline.cube.damage import listed
from pipeline.cube.draft import current, discard_draft, draft_for, mark_ready, move_into_place
from pipeline.cube.earlier import Earlier, earlier_cube
from pipeline.cube.location import Location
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
    stored = current(location)
    earlier = earlier_cube(stored, plan) if request.extend else None
    if not request.extend:  # which has asked that already
        holds_job(stored, plan, request.overwrite or request.dry_run)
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
    with location.claimed():
        move_into_place(location)
        earlier = earlier_cube(location, plan) if request.extend else None
        if earlier:
            _fill(draft_for(location, plan), request, plan, pool, warn, progress, earlier)
            ReportFile(request.path).remove()
            mark_ready(location)
            move_into_place(location)
        else:
            _fill(location, request, plan, pool, warn, progress)
            if request.overwrite or request.extend:
                discard_draft(location)
    return open_view(request.path, checked=True)


def _fill(
    location: Location,
    request: Request,
    plan: Plan,
    pool: AbstractContextManager[Pool],
    warn: Callable[[str], None],
    progress: Progress,
    earlier: Earlier | None = None,
) -> None:
    cube = Cube.resume(location, plan) if holds_job(location, plan, request.overwrite) else None
    if cube and cube.damaged:
        warn(f"The cube is damaged, and is being mended: {listed(cube.damaged)}.")
    missing = {  # how many cells of each tile
        block: int((~earlier.held(block)).sum()) if earlier else prod(map(len, block))
        for block in plan.tiles()
        if cube is None or cube.unfinished(block)
    }
    todo = [block for block, cells in missing.items() if cells]
    with ExitStack() as stack:
        done = plan.job.cells - sum(missing.values())
        advance = stack.enter_context(progress(done, plan.job.cells))
        workers = stack.enter_context(pool) if todo else None
        if workers:
            workers.prepare(version_probe())
        if request.overwrite:
            ReportFile(request.path).remove()
        cube = cube or Cube.start(location, plan, request.overwrite)
        if earlier:
            earlier.hand_over(cube, (block for block, cells in missing.items() if not cells))
        if workers:
            execute(plan, todo, workers, cube, advance, earlier)
        cube.conclude()
