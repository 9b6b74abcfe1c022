"""What `dry_run=true` prints."""

from rich.filesize import decimal

from pipeline.config.request import Request
from pipeline.config.settings import Queue
from pipeline.planning.plan import Plan
from pipeline.planning.trial import forecast


def dry_run(request: Request, plan: Plan) -> str:
    job, cluster, workers = plan.job, request.cluster, request.cluster.size
    parts = plan.parts(plan.tile_count, workers)
    tasks = plan.tile_count * (parts + 1 if parts > 1 else 1)
    axes = " × ".join(f"{len(axis.labels):,} {axis.name}" for axis in job.axes)
    seconds, memory = forecast(plan)
    shared = seconds / min(workers, plan.tile_count * parts)
    on_all = f", {_duration(shared)} on {workers} workers" if workers > 1 else ""
    lines = {
        "Study": f"{job.study_name}, with rates={job.rates}",
        "Cells": f"{job.cells:,}" + (f" ({axes})" if axes else ""),
        "Tasks": f"{tasks:,} for {plan.tile_count:,} tile(s), on cluster={cluster.name}",
        "Size": f"{decimal(job.cells * plan.layout.cell_bytes)} before compression",
        "Time": f"about {_duration(seconds)} on one core like this one{on_all}, plus start-up",
        "Memory": f"about {decimal(int(memory), precision=0)} for each worker",
        "Cube": f"{request.path} (dry run: nothing is written)",
    }
    script = [f"Job script:\n{cluster.script()}"] if isinstance(cluster, Queue) else []
    return "\n".join([*script, *(f"{name + ':':7} {text}" for name, text in lines.items())])


def _duration(seconds: float) -> str:
    """
    >>> _duration(0.04), _duration(4.26), _duration(400), _duration(9000)
    ('0.1 s', '4.3 s', '6.7 min', '2.5 h')
    """
    unit, size = ("s", 1) if seconds < 120 else ("min", 60) if seconds < 7200 else ("h", 3600)
    return f"{max(seconds / size, 0.1):.1f} {unit}"
