"""The answer in words and figures, from the whole cube and not from the page's selection."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.cube.view import Field, View
from pipeline.headline import decimals, scaled, show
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
    sentences: str  # empty where no swept parameter moves it

    @property
    def varies(self) -> bool:
        return _bare(self.low) != _bare(self.high)


def spans_of(cube: View) -> list[Span]:
    return [span for result in cube.headline if (span := _span(cube, result))]


def paragraphs(cube: View, spans: list[Span]) -> list[str]:
    if not spans:
        return ["No scenario has a result. The reasons are at the end."]
    found = [span.sentences for span in spans if span.sentences][:MOST_SENTENCES]
    if cube.attrs["answer"] or found:
        return cube.attrs["answer"] or found
    return [
        f"{_the(span.result.title).capitalize()} is {span.base}."
        for span in spans[:MOST_SENTENCES]
        if not span.varies
    ]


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

    sentences, moves = "", list(swings(values, cube.swept).items())
    if moves and moves[0][1] > 0.5 * 10**-digits:
        name = _the(result.title)
        sentences = (
            f"{name[0].upper()}{name[1:]} runs from {figure(low)}, {place(low)}, "
            f"to {figure(high)}, {place(high)}."
        )
        if not own and np.isfinite(values[base]) and base not in (low, high):
            sentences += f" In the base case it is {figure(base)}."
        if len(moves) > 1:
            dim, swing = moves[0]
            sentences += (
                f" It moves most with {cube.key(dim)}: by "
                f"{_with_unit(show(swing, 0, digits), result)} over that range, on average."
            )
    return Span(result, figure(base), figure(low), figure(high), sentences)


def settings(cube: View, positions: dict[str, int]) -> str:
    parts = [
        f"{cube.key(dim)}\xa0=\xa0{cut(cube.fields[dim].labels([position])[0])}"
        for dim, position in positions.items()
    ]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _with_unit(figure: str, result: Field) -> str:
    space = "" if result.symbol in ("", "%") else " "
    return figure if figure == "-" else f"{figure}{space}{result.symbol}".replace(" ", "\xa0")


def _bare(figure: str) -> str:
    return figure.partition("\xa0")[0].rstrip("%")


def _the(title: str) -> str:
    words = title[0].lower() + title[1:]
    return words if words.startswith(("the ", "what ", "how ")) else f"the {words}"
