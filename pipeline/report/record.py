"""The record of a run: its assumptions, the cells without a result, and how to repeat it."""

import json
import shlex
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.parameters import InputError, Key
from models.units import DAYS, MONTHS, YEARS
from pipeline import studies
from pipeline.config.arguments import value_of
from pipeline.config.examples import Default, example_defaults
from pipeline.config.inputs import files_for
from pipeline.config.job import declared_keys, solvable
from pipeline.config.values import Swept, read
from pipeline.cube.view import View
from pipeline.planning.layout import Status
from pipeline.report.answer import settings
from pipeline.report.plots import cut

MOST_LISTED = 25
LONGEST_COMMAND = 100_000
_REASONS = {
    Status.PENDING: ("Not computed yet", ""),
    Status.FAILED: ("Failed", "failures"),
    Status.NO_SOLUTION: ("No solution", "no_solution"),
}

Scenarios = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Assumption:
    key: str
    meaning: str
    value: str
    changed: bool  # from the study's default


@dataclass(frozen=True)
class Missing:
    title: str
    count: int
    reasons: list[str]
    cells: list[str]  # the first few


@dataclass(frozen=True)
class Record:
    assumptions: list[Assumption]
    scenarios: dict[str, str]  # the first few
    command: str  # empty if it is too long
    defaults: list[Default]  # of the market, beside the user's files


def record_of(cube: View) -> Record:
    with cube.location.decoding():
        config = json.loads(cube.attrs["config"])
    study, rates, scenarios = config.pop("study"), config.pop("rates"), config.pop("scenarios", {})
    groups = {name.partition(".")[0] for name in config}
    files = tuple(name for name in files_for(solvable(study, rates)) if name in groups)
    needed = {n for key, own in studies.load(study).needs.items() if config.get(key) for n in own}
    keys = declared_keys(study, rates, files)
    given = {*config, *next(iter(scenarios.values()), ())}
    if unknown := given - keys.keys():
        raise InputError(f"{cube.location.path} needs a later reficube, for {min(unknown)}.")
    idle = studies.load(study).idle({name: [raw] for name, raw in config.items()})
    columns = {name: [read(keys[name], raw)] for name, raw in config.items()}
    at_default = example_defaults(studies.load(study), keys, columns, cube.attrs["checksums"])
    # A cube of 0.1.0 does not say which of them were typed.
    defaults = [Default(*row) for row in cube.attrs.get("example_defaults", at_default)]
    needed |= {own.key for own in at_default} - {own.key for own in defaults}
    assumptions = [Assumption("rates", "The rate model", rates, False)]
    words = [f"study={study}", f"rates={rates}"]
    for name, key in keys.items():
        if name not in given:  # the cube is older than the key
            continue
        if name in config:
            (value,) = columns[name]
            text, changed = _typed(key, value), isinstance(value, Swept) or value != key.default
            shown = _shown(key, value, text if ".." in text else key.show(value))
            words += [f"{name}={text}"] * (changed or name in needed)
        else:
            shown, changed = f"by scenario, or else {_shown(key, key.default)}", True
        if changed or name not in idle:
            assumptions.append(Assumption(name, key.parameter.meaning, shown, changed))
    scenarios = _without_defaults(scenarios, keys)
    if scenarios:
        words.append(f"scenarios={json.dumps(scenarios, ensure_ascii=False)}")
    command = shlex.join(["reficube", *words])
    listed = {
        cut(label): cut(", ".join(_setting(keys[name], raw) for name, raw in row.items()), 2000)
        for label, row in list(scenarios.items())[:MOST_LISTED]
    }
    return Record(assumptions, listed, command if len(command) < LONGEST_COMMAND else "", defaults)


def missing_of(cube: View) -> list[Missing]:
    found = []
    for status, (title, attribute) in _REASONS.items():
        if count := np.count_nonzero(cube.status == status):
            first = np.argwhere(cube.status == status)[:MOST_LISTED].tolist() if cube.swept else []
            cells = [settings(cube, dict(zip(cube.swept, cell, strict=True))) for cell in first]
            found.append(Missing(title, int(count), cube.attrs.get(attribute, []), cells))
    return found


def _without_defaults(scenarios: Scenarios, keys: dict[str, Key]) -> Scenarios:
    """What sets each apart. A key that none changes stays, since it is a coordinate along them."""
    changes = {
        label: {name for name, raw in row.items() if read(keys[name], raw) != keys[name].default}
        for label, row in scenarios.items()
    }
    anywhere = set().union(*changes.values())
    return {
        label: {name: row[name] for name in row if name in changes[label] or name not in anywhere}
        for label, row in scenarios.items()
    }


def _setting(key: Key, raw: Any) -> str:
    return f"{key}\xa0=\xa0{_shown(key, read(key, raw))}"


def _shown(key: Key, value: Any, text: str = "") -> str:
    """A length of time is typed without its unit, and is read more easily with it."""
    unit, text = key.parameter.unit, (text or key.show(value)).replace(",", ", ")
    if unit in (DAYS, MONTHS, YEARS) and value is not None and not isinstance(value, str):
        text += f" {unit.name if value == 1 else unit.symbol}"
    return cut(text, 400)


def _typed(key: Key, value: Any) -> str:
    """As a person would type it, if that reads back as the very same value; or else JSON."""
    texts = [key.show(value)]
    if isinstance(value, Swept) and key.numeric and len(value) > 4:
        step = (value[-1] - value[0]) / (len(value) - 1)
        texts.insert(0, f"{key.show(value[0])}..{key.show(value[-1])}/{key.show(step)}")
    for text in texts:
        with suppress(InputError):
            if len(text) < 2000 and read(key, value_of(str(key), text)) == value:
                return text
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
