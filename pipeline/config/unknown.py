"""The error for a key that a job does not take. It suggests only what would work in its study."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from models.parameters import Group, InputError, keys_of, keys_taken, refusal
from pipeline import studies
from pipeline.config.inputs import files_for
from pipeline.config.job import Job, declared_keys, models_of, solvable
from pipeline.config.settings import CLUSTERS
from pipeline.config.suggest import nearest
from pipeline.config.sweep_file import CHOICES

_READ_FOR = {
    "history": "a history only for a parameter that is `fit`",
    "performance": "a record only for a key of behaviour that is `fit`",
    "swaptions": "swaptions only for a parameter that is `implied`",
}


@cache
def usable_models(study: str) -> dict[str, Any]:
    """A case for each rate model that the study takes; it may list others, to say why not. Those
    that need monthly payments come last."""
    cases: dict[str, Any] = {}
    for more in ({}, {"mortgage.payments_per_year": 12}):
        for rates in [name for name in models_of(studies.load(study)) if name not in cases]:
            keys = declared_keys(study, rates)
            values = {name: more.get(name, key.default) for name, key in keys.items()}
            with suppress(InputError):
                cases[rates] = next(Job(study, rates, values, ()).cases())
    return cases


def takes_borrowers(study: str) -> bool:
    adapter = studies.load(study)
    who = adapter.groups.get("behaviour", Group())
    return any("flat" in key.words for key in keys_taken(adapter.case, who))


def unknown_key(
    name: str, raw: Any, known: Sequence[str], study: str, rates: str, cluster: str
) -> InputError:
    group, _, field = name.partition(".")
    if raw is None and re.search("[=:]", name):
        return InputError(f"'{name}' is not a key and its value. Example: rates.theta: 2%")
    if reason := getattr(studies.load(study).case, "refused", {}).get(name):
        return refusal(f"{name}={raw}", reason)
    if group in CHOICES and field in ("", "model", "name"):
        return InputError(
            f"{name}={raw} is not a key. It is chosen for the whole job: give {group}={raw} on the "
            f"command line, or 'defaults: [override /{group}: {raw}]' in a sweep file."
        )
    if reason := next(_reasons_ignored(name, study, rates), ""):
        return InputError(f"{name}={raw} would be ignored: {reason}")
    usable = [key for key in known if key not in studies.load(study).unread]
    siblings = [key for key in usable if key.partition(".")[0] == group]
    where = {"cluster": f"cluster={cluster}", "output": "output"}.get(
        group, f"study={study} with rates={rates}"
    )
    allowed = ", ".join(siblings) or f"what study={study} --help lists"
    shown = name if group in ("cluster", "output") else f"{name}={raw}"  # it may be a credential
    hint = _owners(name, study) or _likeliest(name, usable, siblings, study)
    return InputError(f"{shown}: no such key in {where}, which takes {allowed}.{hint}")


def _reasons_ignored(name: str, study: str, rates: str) -> Iterator[str]:
    """For a key that the study takes only beside another."""
    group, unread = name.partition(".")[0], studies.load(study).unread
    if group not in (*_READ_FOR, "curve"):
        return
    models = sorted(usable_models(study), key=lambda model: model != rates)
    picks = {model: f"rates={model} " * (model != rates) for model in models}
    for model in models if group == "curve" and "rates.curve" not in unread else ():
        if name in declared_keys(study, model):
            yield f"rates={rates} has no curve. Example: {picks[model]}rates.curve=yields.csv"
    solved = [(model, *pair) for model in models for pair in solvable(study, model)]
    for model, key, word in sorted(solved, key=lambda own: own[1] != "rates.sigma"):
        files = files_for([(key, word)])
        if group not in files or key in unread or name not in declared_keys(study, model, files):
            continue
        reason = f"study={study} reads {_READ_FOR[group]}. Example: "
        if key.startswith("rates."):
            yield f"{reason}{picks[model]}{key}={word}"
        elif takes_borrowers(study):
            yield f"{reason}+borrowers=fit"


def _owners(name: str, study: str) -> str:
    """The choices that do take the key: in this study, if there are any."""
    picks = [f"cluster={label}" for label, k in CLUSTERS.items() if name in map(str, keys_of(k))]
    if not picks and name.startswith("rates."):
        picks = [f"rates={model}" for model in usable_models(study) if _uses(study, model, name)]
    return f" It belongs to {', '.join(picks)}." if picks else ""


def _uses(study: str, rates: str, name: str) -> bool:
    return name in declared_keys(study, rates) and name not in studies.load(study).unread


def _likeliest(name: str, usable: list[str], siblings: list[str], study: str) -> str:
    group, _, field = name.partition(".")
    if nearest(group, ["scenarios"]):
        return " Did you mean scenarios?"
    if siblings and field:  # a group's name in common would make any key look near
        fields = [key.partition(".")[2] for key in siblings]
        if hint := nearest(field, fields, f"{group}.", 0.65):
            return hint
    elif siblings:  # a group, where one of its keys belongs
        return f" Did you mean {siblings[0]}?"
    # Every file has a path, and one file is not another.
    alike = [key for key in usable if key.endswith(f".{field or group}") and field != "path"]
    if alike:
        return f" Did you mean {alike[0]}?"
    picks = ["study", "rates", "cluster", "+sweep", *["+borrowers"] * takes_borrowers(study)]
    return nearest(name, [key for key in (*usable, *picks) if key not in siblings], "", 0.8)
