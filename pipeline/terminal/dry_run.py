"""What `dry_run=true` prints."""

from rich.filesize import decimal

from pipeline.config.request import Request
from pipeline.config.settings import Queue
from pipeline.cube.draft import current
from pipeline.cube.earlier import earlier_cube
from pipeline.cube.occupant import OccupiedError, holds_job
from pipeline.cube.paths import location_of
from pipeline.planning.plan import Plan
from pipeline.planning.trial import forecast
from pipeline.terminal.summary import defaults_lines


def dry_run(request: Request, plan: Plan) -> str:
    job, cluster, workers = plan.job, request.cluster, request.cluster.size
    parts = plan.parts(plan.tile_count, workers)
    tasks = plan.tile_count * (parts + 1 if parts > 1 else 1)
    axes = " × ".join(f"{len(axis.labels):,} {axis.name}" for axis in job.axes)
    seconds, memory = forecast(plan)
    location = current(location_of(request.path))
    earlier = earlier_cube(location, plan) if request.extend else None
    held = sum(int(earlier.held(block).sum()) for block in plan.tiles()) if earlier else 0
    seconds *= 1 - held / job.cells
    shared = seconds / min(workers, plan.tile_count * parts)
    on_all = f", {_duration(shared)} on {workers} workers" if workers > 1 else ""
    lines = {
        "Study": f"{job.study_name}, with rates={job.rates}",
        "Cells": f"{job.cells:,}" + (f" ({axes})" if axes else ""),
        "Tasks": f"{tasks:,} for {plan.tile_count:,} tile(s), on cluster={cluster.name}",
        "Size": f"{decimal(job.cells * plan.layout.cell_bytes)} before compression",
        "Time": f"about {_duration(seconds)} on one core like this one{on_all}, plus start-up",
        "Memory": f"about {decimal(int(memory), precision=0)} for each worker",
    }
    if plan.checked < job.cells:
        lines["Sample"] = f"{plan.checked:,} cells were checked; a run checks all before it starts"
    if earlier:
        lines["Extend"] = f"the cube holds {held:,} of the cells, and {job.cells - held:,} are new"
    try:
        holds_job(location, plan, request.overwrite or request.extend)
    except OccupiedError as error:
        lines["Note"] = f"a run would be refused: {error}"
    lines["Cube"] = f"{request.path} (dry run: nothing is written)"
    script = [f"Job script:\n{cluster.script()}"] if isinstance(cluster, Queue) else []
    defaults = defaults_lines(plan.layout.attrs["example_defaults"])
    table = [f"{name + ':':7} {text}" for name, text in lines.items()]
    return "\n".join([*defaults, *[""] * bool(defaults), *script, *table])


def _duration(seconds: float) -> str:
    """
    >>> _duration(0.04), _duration(4.26), _duration(400), _duration(9000)
    ('0.1 s', '4.3 s', '6.7 min', '2.5 h')
    """
    unit, size = ("s", 1) if seconds < 120 else ("min", 60) if seconds < 7200 else ("h", 3600)
    return f"{max(seconds / size, 0.1):.1f} {unit}"
