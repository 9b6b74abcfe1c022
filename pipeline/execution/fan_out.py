"""The fan-out: tiles and their parts go to a pool, and each tile is stored as it finishes.

    part ─┐
    part ─┼─ finish ── store          or, unsplit:   compute ── store
    part ─┘

Only a few tiles for each worker are in flight, so the client's memory does not grow with the job.
"""

from collections.abc import Callable
from itertools import compress, pairwise, product
from queue import Empty, SimpleQueue
from time import monotonic

from cluster.pools import ClusterError, Future, Pool, StrandedError
from cluster.threads import WAKE_SECONDS
from pipeline.config.job import Block
from pipeline.cube.earlier import Earlier
from pipeline.cube.store import Cube
from pipeline.execution import tasks
from pipeline.planning.plan import Plan

CHECK_SECONDS = 1.0

Advance = Callable[[float], None]  # is told how many cells' worth of work has just been done


def execute(
    plan: Plan,
    todo: list[Block],
    pool: Pool,
    cube: Cube,
    advance: Advance,
    earlier: Earlier | None = None,
) -> None:
    """The cells that an `earlier` cube holds are taken from there."""
    events: SimpleQueue[tuple[float, Block | None]] = SimpleQueue()
    running: dict[Block, Future] = {}
    waiting, checked = todo[::-1], monotonic()
    repeated: set[Block] = set()  # their work has been counted once

    def cells_of(block: Block) -> list[tuple[int, ...]]:
        cells = product(*block)
        return list(compress(cells, ~earlier.held(block)) if earlier else cells)

    def store(block: Block, future: Future) -> None:
        try:
            computed = pool.result(future)
        except (ClusterError, StrandedError):  # not the fault of these cells
            raise
        except Exception as error:
            computed = tasks.failed(len(cells_of(block)), error)
        cube.write(block, earlier.joined(block, computed) if earlier else computed)

    def submit(block: Block) -> Future:
        own, layout = cells_of(block), plan.layout
        cases = tuple(plan.job.cases_at(own))
        base = own.index(cube.base) if cube.base in own else None
        tile = tasks.Tile(plan.job.study_name, cases, layout.results, layout.labels, base)
        spare = len(todo) % pool.workers  # the last tiles, which are too few for all the workers
        count = plan.parts(spare if len(waiting) < spare else len(todo), pool.workers)
        cells = 0.0 if block in repeated else float(len(cases))
        if count == 1:
            share, whole = cells, pool.submit(tasks.compute_tile, tile)
        else:
            size = tasks.split_study(tile).size(cases[0])
            cuts = sorted({size * index // count for index in range(count + 1)})
            share, parts = cells / len(cuts), []
            held = pool.submit(tasks.hold, tile)
            for start, stop in pairwise(cuts):
                parts.append(pool.submit(tasks.compute_part, start, stop, held))
                parts[-1].add_done_callback(lambda _: events.put((share, None)))
            whole = pool.submit(tasks.finish_tile, held, *parts)
        whole.add_done_callback(lambda _: events.put((share, block)))
        return whole

    try:
        while waiting or running:
            if waiting and len(running) < pool.window and events.empty():
                block = waiting.pop()
                running[block] = submit(block)
                continue
            if monotonic() > checked + CHECK_SECONDS:
                pool.check()
                checked = monotonic()
            try:
                cells, finished = events.get(timeout=WAKE_SECONDS)
            except Empty:
                continue
            if finished is not None:
                try:
                    store(finished, running.pop(finished))
                except StrandedError:
                    waiting.append(finished)
                    repeated.add(finished)
            advance(cells)
    finally:
        pool.cancel(list(running.values()))
