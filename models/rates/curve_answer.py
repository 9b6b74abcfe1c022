"""A curve of mortgage rates in plain words, for the studies that solve for one."""

from collections.abc import Callable

import numpy as np

from models.results import Array


def curve_answer(rates: Array, held: Array, cause: str, place: Callable[[int], str]) -> str:
    """`cause` is what sets `rates` apart from `held`, and `place` names a position in them.

    >>> curve_answer(np.array([0.031]), np.array([0.03]), "Refinancing", lambda at: "today")
    'A new mortgage has a rate of 3.10% today. Refinancing adds 10 bp to the rate.'
    """
    if np.isnan(rates).any():
        return ""
    ends = at_both_ends(rates, place)
    return f"A new mortgage has a rate of {ends}. {cause} {_effect(1e4 * (rates - held), place)}."


def at_both_ends(values: Array, place: Callable[[int], str]) -> str:
    return " and ".join(f"{values[at]:z.2%} {place(at)}" for at in sorted({0, len(values) - 1}))


def at_short_rate(rate: float) -> str:
    return f"at a short rate of {100 * rate:.10g}%"


def _effect(points: Array, place: Callable[[int], str]) -> str:
    low, high = round(points.min()), round(points.max())
    if low == high == 0:
        return "changes the rate by less than 1 bp"
    if low == high:
        return f"adds {low} bp to the rate" if low > 0 else f"takes {-low} bp off the rate"
    effect = f"adds between {low} and {high} bp to the rate"
    if low < 0:  # under a rising yield curve, a loan that ends sooner can be cheaper
        effect = f"changes the rate by between {low} and {high:+} bp"
    return f"{effect}, and matters most {place(int(np.abs(points).argmax()))}"
