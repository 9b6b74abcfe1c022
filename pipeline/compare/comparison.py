"""`reficube compare OLD NEW`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import prod
from typing import Any

import pandas

from models.parameters import InputError
from pipeline import studies
from pipeline.compare import notes, text
from pipeline.compare.inputs import Difference, differences
from pipeline.compare.matching import Match, match_of
from pipeline.compare.moves import Move, Moves, is_comparable, moves_of
from pipeline.compare.side import Side
from pipeline.compare.split import Part, split
from pipeline.printable import printable

COUNTS = ("compared", "moved", "notable")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What differs between two cubes. Print it for a summary.

    The tables are pandas DataFrames, with figures in the cubes' own units: 0.0025 is 25 bp.

    - `inputs`: a row for each key that differs, with the texts `old`, `new` and `remark`.
    - `results`: a row for each result in the lead cell, with `old`, `new`, `change`, `stderr` and
      `ratio`. A result over months, loans or the like is given at the `labels` that moved most.
      `stderr` is that of the change if the runs were independent, and `ratio` is the change over
      it. Both are NaN for a result with no standard error.
    - `largest`: the same columns, at each result's largest change in any common cell. It also
      counts the figures `compared`, those that `moved`, and the `notable`, with a ratio beyond ±2.
    - `attribution`: for `portfolio`, a row for each part of the lead cell's change in value, with
      its `change` and its `meaning`. The parts sum to that change. None where there is no split.
    - `notes`: sentences on what was not compared and why, and on how to read the ratio.
    """

    inputs: pandas.DataFrame
    results: pandas.DataFrame
    largest: pandas.DataFrame
    attribution: pandas.DataFrame | None
    notes: tuple[str, ...]
    _summary: str = field(default="", kw_only=True)

    def __repr__(self) -> str:
        return self._summary


def compare(old: str, new: str) -> Comparison:
    """Compare the cubes at two paths or URLs. Raise `InputError` unless they are of one study."""
    sides = Side("old", old), Side("new", new)
    if sides[0].study != sides[1].study:
        raise InputError(
            f"{old} is of study={sides[0].study} and {new} of study={sides[1].study}. Only cubes "
            "of one study can be compared, since a name may mean something else in another."
        )
    match = match_of(*sides)
    said = [*notes.on_cells(match)]
    if not prod(match.shape):
        inputs = differences(*sides, ())
        return _comparison(match, inputs, {}, {}, [], said, [])

    lead = match.lead()
    cells = [match.positions(side, dict(lead)) for side in sides]
    fields = {own.name: own for own in match.new.cube.results if own.name in match.old.cube.fields}
    names = [name for name in fields if is_comparable(match, name)]
    at_lead = {name: moves_of(match, name, lead) for name in names}
    is_swept = prod(match.shape) > 1
    overall = {name: moves_of(match, name) for name in names} if is_swept else at_lead
    overall = {name: own for name, own in overall.items() if own.compared or own.unpaired}
    results = {name: at_lead[name].largest for name in overall}
    said += notes.on_results(match, overall, [name for name in fields if name not in names])
    if any(own.is_uncertain for own in overall.values()):
        said.append(notes.on_errors(match, cells, overall))

    listed = [name for side in sides[::-1] for name in side.cube.attrs["headline"]]
    headline = [name for name in dict.fromkeys(listed) if name in results]
    sections = [text.lead_lines(match.named(lead), {fields[n]: results[n] for n in headline})]
    parts: list[Part] = []
    if attribution := studies.load(match.new.study).attribution:
        parts, doubts = split(attribution, sides, cells)
        said, name = doubts + said, attribution.result
        if parts:
            sections.append(
                text.part_lines(fields[name], results[name], parts, attribution.reading)
            )
    others = sorted(overall.keys() - {*headline}, key=lambda name: (overall[name].compared, name))
    # A single cell's headline is shown above, and what was fitted to it among the inputs.
    rest = headline + others if is_swept else [n for n in others if not n.startswith("fitted_")]
    sections.append(text.rest_lines({fields[name]: overall[name] for name in rest}, is_swept))
    return _comparison(match, differences(*sides, cells), results, overall, parts, said, sections)


def _comparison(
    match: Match,
    inputs: list[Difference],
    results: Mapping[str, Move],
    overall: Mapping[str, Moves],
    parts: list[Part],
    said: list[str],
    sections: Iterable[Iterable[str]],
) -> Comparison:
    said = [printable(note) for note in (*said, *notes.on_cubes(match))]
    closing = ["Notes"] * bool(said) + [line for own in said for line in text.wrapped(own, "  - ")]
    sections = text.heading([match.old, match.new]), text.input_lines(inputs), *sections, closing
    largest = [
        (name, *own.largest, *(getattr(own, count) for count in COUNTS))
        for name, own in overall.items()
    ]
    return Comparison(
        _frame(inputs, *Difference._fields),
        _frame([(name, *move) for name, move in results.items()], "result", *Move._fields),
        _frame(largest, "result", *Move._fields, *COUNTS),
        _frame(parts, *Part._fields) if parts else None,
        tuple(said),
        _summary=printable("\n\n".join(filter(None, map("\n".join, sections)))),
    )


def _frame(rows: Iterable[tuple[Any, ...]], *columns: str) -> pandas.DataFrame:
    return pandas.DataFrame(rows, columns=columns).set_index(columns[0])
