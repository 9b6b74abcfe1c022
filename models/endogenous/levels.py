"""The method of levels (Goncharov 2008, sections 3, 3.1 and 6).

A level fixes the mortgage rate m, and finds the short rate r(m) at which 𝒜(m, r) = m. Its borrowers
refinance under the short rate of the level m − δ, which is already known.

r(m) can fall back for a while, so that several mortgage rates are worth par at one short rate.
Competing lenders offer the lowest: m(r) is the first level to reach r, and it jumps over the fold.

The tolerance sets the spacing of the levels and of the nodes in r. A tenth of the default moves the
default curve by 1.6 bp at one point in its steep stretch, and by under 0.4 bp elsewhere. An
extreme case (σ = 0.9, an intensity of 12 and no hurdle) moves by 1.4 bp.
"""

import numpy as np

from models.endogenous.par import NOWHERE, Lender, interpolate, par_rates, plain_roots
from models.numerics.jit import kernel
from models.numerics.roots import last_crossing
from models.results import Array

RATE, ROOT, PEAK = range(3)  # the rows of a table of levels: m, r(m), and the highest r(m) so far
MOST_LEVELS = 50_000
WIDEST = 0.005  # of a pair of steps
FLATTEST = 0.02  # dr/dm is taken as at least this, or the top of a fold would need endless levels


def mortgage_rates(lender: Lender, short_rates: Array, tolerance: float) -> tuple[Array, bool]:
    """m(r), and whether the levels met the tolerance."""
    lowest = plain_roots(lender, np.zeros(1), np.ones(len(lender.hurdles)))[0]
    (rates, roots, peaks), settled = climb(lender, lowest, short_rates[-1], tolerance)
    above = np.searchsorted(peaks, short_rates).clip(1, len(rates) - 1)
    rise = np.maximum(roots[above] - roots[above - 1], 1e-300)
    share = (short_rates - roots[above - 1]) / rise
    curve = rates[above - 1] + share * (rates[above] - rates[above - 1])
    return np.where(short_rates <= peaks[-1], curve, np.nan), settled


@kernel
def climb(lender: Lender, lowest: float, last: float, tolerance: float) -> tuple[Array, bool]:
    """The table of levels, up to the short rate `last`.

    Two steps are kept if the level between them lies within the tolerance of their chord.
    """
    table, width, settled = np.empty((3, MOST_LEVELS)), WIDEST / 4, True
    table[RATE, 0], table[ROOT, 0], table[PEAK, 0] = lowest, 0.0, 0.0
    known = 0
    while known == 0 or table[PEAK, known] < last:
        if known + 2 >= MOST_LEVELS:
            return table[:, : known + 1], False
        solved = True
        for level in range(known + 1, known + 3):
            table[RATE, level] = table[RATE, level - 1] + width / 2
            solved &= _solve_level(lender, table, level, tolerance)
        low, middle, high = table[ROOT, known], table[ROOT, known + 1], table[ROOT, known + 2]
        error = abs(middle - (low + high) / 2) / max(abs(high - low) / width, FLATTEST)
        if (solved and error <= tolerance) or width <= tolerance:
            known, settled = known + 2, settled and solved
        factor = min(max(0.8 * np.sqrt(tolerance / error), 0.25), 2.0) if solved else 0.25
        width = min(max(width * factor, tolerance), WIDEST)
    return table[:, : known + 1], settled


@kernel
def _solve_level(lender: Lender, table: Array, level: int, tolerance: float) -> bool:
    """Fill in r(m). Under a hurdle smaller than the step it depends on itself, and is iterated."""
    rate, peak = table[RATE, level], table[PEAK, level - 1]
    explicit = rate - lender.hurdles[0] <= table[RATE, level - 1]
    boundaries = np.empty(len(lender.hurdles))
    guess, last, last_miss, low, high = peak, peak, 0.0, 0.0, lender.nodes[-1]
    for attempt in range(60):
        table[ROOT, level] = guess
        for group in range(len(boundaries)):
            boundaries[group] = _boundary(table, level, rate - lender.hurdles[group])
        root = last_crossing(lender.nodes, par_rates(lender, rate, boundaries), rate, 0.0)
        miss = root - guess
        low, high = (guess, high) if miss > 0 else (low, guess)
        if explicit or min(abs(miss), high - low) < tolerance / 100:
            table[ROOT, level] = root if explicit else guess
            table[PEAK, level] = max(peak, table[ROOT, level])
            return True
        secant = guess - miss * (guess - last) / (miss - last_miss) if attempt else root
        last, last_miss = guess, miss
        guess = secant if low < secant < high and attempt % 4 < 3 else (low + high) / 2
    table[PEAK, level] = max(peak, table[ROOT, level])
    return False


@kernel
def _boundary(table: Array, level: int, rate: float) -> float:
    """The short rate under which the market's mortgage rate is lower than `rate`."""
    if rate <= table[RATE, 0]:
        return NOWHERE
    root, under = interpolate(table[RATE, : level + 1], table[ROOT], rate)
    return max(root, table[PEAK, under])
