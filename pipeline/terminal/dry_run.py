"""What `dry_run=true` prints."""

from rich.filesize import decimal

from cluster.connect import usable_cores
from pipeline.config.request import Request
from pipeline.config.settings import Local
from pipeline.plan import Plan


def dry_run(request: Request, plan: Plan) -> str:
    job, cluster = plan.job, request.cluster
    workers = (cluster.workers or usable_cores()) if isinstance(cluster, Local) else 1
    parts = plan.parts(plan.tile_count, workers)
    tasks = plan.tile_count * (parts + 1 if parts > 1 else 1)
    axes = " × ".join(f"{len(axis.labels):,} {axis.name}" for axis in job.axes)
    lines = {
        "Study": f"{job.study_name}, with rates={job.rates}",
        "Cells": f"{job.cells:,}" + (f" ({axes})" if axes else ""),
        "Tasks": f"{tasks:,} for {plan.tile_count:,} tile(s), on cluster={cluster.name}",
        "Size": f"{decimal(job.cells * plan.layout.cell_bytes)} before compression",
        "Cube": f"{request.path} (dry run: nothing is written)",
    }
    return "\n".join(f"{name + ':':7} {text}" for name, text in lines.items())
