"""The method of levels over any set of states (Goncharov 2008, sections 5 and 6).

A loan at the rate m is worth par plus

    V(x; m) = E_x ∫₀ᵀ (m − r_u)·P(u)·exp(−∫₀ᵘ (γ + r)) du,

and m(x) is the lowest m at which V(x; m) reaches 0. So m(x) < m exactly where

    Φ(x; m) = max of V(x; m') over m' ≤ m

is positive. A level is the zero contour of Φ, which is never traced: its shape does not matter, and
two levels may coincide, as they do at a jump. Borrowers refinance where Φ(x; m − δ) > 0.

Levels lie 5 bp apart, whatever the tolerance. That only ends the passes on a level that depends on
itself, as under a zero hurdle.
"""

from collections.abc import Callable, Sequence
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from models.contract.amortisation import continuous_balance
from models.numerics.roots import secant
from models.results import Array

SPACING = 0.0005  # between levels
PASSES = 40  # on a level that depends on itself
HIGHEST_LEVEL = 5.0

Excess = Callable[[float, Sequence[Array]], Array]  # V, from m and each group's Φ(m − δ)
# Up to which year, and the steps a year. A young loan weighs most, and its state is least blurred.
STAGES = ((1, 36), (3, 12), (10, 4), (np.inf, 2))


def first_crossings(
    excess: Excess,
    states: tuple[int, ...],
    read: Callable[[Array], Array],
    hurdles: Sequence[float],
    tolerance: float,
    spacing: float = SPACING,
) -> tuple[Array, bool]:
    """m at the points to which `read` takes V from an array of the shape `states`, and whether
    every level that depends on itself settled."""
    nowhere = np.full(states, -1.0)
    nobody = [nowhere] * len(hurdles)  # the lowest level has the best state at par
    lowest = secant(lambda rate: excess(rate, nobody).max(), 0.0, 0.05, -1.0, HIGHEST_LEVEL)
    value = excess(lowest, nobody)
    highs, before = [value], read(value)
    rates = np.where(before >= 0, lowest, np.nan)
    settled = True

    def region(place: float) -> Array:
        if place <= 0:
            return nowhere
        under, over = highs[floor(place)], highs[ceil(place)]
        return under + (place % 1) * (over - under)

    for level in range(1, ceil(HIGHEST_LEVEL / spacing)):
        rate = lowest + level * spacing
        places = [round(level - hurdle / spacing, 9) for hurdle in hurdles]
        highs.append(2 * highs[-1] - highs[max(level - 2, 0)])
        for _ in range(PASSES):
            value = excess(rate, [region(place) for place in places])
            guess, highs[-1] = highs[-1], np.maximum(highs[-2], value)
            # V rises by more than the rate does, since a loan lasts longer than a year.
            if max(places) <= level - 1 or np.abs(highs[-1] - guess).max() < tolerance:
                break
        else:
            settled = False
        now = read(value)
        crossed = np.isnan(rates) & (now >= 0)
        rates[crossed] = rate - spacing * now[crossed] / (now - before)[crossed]
        if not np.isnan(rates).any():
            return rates, settled
        before = now
    raise ArithmeticError(f"No mortgage rate under {HIGHEST_LEVEL:.0%} makes the loan worth par.")


class Timeline(NamedTuple):
    """The steps in which V is integrated over a loan's life."""

    per_year: list[int]  # of each step
    times: Array
    weights: Array  # of the trapezoid rule

    def weighted_balance(self, rate: float | Array) -> Array:
        """P(u) times the weight of u, over the dimensions of `rate` and then time."""
        return self.weights * continuous_balance(rate, self.times[-1] - self.times)


def timeline(years: float) -> Timeline:
    """The steps of a loan's life. A term of broken years gives its odd months to the first year."""
    months = round(12 * years)
    per_year = [STAGES[0][1]] * (months % 12 * STAGES[0][1] // 12)
    for year in range(months // 12):
        count = next(count for end, count in STAGES if year < end)
        per_year += [count] * count
    steps = 1 / np.array(per_year)
    weights = (np.append(steps, 0) + np.append(0, steps)) / 2
    return Timeline(per_year, np.append(0, np.cumsum(steps)), weights)
