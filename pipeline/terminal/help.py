"""What `--help` prints, from the registries and the declarations."""

from textwrap import fill, indent

from models.parameters import keys_of
from pipeline.config.arguments import Arguments
from pipeline.config.choices import named_files, sweeps
from pipeline.config.compose import Config, compose
from pipeline.config.job import declared_keys
from pipeline.config.settings import CLUSTERS
from pipeline.studies import STUDIES, load

_GENERAL = """\
reficube prices the right to refinance a mortgage, over whole grids of scenarios.

Usage: reficube [+sweep=NAME] [study=NAME] [KEY=VALUE ...]     (or: python -m pipeline)
  reficube +sweep=premium_grid                                 the main job
  reficube rates.theta=2% 'mortgage.type=[linear,annuity]'     a list is a dimension
  reficube rates.theta=0%..6%/50bp                             and so is a range

Studies (study=NAME --help lists a study's keys):
{studies}

Sweeps:
{sweeps}

Borrowers as they really behave (+borrowers=NAME): {borrowers}

Running:
  cluster={clusters}   output.path=FOLDER   output.overwrite=true
  output.report=false   write no HTML report      --cfg job    print the config
  dry_run=true          say what would be done    --multirun   a cube for each of KEY=A,B
  --config-dir DIR      look in DIR/sweep too
From a cube: python -m pipeline.report CUBE, or python -m pipeline.export CUBE FILE.xlsx"""


def help_text(arguments: Arguments) -> str:
    if arguments.overrides:
        return _keys_text(compose(arguments))
    return _GENERAL.format(
        studies="\n".join(f"  {name:12} {question}" for name, question in STUDIES.items()),
        sweeps=indent(fill(", ".join(sweeps(arguments.config_dir)), 86), "  "),
        borrowers=", ".join(named_files("borrowers", arguments.config_dir)),
        clusters="|".join(CLUSTERS),
    )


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
