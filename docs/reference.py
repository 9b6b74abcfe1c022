"""`python docs/reference.py` writes docs/reference.md from the declarations."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from models.parameters import Key, keys_of
from models.results import Outcome
from models.units import Unit
from pipeline import studies
from pipeline.config.inputs import with_files
from pipeline.config.job import declared_keys, models_of
from pipeline.config.settings import CLUSTERS, Mode, Output
from pipeline.config.unknown import usable_models
from pipeline.planning.layout import Layout, results_of

PAGE = Path(__file__).with_suffix(".md")
KEY = ("Key", "Default", "Takes", "Meaning")
INTRODUCTION = """\
# Reference

Every key and every result. `python docs/reference.py` writes this page from the code.
[Configuration](configuration.md) says how values are written, and [The cube](cube.md) how results
are stored.

A number, a word or a date can be swept, unless its key is marked †. A result marked ± has its
standard error in `NAME_stderr`. A unit is that of the cube, with the one that summaries show in
brackets. Every cube also has `status`, and `fitted_NAME` for each parameter that is `fit` or
`implied`.
"""


def page() -> str:
    titles = [*studies.STUDIES, "Rate models", "Running"]
    contents = " · ".join(f"[{title}](#{title.lower().replace(' ', '-')})" for title in titles)
    listed: dict[tuple[Key, ...], str] = {}
    parts = [part for name in studies.STUDIES for part in study_section(name, listed)]
    return "\n\n".join([INTRODUCTION.strip(), contents, *parts, *rate_models(), *running()]) + "\n"


def cases_of(name: str) -> dict[str, Any]:
    """A case for each rate model that the study takes, in the study's order."""
    usable = usable_models(name)
    return {rates: usable[rates] for rates in models_of(studies.load(name)) if rates in usable}


def study_section(name: str, listed: dict[tuple[Key, ...], str]) -> Iterator[str]:
    """`listed` holds the groups of keys that the page has so far, and the study of each."""
    study, cases = studies.load(name), cases_of(name)
    own, *others = cases
    keys = declared_keys(name, own)
    changed = [
        f"{key}={key.show(keys[str(key)].default)}"
        for key in keys_of(type(study.groups["rates"]))
        if keys[str(key)].default != key.default
    ]
    yield f"## {name}"
    yield f"{studies.STUDIES[name]} See [its page]({name}.md)."
    yield (
        f"[Rate model](#rate-models): `{own}`"
        + (f", with {code(changed)}" if changed else "")
        + (f". It also takes {code(others)}." if others else ".")
    )

    rows, repeated = [], {}
    for group, members in groupby(keys.values(), lambda key: key.group):
        if group == "rates":
            continue
        block = tuple(members)
        if len(block) > 4 and listed.setdefault(block, name) != name:
            repeated.setdefault(listed[block], []).append(f"{group}.*")
        else:
            rows += map(key_row, block)
    for source, groups in repeated.items():
        yield f"Keys as in [{source}](#{source}): {code(groups)}."
    if rows:
        yield table(KEY, rows)

    taken = {key for rates in cases for key in declared_keys(name, rates)}
    if notes := [f"- `{key}`: {study.note_on(key)}" for key in sorted(taken) if study.note_on(key)]:
        yield "\n".join(notes)
    if refused := study.case.refused:
        yield f"It refuses {code(refused)}."

    variants: dict[type[Outcome], list[str]] = {}
    for rates, case in cases.items():
        variants.setdefault(study.outcome_of(case), []).append(rates)
    shown: list[tuple[str, ...]] = []
    for outcome, models in variants.items():
        if shown:
            yield f"With the rate model {code(models, ' or ')}, these differ:"
        rows = [row for row in result_rows(outcome) if row not in shown]
        shown = shown or rows
        yield table(("Result", "Over", "Unit", "Meaning"), rows)
    used = set().union(*map(Layout.dims_of, variants))
    rows = [(f"`{d.name}`", unit(d.unit), d.meaning) for d in study.dimensions if d.name in used]
    if rows:
        yield table(("Dimension", "Unit", "Meaning"), rows)


def result_rows(outcome: type[Outcome]) -> Iterator[tuple[str, ...]]:
    for result in results_of(outcome):
        if result.member != 1:
            variable = result.variable
            name = f"`{result.name}`" + (" ±" if result.member == 0 else "")
            gaps = f". NaN where {variable.gaps}." if variable.gaps else ""
            yield name, code(variable.dims), unit(variable.unit), variable.meaning + gaps


def rate_models() -> Iterator[str]:
    models = {model.name: model for name in studies.STUDIES for model in studies.load(name).models}
    yield "## Rate models"
    yield (
        "[Rate models](rates.md) gives their equations. A job with a `fit` also takes the keys "
        "`history.*` of [calibration](#calibration), and for a borrower `performance.*` of "
        "[prepayment](#prepayment). One with `implied` takes `swaptions.*` of [market](#market)."
    )
    yield shared_table(
        "`rates=`",
        {
            name: [with_files(key, model) for key in keys_of(type(model))]
            for name, model in models.items()
        },
    )


def running() -> Iterator[str]:
    yield "## Running"
    yield f"These keys take one value, and change no result. `cluster` is {code(CLUSTERS, ' or ')}."
    yield table(KEY, map(key_row, (*keys_of(Output), *keys_of(Mode))))
    yield shared_table("`cluster=`", {name: keys_of(kind) for name, kind in CLUSTERS.items()})


def shared_table(heading: str, keys: dict[str, Iterable[Key]]) -> str:
    """The keys of several owners. One row serves all those that declare a key alike."""
    owners: dict[tuple[str, ...], list[str]] = {}
    for owner, own in keys.items():
        for key in own:
            owners.setdefault(key_row(key), []).append(owner)
    order = [row[0] for row in owners]
    rows = sorted(owners, key=lambda row: order.index(row[0]))
    return table((KEY[0], heading, *KEY[1:]), [(r[0], code(owners[r]), *r[1:]) for r in rows])


def key_row(key: Key) -> tuple[str, ...]:
    name = f"`{key}`" + ("" if key.parameter.sweepable else " †")
    default = key.show(key.default).replace("],[", "], [")  # so that a table can wrap
    meaning = key.parameter.meaning.replace("<", "&lt;")
    takes = replace(key, words=tuple(f"`{word}`" for word in key.words)).allowed
    return name, f"`{default}`", takes.removeprefix("a number from ").removeprefix("a "), meaning


def unit(of: Unit) -> str:
    return of.name + (f" ({of.symbol})" if of.scale != 1 else "")


def code(names: Iterable[str], last: str = ", ") -> str:
    *first, final = [f"`{name}`" for name in names] or [""]
    return last.join(filter(None, [", ".join(first), final]))


def table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ("---",) * len(header), *rows])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
