"""The answer in words and figures, from the whole cube and not from the page's selection."""

import shlex
from collections.abc import Container
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from pipeline.cube.view import Field, View
from pipeline.planning.layout import Status
from pipeline.report.headline import decimals, scaled, show
from pipeline.report.plots import cut, swings

MOST_READ = 5_000_000  # beyond this, a curve is read at its middle alone
MOST_SENTENCES = 2


@dataclass(frozen=True)
class Span:
    """One headline result over the cube. Each figure has its standard error and its unit."""

    result: Field
    base: str
    low: str
    high: str
    sentence: str = ""  # empty where no swept parameter moves it
    places: str = ""  # of the lowest and the highest


def spans_of(cube: View) -> list[Span]:
    return [span for result in cube.headline if (span := _span(cube, result))]


def base_answer(cube: View, spans: list[Span], foregone: Container[str]) -> str:
    """The study's own words, which the cube keeps for one cell; for another, its first results."""
    if not spans:
        return "There is no result. The reasons are at the end."
    if cube.attrs["answer"] and cube.is_whole and cube.attrs["base"].items() <= cube.base.items():
        return cube.attrs["answer"][0]
    found = (_at_base(cube, span) for span in spans if span.result.name not in foregone)
    sentences = list(islice(filter(None, found), MOST_SENTENCES))
    is_done = cube.status[tuple(cube.base[dim] for dim in cube.swept)] == Status.DONE
    return " ".join(sentences) or ("" if is_done else "It has no result. The reason is at the end.")


def _at_base(cube: View, span: Span) -> str:
    result = span.result
    if result.dims == cube.swept:
        return f"{result.title}: {span.base}." * (span.base != "-")
    values, errors = scaled(cube, result, {dim: [cube.base[dim]] for dim in cube.swept})
    if not np.isfinite(values).any():
        return ""
    digits = decimals(values, errors)
    low, high = (_with_unit(show(f(values), 0, digits), result) for f in (np.nanmin, np.nanmax))
    return f"{result.title}: {low if low == high else f'from {low} to {high}'}."


def another_lead(cube: View, path: str) -> str:
    """A command that leads with a neighbour of the base cell, if it has any."""
    for dim in cube.swept:
        if cube.sizes[dim] > 1:
            (label,) = cube.fields[dim].labels([(cube.base[dim] + 1) % cube.sizes[dim]])
            return shlex.join(["reficube", "report", path, f"{cube.key(dim)}={label}"])
    return ""


def _span(cube: View, result: Field) -> Span | None:
    own = result.dims[len(cube.swept) :]
    held = {dim: [cube.base[dim]] for dim in own} if result.array.size > MOST_READ else {}
    values, errors = scaled(cube, result, held)
    if not np.isfinite(values).any():
        return None
    digits = decimals(values, errors)
    base = tuple(0 if dim in held else cube.base[dim] for dim in result.dims)
    low, high = (np.unravel_index(f(values), values.shape) for f in (np.nanargmin, np.nanargmax))

    def figure(at: tuple[Any, ...]) -> str:
        return _with_unit(show(values[at], errors[at], digits), result)

    def place(at: tuple[Any, ...]) -> str:
        moved = {dim: held.get(dim, [p])[0] for dim, p in zip(result.dims, at, strict=True)}
        moved = {dim: p for dim, p in moved.items() if p != cube.base[dim] or dim in own}
        return f"with {settings(cube, moved)}" if moved else "in the base case"

    span = Span(result, figure(base), figure(low), figure(high))
    moves = list(swings(values, cube.swept).items())
    if not moves or moves[0][1] < 0.5 * 10**-digits:
        return span
    (dim, swing), name = moves[0], _the(result.title)
    sentence = f"{name[0].upper()}{name[1:]} runs from {span.low} to {span.high}."
    if len(moves) > 1:
        unit = "percentage points" if result.symbol == "%" else result.symbol
        cause = "the scenario" if dim == "scenario" else cube.key(dim)
        amount = f"{show(swing, 0, digits)} {unit}".strip()
        sentence += f" It moves most with {cause}, by {amount} on average."
    places = f"{result.title}: lowest {place(low)}; highest {place(high)}."
    return replace(span, sentence=sentence, places=places)


def settings(cube: View, positions: dict[str, int]) -> str:
    parts = [
        f"{cube.key(dim)}\xa0=\xa0{cut(cube.fields[dim].labels([position])[0])}"
        for dim, position in positions.items()
    ]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _with_unit(figure: str, result: Field) -> str:
    space = "" if result.symbol in ("", "%") else " "
    return figure if figure == "-" else f"{figure}{space}{result.symbol}".replace(" ", "\xa0")


def _the(title: str) -> str:
    words = title[0].lower() + title[1:]
    return words if words.startswith(("the ", "what ", "how ")) else f"the {words}"
