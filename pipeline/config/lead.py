"""The cell that a summary and a report lead with, as a user names it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from models.parameters import InputError
from pipeline.config.job import dim_of, key_of
from pipeline.config.values import number_of

MOST_LISTED = 12


def lead_positions(
    chosen: Iterable[Sequence[Any]], labels: Mapping[str, Sequence[str]]
) -> dict[str, int]:
    """The position of each chosen label among its dimension's `labels`, which are as typed.

    >>> lead_positions([("rates.theta", 0.04)], {"rates_theta": ["2%", "4%"]})
    {'rates_theta': 1}
    """
    found: dict[str, int] = {}
    for key, value in chosen:
        dim, text = dim_of(key), str(value)
        if dim not in labels:
            swept = ", ".join(key_of(name) for name in labels) or "nothing"
            raise InputError(
                f"{key}={text} cannot choose the cell to lead with: {key} is not swept. "
                f"This sweep is over {swept}."
            )
        if dim in found:
            raise InputError(f"The cell to lead with names {key} twice. Drop one of the two.")
        own = labels[dim]
        matches = [at for at, label in enumerate(own) if label == text] or [
            at for at, label in enumerate(own) if _meaning(label) == _meaning(text)
        ]
        if not matches:
            shown = own if len(own) <= MOST_LISTED else [*own[: MOST_LISTED - 2], "...", own[-1]]
            raise InputError(
                f"{key}={text} cannot choose the cell to lead with: the sweep has "
                f"{', '.join(shown)}."
            )
        found[dim] = matches[0]
    return found


def _meaning(text: str) -> str:
    """A number is shown to ten digits."""
    number = number_of(text)
    return text.lower() if number is None else f"{float(number):.10g}"
