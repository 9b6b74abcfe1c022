"""What `--help` prints, from the registries and the declarations."""

import re
from contextlib import suppress
from pathlib import Path
from textwrap import fill, indent

from models.parameters import InputError, keys_of
from pipeline.config.arguments import Arguments
from pipeline.config.choices import is_shipped_sweep, named_files, sweeps
from pipeline.config.compose import Config, compose
from pipeline.config.job import declared_keys
from pipeline.config.settings import CLUSTERS
from pipeline.config.unknown import takes_borrowers
from pipeline.studies import DEFAULT, STUDIES, load

_GENERAL = """\
reficube prices the right to refinance a mortgage, over grids of scenarios.

  reficube study=NAME KEY=VALUE ...  '[2%,4%]' or 0%..6%/50bp sweeps a key
  reficube study=NAME --help         the study's keys, sweeps and options
  reficube +sweep=premium_grid       the main job: 1,200 scenarios
  reficube export CUBE FILE          a result as .xlsx, .csv, .parquet or .nc
  reficube report CUBE [KEY=VALUE]   its report, led by a cell of your choice
  reficube compare OLD NEW           what differs, and how the results moved

Studies, each of which runs on an example until you name your own files:
{studies}"""
_RUNNING = """\
Sweeps (+sweep=NAME): {sweeps}

Running:
  cluster={clusters}
  output.path=FOLDER    where the cube goes        --cfg job         print the config
  output.overwrite=true start afresh there         --multirun        a cube for each of KEY=A,B
  output.extend=true    compute only new labels    --config-dir DIR  look in DIR/sweep too
  output.report=false   write no HTML report       dry_run=true      say what would be done
  'output.lead={{KEY:LABEL}}'  the cell that the summary and the report lead with"""


def help_text(arguments: Arguments) -> str:
    if arguments.overrides:
        config = compose(arguments)
        return f"{_keys_text(config)}\n\n{_running_text(config.study, arguments.config_dir)}"
    return _GENERAL.format(
        studies="\n".join(f"  {name:12} {question}" for name, question in STUDIES.items())
    )


def _running_text(study: str, folder: Path | None) -> str:
    own = []
    for name, file in sweeps(folder).items():
        with suppress(InputError):  # a user's file may need more to be given
            own += [name] * (_study_of(name, file, folder) == study)
    text = _RUNNING.format(sweeps=", ".join(own) or "none", clusters="|".join(CLUSTERS))
    if not takes_borrowers(study):
        return text
    names = ", ".join(named_files("borrowers", folder))
    return f"Borrowers as they really behave (+borrowers=NAME): {names}\n{text}"


def _study_of(sweep: str, file: Path, folder: Path | None) -> str:
    """To compose every sweep takes seconds. A shipped one builds on none, and names its study."""
    if not is_shipped_sweep(sweep, folder):
        return compose(Arguments({"sweep": sweep}, folder)).study
    named = re.search(r"override /study: (\w+)", file.read_text(encoding="utf-8"))
    return named[1] if named else DEFAULT


def _keys_text(config: Config) -> str:
    study, rates = config.study, config.rates
    running = keys_of(CLUSTERS[config.cluster]) if config.cluster else ()
    lines = [f"study={study} with rates={rates}. {STUDIES[study]}", ""]
    for key in (*declared_keys(study, rates).values(), *running):
        lines.append(f"{key}={key.show(key.default)}")
        sentences = f"{key.parameter.meaning}.", load(study).note_on(str(key))
        text = " ".join(filter(None, [*sentences, f"It takes {key.allowed}."]))
        lines.append(indent(fill(text, 96), "    "))
    return "\n".join(lines)
