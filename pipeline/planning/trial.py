"""A job's time and memory, from a short trial in this process.

The trial is a piece of the middle tile, with fewer cells or paths if that would take long. The
study's own guess of its effort scales the measurement up, so only that guess's shape matters.
"""

import sys
from dataclasses import replace
from math import prod
from random import Random
from statistics import fmean
from time import perf_counter
from typing import NamedTuple

from models.parameters import InputError
from pipeline.config.job import Block, Job
from pipeline.planning.plan import Plan, guess

TRIAL_SECONDS = 1.0
MOST_GUESSED = 2_000  # tiles
FEWEST_PATHS = 20_000
PATHS = "simulation.paths"


class Forecast(NamedTuple):
    seconds: float  # of one core, without start-up
    bytes: float  # of one worker


def forecast(plan: Plan) -> Forecast:
    job, study = plan.job, plan.job.study
    whole = plan.block(plan.tile_count // 2)
    small, block = _shortened(job, whole)
    cases = list(small.cases(block))
    study.compute(cases[:1])  # loads or compiles the kernels
    start = perf_counter()
    study.compute(cases)
    pace = (perf_counter() - start) / guess(small, block).seconds
    more = plan.tile_bytes - guess(small, block).bytes
    some = Random(0).sample(range(plan.tile_count), min(plan.tile_count, MOST_GUESSED))
    seconds = plan.tile_count * fmean(guess(job, plan.block(n)).seconds for n in some)
    return Forecast(pace * seconds, _peak_bytes() + max(more, 0))


def _shortened(job: Job, block: Block) -> tuple[Job, Block]:
    while guess(job, block).seconds > 2 * TRIAL_SECONDS and prod(map(len, block)) > 1:
        longest = max(range(len(block)), key=lambda axis: len(block[axis]))
        half = block[longest][: len(block[longest]) // 2]
        block = (*block[:longest], half, *block[longest + 1 :])
    while guess(job, block).seconds > TRIAL_SECONDS and job.fixed.get(PATHS, 0) > 2 * FEWEST_PATHS:
        fewer = replace(job, fixed=job.fixed | {PATHS: job.fixed[PATHS] // 2})
        try:
            guess(fewer, block)
        except InputError:  # too few for a tail
            break
        job = fewer
    return job, block


def _peak_bytes() -> float:
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    from resource import RUSAGE_SELF, getrusage

    return getrusage(RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
