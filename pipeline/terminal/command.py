"""What the command does with its words."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from omegaconf import OmegaConf

from cluster.pools import ClusterError
from pipeline import runner
from pipeline.config.arguments import Arguments, command_of, jobs_of, parse
from pipeline.config.compose import compose
from pipeline.config.request import Request, check
from pipeline.cube.location import location_of
from pipeline.cube.store import holds_job
from pipeline.installation import software_version
from pipeline.plan import Plan, plan
from pipeline.report.file import ReportFile
from pipeline.terminal.dry_run import dry_run
from pipeline.terminal.help import help_text
from pipeline.terminal.progress import progress
from pipeline.terminal.summary import summary


def command(words: Sequence[str]) -> bool:
    """Whether every job succeeded. All jobs are checked before the first one starts."""
    arguments = parse(words)
    if arguments.help or arguments.version:
        print(help_text(arguments) if arguments.help else f"reficube {software_version()}")
        return True
    jobs = jobs_of(arguments)
    requests = [check(job) for job in jobs]
    if arguments.show_config:
        print("---\n".join(map(_config_text, jobs)), end="")
        return True
    plans = [plan(request.job) for request in requests]
    for request, planned in zip(requests, plans, strict=True):
        runner.check_paths(request, planned)
    return all([_run(*job) for job in zip(jobs, requests, plans, strict=True)])  # noqa: C419


def _run(arguments: Arguments, request: Request, planned: Plan) -> bool:
    if arguments.multirun:
        print(f"\n{command_of(arguments, _program())}")
    for sentence in planned.layout.attrs["inputs"]:
        print(sentence)
    if request.dry_run:
        print(dry_run(request, planned))
        return True
    try:
        cube = runner.run(request, planned, runner.pool_of(request), progress)
        print(summary(cube))
        if request.report:
            print(f"Report: {ReportFile(request.path).write(cube)}")
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        _say_how_to_resume(arguments, request, planned)
        raise
    except BrokenPipeError:
        raise
    except (ClusterError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        _say_how_to_resume(arguments, request, planned)
        return False
    if not cube.attrs["complete"]:
        _say_how_to_resume(arguments, request, planned)
        return False
    print(f"Cube: {request.path}")
    return True


def _say_how_to_resume(arguments: Arguments, request: Request, planned: Plan) -> None:
    try:
        started = holds_job(location_of(request.path), planned, overwrite=False)
    except (ValueError, OSError):
        started = False
    overrides = dict(arguments.overrides)
    if started:
        overrides.pop("output.overwrite", None)
        if request.overwrite and "output.overwrite" not in arguments.overrides:
            overrides["output.overwrite"] = "false"  # the sweep file set it
    if arguments.multirun:
        overrides["output.path"] = request.path
    print("What has finished is kept. To go on, run:")
    print(f"  {command_of(replace(arguments, overrides=overrides), _program())}")
    print(f"Cube: {request.path}")


def _program() -> str:
    if Path(sys.argv[0]).stem == "__main__":
        return f"{sys.orig_argv[0]} -m pipeline"
    return sys.argv[0]


def _config_text(arguments: Arguments) -> str:
    """The composed config, in the form of a sweep file."""
    config = compose(arguments)
    picks = {"study": config.study, "rates": config.rates, "cluster": config.cluster or "local"}
    defaults = [{f"override /{group}": name} for group, name in picks.items()]
    return f"# @package _global_\n{OmegaConf.to_yaml({'defaults': defaults, **config.values})}"
