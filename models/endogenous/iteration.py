"""The older fixed point, as a check on the levels (Goncharov 2008, section 3).

    m_(n+1)(r) = 𝒜[m_n](m_n(r), r)   at every point of a mesh of short rates

It starts from the curve without refinancing, and so rises to the lowest rate that is worth par.

It ends when no point moves by a fiftieth of the tolerance, or with a warning after 1,000 rounds.
"""

from math import ceil

import numpy as np

from models.endogenous.par import NOWHERE, Lender, interpolate, par_rate, plain_roots
from models.numerics.jit import kernel
from models.results import Array

MOST_ROUNDS = 1000


def mortgage_rates(
    lender: Lender, short_rates: Array, tolerance: float, rounds: int = MOST_ROUNDS
) -> tuple[Array, bool]:
    """m(r), and whether the iteration converged."""
    # The mesh places the jump only to within half its spacing, and higher rates inherit that.
    points = ceil(short_rates[-1] / max(4 * tolerance, 1e-4)) + 2
    mesh = np.union1d(np.linspace(0, max(short_rates[-1], 1e-4), points), short_rates)
    curve, converged = iterate(lender, mesh, tolerance / 50, rounds)
    return np.interp(short_rates, mesh, curve), converged


@kernel
def iterate(lender: Lender, mesh: Array, settled: float, rounds: int) -> tuple[Array, bool]:
    """The curve on `mesh`, once a round moves no point by more than `settled`."""
    curve = plain_roots(lender, mesh, np.ones(len(lender.hurdles)))
    market, boundaries = np.empty(len(mesh)), np.empty(len(lender.hurdles))
    for _ in range(rounds):
        highest, change = -np.inf, 0.0
        for point in range(len(mesh)):
            market[point] = highest = max(highest, curve[point])
        for point in range(len(mesh)):
            for group in range(len(boundaries)):
                rate = curve[point] - lender.hurdles[group]
                under = NOWHERE if rate <= market[0] else interpolate(market, mesh, rate)[0]
                boundaries[group] = under
            rate = par_rate(lender, curve[point], boundaries, mesh[point])
            curve[point], change = rate, max(change, abs(rate - curve[point]))
        if change <= settled:
            return curve, True
    return curve, False
