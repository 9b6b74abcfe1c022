"""Cutting a job into tiles. The cuts depend on the job alone, so a run resumes on any cluster.

A tile grows first along the keys on which its cells share work, and then along the others. It is
split into parts when it is long, or when fewer tiles are left than workers. The last task sees
every path's record in order, and shocks are keyed by the seed and the path, so no cut changes a
result.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from math import ceil, prod

import numpy as np

from pipeline.config.job import Axis, Block, Job
from pipeline.planning.layout import Layout, layout_of
from pipeline.study import Effort, Labels, SplitStudy

# Storing a tile takes some tens of milliseconds, so a tile should take about a second. It may take
# longer where that shares more work.
TILE_SECONDS = 1.0
SHARED_TILE_SECONDS = 4.0
TILE_BYTES = 310e6
UNSHARED_BYTES = 100e6  # fresh memory takes time too, so more of it must buy shared work
PART_SECONDS = (0.1, 4.0)
MOST_PARTS = 256
MOST_CHECKED, SAMPLED = 20_000, 5_000  # cells, in a dry run


@dataclass(frozen=True)
class Plan:
    job: Job
    layout: Layout
    tile: tuple[int, ...]  # the shape of a tile, and the chunks of the cube
    tile_seconds: float  # rough guesses, for the costliest cell
    tile_bytes: float
    checked: int  # how many of the cells

    @property
    def tile_count(self) -> int:
        return prod(ceil(size / step) for size, step in zip(self.job.shape, self.tile, strict=True))

    def tiles(self) -> Iterator[Block]:
        """Tiles that share the most work follow each other, which keeps workers' caches warm."""
        return map(self.block, range(self.tile_count))

    def block(self, number: int) -> Block:
        spans = {}
        for axis in self._order:
            size, step = self.job.shape[axis], self.tile[axis]
            number, at = divmod(number, ceil(size / step))
            spans[axis] = range(at * step, min((at + 1) * step, size))
        return tuple(spans[axis] for axis in range(len(spans)))

    @cached_property
    def _order(self) -> list[int]:
        return _by_sharing(self.job)

    def parts(self, tiles: int, workers: int) -> int:
        """Into how many parts to split each tile, so that no worker idles and no task is long."""
        if not isinstance(self.job.study, SplitStudy):
            return 1
        shortest, longest = PART_SECONDS
        to_fill = min(ceil(workers / tiles), int(self.tile_seconds / shortest))
        to_shorten = ceil(self.tile_seconds / longest)
        return min(to_fill * ceil(to_shorten / to_fill) if to_fill else 1, MOST_PARTS)


def plan(job: Job, dry_run: bool = False) -> Plan:
    """Check every cell, find the cube's labels, and choose the shape of a tile. The dry run of a
    large job goes by a sample of its cells."""
    study = job.study
    cells = _sample(job) if dry_run and job.cells > MOST_CHECKED else None
    first = next(job.cases())
    outcome = study.outcome_of(first)
    dimensions = [d for d in study.dimensions if d.name in Layout.dims_of(outcome)]
    labels: dict[str, dict[Labels, None]] = {dimension.name: {} for dimension in dimensions}
    efforts, headlines = set(), {}
    for case in job.cases() if cells is None else job.cases_at(cells):
        efforts.add(study.effort(case))
        headlines[study.headline_of(case)] = True
        for dimension in dimensions:
            labels[dimension.name][dimension.labels(case)] = None
    headline = list(dict.fromkeys(name for names in headlines for name in names))
    layout = layout_of(
        job, outcome, headline, {d: _union(list(labels[d.name])) for d in dimensions}
    )
    worst = Effort(*map(max, zip(*efforts, strict=True)))
    worst = worst._replace(bytes=worst.bytes + layout.cell_bytes)
    tile, seconds = _tile(job, worst)
    return Plan(job, layout, tile, seconds, worst.bytes * prod(tile), len(cells or ()) or job.cells)


def _sample(job: Job) -> list[tuple[int, ...]]:
    """Every value of every axis; the corners, where values clash first; and cells at random."""
    base, shape = job.base, job.shape
    cells = {
        (*base[:axis], at, *base[axis + 1 :])
        for axis, size in enumerate(shape)
        for at in range(size)
    }
    cells.update(islice(product(*({0, size - 1} for size in shape)), SAMPLED))
    cells.update(
        map(tuple, np.random.default_rng(0).integers(shape, size=(SAMPLED, len(shape))).tolist())
    )
    return sorted(cells)


def guess(job: Job, block: Block) -> Effort:
    """What a block takes in all, were its cells like its first."""
    effort, cells = job.study.effort(next(job.cases(block))), prod(map(len, block))
    sets = prod(
        len(span) for span, axis in zip(block, job.axes, strict=True) if not _shares(job, axis)
    )
    return Effort(0.0, sets * effort.shared_seconds + cells * effort.seconds, cells * effort.bytes)


def _shares(job: Job, axis: Axis) -> bool:
    return all(rank < len(job.study.shared) for rank in _rank(axis, job.study.shared))


def _union(labels: list[Labels]) -> Labels:
    return labels[0] if len(labels) == 1 else tuple(sorted(set().union(*labels)))


def _rank(axis: Axis, keys: tuple[str, ...]) -> list[int]:
    """Where each key of the axis, or its group, stands in `keys`; past the end if it does not."""
    return [
        next((i for i, key in enumerate(keys) if key in (name, name.partition(".")[0])), len(keys))
        for name in axis.columns
    ]


def _by_sharing(job: Job) -> list[int]:
    """The positions of the axes, those that share the most work first."""
    ranks = [max(_rank(axis, job.study.shared), default=0) for axis in job.axes]
    return sorted(range(len(ranks)), key=lambda position: (ranks[position], -position))


def _tile(job: Job, effort: Effort) -> tuple[tuple[int, ...], float]:
    """Grow a tile from one cell, axis by axis, within its budgets of time and memory."""
    study = job.study
    shape = [1] * len(job.axes)
    once, each = effort.shared_seconds, effort.seconds
    for position in _by_sharing(job):
        axis, size = job.axes[position], job.shape[position]
        if any(rank < len(study.apart) for rank in _rank(axis, study.apart)):
            continue
        shares = _shares(job, axis)
        if shares:
            in_time = max(SHARED_TILE_SECONDS - once, once) / max(each, 1e-9)
        else:
            in_time = TILE_SECONDS / (once + each)
        room = TILE_BYTES if shares else min(TILE_BYTES, UNSHARED_BYTES)
        fits = max(1, int(min(size, in_time, room / (effort.bytes * prod(shape)))))
        shape[position] = ceil(size / ceil(size / fits))
        each *= shape[position]
        once *= 1 if shares else shape[position]
    return tuple(shape), once + each
