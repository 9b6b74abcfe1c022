"""What the command does with its words."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from cluster.pools import ClusterError
from cluster.threads import interruptibly
from models.parameters import InputError
from pipeline.config.arguments import Arguments, command_of, parse
from pipeline.config.compose import compose
from pipeline.config.multirun import jobs_of
from pipeline.config.request import Request, check
from pipeline.cube.occupant import OccupiedError, holds_job
from pipeline.cube.paths import location_of
from pipeline.execution import runner
from pipeline.installation import software_version
from pipeline.planning.plan import Plan, plan
from pipeline.process import ExplainedInterrupt
from pipeline.report.file import ReportFile
from pipeline.source import UndecidedError
from pipeline.terminal.help import help_text
from pipeline.terminal.progress import progress
from pipeline.terminal.summary import summary

T = TypeVar("T")


class _Run(NamedTuple):
    arguments: Arguments
    request: Request
    plan: Plan


def command(words: Sequence[str]) -> bool:
    """Whether every job succeeded. All jobs are checked before the first one starts."""
    arguments = parse(words)
    if arguments.help or arguments.version:
        print(help_text(arguments) if arguments.help else f"reficube {software_version()}")
        return True
    jobs = jobs_of(arguments)
    requests = [_with_commands(job, partial(check, job)) for job in jobs]
    if arguments.show_config:
        print("---\n".join(map(_config_text, jobs)), end="")
        return True
    plans = [
        _with_commands(job, partial(plan, request.job, request.dry_run))
        for job, request in zip(jobs, requests, strict=True)
    ]
    for request, planned in zip(requests, plans, strict=True):
        runner.check_paths(request, planned)
    runs = list(map(_Run, jobs, requests, plans))
    return all([_run(run, runs[index + 1 :]) for index, run in enumerate(runs)])  # noqa: C419


def _with_commands(arguments: Arguments, step: Callable[[], T]) -> T:
    """Where a file can be read in two ways, the error ends with a whole command for each."""
    try:
        return interruptibly(step)
    except UndecidedError as error:
        decided = (dict([choice.split("=", 1)]) for choice in error.choices)
        jobs = [replace(arguments, overrides=arguments.overrides | own) for own in decided]
        lines = [f"  {command_of(job, _program())}" for job in jobs]
        lead = "To go on, run the one that is right:" if len(jobs) > 1 else "For example:"
        raise InputError("\n".join([str(error), lead, *lines])) from None


def _run(run: _Run, later: list[_Run]) -> bool:
    arguments, request, planned = run
    if arguments.multirun:
        print(f"\n{command_of(arguments, _program())}")
    for sentence in planned.layout.attrs["inputs"]:
        print(sentence)
    if request.dry_run:
        from pipeline.terminal.dry_run import dry_run

        print(interruptibly(partial(dry_run, request, planned)))
        return True
    try:
        shown = partial(progress, verb="Extending" if request.extend else "Resuming")
        cube = runner.run(request, planned, runner.pool_of(request), print, shown)
        print(summary(cube))
        if request.report:
            print(f"Report: {ReportFile(request.path).write(cube)}")
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        _say_how_to_resume(run, later)
        raise ExplainedInterrupt from None
    except BrokenPipeError:
        raise
    except (ClusterError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        _say_how_to_resume(run)
        return False
    if cube.unfinished:
        _say_how_to_resume(run)
        return False
    print(f"Cube: {request.path}")
    return True


def _say_how_to_resume(run: _Run, unstarted: Sequence[_Run] = ()) -> None:
    """The command overwrites only where another cube is seen to be in the way."""
    request, overwrite = run.request, False
    try:
        started = holds_job(location_of(request.path), run.plan, overwrite=False)
    except OccupiedError:
        started, overwrite = False, request.overwrite
    except (InputError, OSError):  # the store is out of reach, with whatever it holds
        started = True
    kept = "What has finished is kept" if started else "No cell of this job is stored"
    if request.extend and not started:
        kept = "The old cube is kept, and so are the new cells that have finished"
    print(f"{kept}. To go on, run:")
    print(f"  {_command(run, overwrite)}")
    for other in unstarted:
        print(f"  {_command(other, other.request.overwrite)}")
    print(f"Cube: {request.path}")


def _command(run: _Run, overwrite: bool) -> str:
    overrides = dict(run.arguments.overrides)
    if run.request.overwrite and not overwrite:
        overrides.pop("output.overwrite", None)
        if "output.overwrite" not in run.arguments.overrides:  # the sweep file set it
            overrides["output.overwrite"] = "false"
    if run.arguments.multirun:
        overrides["output.path"] = run.request.path
    return command_of(replace(run.arguments, overrides=overrides), _program())


def _program() -> str:
    if Path(sys.argv[0]).stem == "__main__":
        return f"{sys.orig_argv[0]} -m {Path(sys.argv[0]).parent.name}"
    return sys.argv[0]


def _config_text(arguments: Arguments) -> str:
    """The composed config, in the form of a sweep file."""
    from omegaconf import OmegaConf

    config = compose(arguments)
    picks = {"study": config.study, "rates": config.rates, "cluster": config.cluster or "local"}
    defaults = [{f"override /{group}": name} for group, name in picks.items()]
    return f"# @package _global_\n{OmegaConf.to_yaml({'defaults': defaults, **config.values})}"
