"""The parts of a change, by valuing the cases between the old cell and the new one.

What a cube holds is not found again: a fitted or a solved key takes its stored number. So only the
files whose contents a case carries are needed, and where an old one is gone, the steps that it
would have told apart make one part.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isclose, isnan
from typing import Any, NamedTuple

from models.parameters import InputError
from pipeline.attribution import Attribution, Step
from pipeline.compare.files import File, Finder
from pipeline.compare.side import Cell, Side, file_group
from pipeline.config.inputs import Inputs
from pipeline.config.job import Job, declared_keys

AGREEMENT = 1e-9  # of a stored result and the same one computed again, as a share of it
ADVICE = "Put a copy of what is missing beside the cube, under any name with the same ending."

Values = dict[str, Any]  # of every key; a `File` where one is named


class Part(NamedTuple):
    part: str
    change: float
    meaning: str


@dataclass(frozen=True)
class _Point:
    """A case on the way."""

    case: Any
    result: float


class _Valuer:
    def __init__(self, side: Side, attribution: Attribution) -> None:
        self.side, self.attribution = side, attribution
        self.inputs = Inputs()  # so that each file is read once
        self.known: list[tuple[Values, _Point]] = []
        self.faults: dict[str, None] = {}

    def at(self, values: Values, step: Step | None = None, last: Any = None) -> _Point | None:
        """None where a file is gone or the case is refused. A `step` may carry keys from `last`."""
        files = {key: own.path for key, own in values.items() if isinstance(own, File)}
        carry = step and step.carry
        if None in files.values() or (carry and last is None):
            return None
        for seen, point in () if carry else self.known:
            if seen == values:
                return point
        try:
            (case,) = Job(self.side.study, self.side.rates, values | files, (), self.inputs).cases()
            case = carry(last, case) if carry else case
            point = _Point(case, self.attribution.result_of(case))
        except InputError as error:
            self.faults[f"A case on the way is refused: {error}"] = None
            return None
        self.known += [] if carry else [(values, point)]
        return point


def split(
    attribution: Attribution, sides: Sequence[Side], cells: Sequence[Cell]
) -> tuple[list[Part], list[str]]:
    """The parts, if there can be any, and what a reader must know of them."""
    name, finder = attribution.result, Finder(sides)
    refused = f"The change in {name} is not split."
    stored = [side.result_at(name, cell) for side, cell in zip(sides, cells, strict=True)]
    for side, value in zip(sides, stored, strict=True):
        if isnan(value):
            return [], [f"{refused} The {side.name} cube has no {name} there."]
    old, new = (_values(attribution, s, cell, finder) for s, cell in zip(sides, cells, strict=True))
    valuer = _Valuer(sides[1], attribution)
    if (end := valuer.at(new)) is None:
        lacks = _lacks(new) + _lacks({k: v for k, v in old.items() if v != new[k]})
        return [], [" ".join([refused, *lacks, *valuer.faults, *[ADVICE] * bool(lacks)])]
    start = valuer.at(old)
    parts = _walk(attribution, valuer, old, new, start.result if start else stored[0])

    notes = [*valuer.faults]
    if start is None:
        merged = [own.part for own in parts if " + " in own.part]
        words = [*_lacks(old), f"The old {name} is taken as stored, and not computed again."]
        if len({side.cube.attrs["software_version"] for side in sides}) > 1:
            words.append("Any effect of the other software is in the first part that is not 0.")
        words += [f"The parts {own} cannot be told apart. {ADVICE}" for own in merged]
        notes.append(" ".join(words))
    missed = [
        f"The {side.name} cube holds a {name} of {own:,.10g}, but its inputs give "
        f"{end.result:,.10g}."
        for side, own, end in zip(sides, stored, (start, end), strict=True)
        if end and not isclose(end.result, own, rel_tol=AGREEMENT)
    ]
    rest = stored[1] - stored[0] - sum(own.change for own in parts)
    if missed:
        parts.append(Part("unexplained", rest, "What this software does not reproduce"))
    else:  # rounding
        at = max(range(len(parts)), key=lambda at: abs(parts[at].change))
        parts[at] = parts[at]._replace(change=parts[at].change + rest)
    return parts, notes + missed


def _values(attribution: Attribution, side: Side, cell: Cell, finder: Finder) -> Values:
    solved = {key: side.result_at(name, cell) for key, name in attribution.solved.items()}
    given = side.values_at(cell) | side.fitted_at(cell) | solved
    values = {
        name: given.get(name, key.default)
        for name, key in declared_keys(side.study, side.rates).items()
    }
    files = {name: own for name, own in values.items() if file_group(name) and isinstance(own, str)}
    return values | {name: finder.find(side, name, typed) for name, typed in files.items()}


def _lacks(values: Values) -> list[str]:
    return [own.lack for own in values.values() if isinstance(own, File) and own.lack]


def _walk(
    attribution: Attribution, valuer: _Valuer, old: Values, new: Values, result: float
) -> list[Part]:
    values, point, is_carried = old, valuer.at(old), False
    parts: list[Part] = []
    waiting: list[Step] = []  # taken since the last case that could be valued
    for step in attribution.steps:
        own = {key: value for key, value in new.items() if attribution.step_of(key) is step}
        before, is_moved, values = point, values | own != values, values | own
        if not is_moved and not is_carried:
            parts.append(Part(step.name, 0.0, step.meaning))
            continue
        is_carried = is_moved and step.carry is not None
        point = valuer.at(values, step if is_carried else None, before and before.case)
        waiting.append(step)
        if point is not None:
            name = " + ".join(own.name for own in waiting)
            meaning = "These together" if len(waiting) > 1 else _meaning(step, before, point)
            parts.append(Part(name, point.result - result, meaning))
            result, waiting = point.result, []
    return parts


def _meaning(step: Step, before: _Point | None, after: _Point) -> str:
    if step.level is None or before is None:
        return step.meaning
    return f"{step.meaning}: {step.level(before.case)} → {step.level(after.case)}"
