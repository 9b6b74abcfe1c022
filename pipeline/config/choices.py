"""What a command can choose from: the named files, and the declared defaults of each choice."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from models.parameters import Group, keys_of, keys_taken
from models.rates.one_factor import RateModel
from pipeline.config.settings import CLUSTERS, Mode, Output
from pipeline.installation import ROOT
from pipeline.study import Study
from pipeline.tables.curve_keys import CurveKeys

Tree = dict[str, Any]


def sweeps(config_dir: Path | None = None) -> dict[str, Path]:
    return named_files("sweep", config_dir)


def is_shipped_sweep(name: str, config_dir: Path | None) -> bool:
    return config_dir is None or sweeps(config_dir)[name] == sweeps().get(name)


def named_files(group: str, config_dir: Path | None = None) -> dict[str, Path]:
    """A user's file hides a shipped one of the same name."""
    folders = [folder / group for folder in (ROOT / "conf", config_dir) if folder]
    return {
        file.relative_to(folder).with_suffix("").as_posix(): file
        for folder in folders
        for file in sorted(folder.rglob("*.yaml"))
    }


def study_defaults(study: Study) -> Tree:
    return {key: _node(group, study.case) for key, group in study.groups.items() if key != "rates"}


def rates_defaults(model: RateModel) -> Tree:
    return {"rates": _node(model)} | (
        {"curve": _node(CurveKeys())} if hasattr(model, "curve") else {}
    )


def cluster_defaults(name: str | None) -> Tree:
    return {key.field: key.default for key in keys_of(CLUSTERS[name or "local"])}


def run_defaults() -> Tree:
    return {"output": _node(Output()), **_node(Mode())}


@dataclass(frozen=True)
class Merged:
    """The defaults of what was chosen, under the sweep file's values and the overrides."""

    study: str
    rates: str
    cluster: str | None  # None where nothing chose one
    values: Tree


def _node(group: Group, case: type = object) -> dict[str, Any]:
    """An empty table is null here, so that a sweep file can give a mapping for it."""
    values = {key.field: key.default for key in keys_taken(case, group)}
    return {name: None if value == () else value for name, value in values.items()}
