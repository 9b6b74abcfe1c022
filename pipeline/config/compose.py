"""The declared defaults, a sweep file and the overrides become one config.

To import Hydra and compose takes longer than a short job's work. So it is left out where there is
nothing to compose: where values only take the place of declared defaults.
"""

import re
from dataclasses import dataclass
from typing import Any

from pipeline import studies
from pipeline.config.arguments import Arguments, value_of
from pipeline.config.choices import (
    Merged,
    cluster_defaults,
    is_shipped_sweep,
    rates_defaults,
    run_defaults,
    study_defaults,
    sweeps,
)
from pipeline.config.job import models_of
from pipeline.config.settings import CLUSTERS
from pipeline.config.suggest import check_name
from pipeline.config.sweep_file import CHOICES, MISSING, flat, one_name, read_sweep


@dataclass(frozen=True)
class Config(Merged):
    """Composed, and not yet checked."""

    sweep: str | None
    given: frozenset[str]  # the keys that an override or the sweep's own file sets
    shipped: frozenset[str]  # those of them that a shipped sweep sets, in a scenario too


def compose(arguments: Arguments) -> Config:
    chosen = {
        group: one_name(group, text)
        for group, text in arguments.overrides.items()
        if group in CHOICES
    }
    file = None
    if "sweep" in chosen:
        files, folder = sweeps(arguments.config_dir), arguments.config_dir
        own = f"{folder}/sweep/NAME.yaml" if folder else "DIR/sweep/NAME.yaml with --config-dir DIR"
        check_name("+sweep", chosen["sweep"], files, f" (your own go in {own})")
        file = files[chosen["sweep"]]
    written = read_sweep(file, arguments.overrides) if file else {}
    merged = _replaced(arguments, chosen, written)
    if merged is None:
        from pipeline.config.hydra_merge import merge

        merged = merge(arguments, chosen, file, written)
    sweep, keys = chosen.get("sweep"), dict(flat(written))
    is_shipped = sweep and is_shipped_sweep(sweep, arguments.config_dir)
    set_there = (re.sub(r"^scenarios\.[^.]+\.", "", key) for key in keys if is_shipped)
    return Config(
        **vars(merged),
        sweep=sweep,
        given=frozenset({*arguments.overrides, *keys}),
        shipped=frozenset(set_there).difference(arguments.overrides),
    )


def _replaced(
    arguments: Arguments, chosen: dict[str, str], written: dict[Any, Any]
) -> Merged | None:
    """None where it takes more than that, or where a name is unknown."""
    name, cluster = chosen.get("study", studies.DEFAULT), chosen.get("cluster")
    if arguments.config_dir or "borrowers" in chosen or "defaults" in written:
        return None
    if name not in studies.STUDIES or cluster not in (*CLUSTERS, None):
        return None
    study = studies.load(name)
    model = models_of(study).get(chosen.get("rates", study.groups["rates"].name))
    if model is None:
        return None
    values = run_defaults() | study_defaults(study) | rates_defaults(model)
    values["cluster"] = cluster_defaults(cluster)
    declared = dict(flat(values))
    typed = {key: text for key, text in arguments.overrides.items() if key not in CHOICES}
    own = dict(flat(written))
    if not {*own, *typed} <= declared.keys():
        return None
    own |= {key: value_of(key, text) for key, text in typed.items()}
    if any(mark in str(own) for mark in ("${", MISSING)):
        return None
    for key, value in own.items():
        group, _, field = key.rpartition(".")
        (values[group] if group else values)[field] = value
    return Merged(name, model.name, cluster, values)
