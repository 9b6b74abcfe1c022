"""Where the borrowers of a loan stand on a ladder of strikes, under the flat rule.

A borrower's *strike* is u = c − F − X, for the loan's rate c and today's fees as a rate, F. An
offer m lets them refinance if m < min(c, u), so past offers cut the normal law of u into steps of
burnout (see `models.borrower.burnout`). Today's offer is one more such step.

The ladder is cut into panels, in each of which any result is a polynomial in u. So all that counts
of the borrowers are their sums of Chebyshev polynomials in each panel. Between two steps, two
points with the normal law's own mass, mean and variance stand for all.
"""

from math import erfc, exp, pi, sqrt
from typing import NamedTuple

import numpy as np

from models.borrower.burnout import NOBODY
from models.numerics.jit import inlined, kernel
from models.rates.one_factor import TIE
from models.results import Array, Integers

REACH = 5.0  # spreads of X, beyond which the borrowers are lumped
CUTS = 4  # of each panel, so that two points do for a piece
LEFT = 1e-7  # the share of those still there that may be lumped
INERT, AT_ONCE, RUNGS = range(3)  # the columns of the weights: the rungs come last


class Borrowers(NamedTuple):
    """An entry for each set of loans whose borrowers are alike."""

    rate: Array  # c
    centre: Array  # the mean of u
    top: Array  # the u over which all act alike, as c binds
    today: Array  # the u over which today's offer is taken; infinite if nobody can take it
    payments: Integers  # that count towards burnout


class Traits(NamedTuple):
    spread: float
    attention: float
    inert: float


class Past(NamedTuple):
    offers: Array  # rising
    months_ago: Integers  # of each


def lowest_strikes(of: Borrowers, spread: float, past: Past) -> Array:
    """Burnout may leave only those whose strike lies under every past offer."""
    by_age = np.minimum.accumulate(np.append(np.inf, past.offers[np.argsort(past.months_ago)]))
    lowest = np.minimum(of.centre, of.top)
    return np.minimum(lowest, by_age[of.payments]) - REACH * spread if spread else lowest


@kernel
def fill_weights(
    out: Array, edges: Array, terms: int, of: Borrowers, lowest: Array, who: Traits, past: Past
) -> None:
    """Fill each row of `out`, which is 0. Its shares of the inert, of those who decide today and
    of each panel's first term sum to 1. Strikes beyond the `edges` count as on them."""
    steps, looked = np.empty(len(past.offers) + 1), np.empty(len(past.offers) + 2)
    looked[0], steps[0] = 1.0, -np.inf
    for n in range(1, len(looked)):
        looked[n] = looked[n - 1] * (1 - who.attention)
    for i in range(len(out)):
        count = 0
        for k in range(len(past.offers)):
            if past.months_ago[k] < of.payments[i] and past.offers[k] + TIE < of.rate[i]:
                count += 1
                steps[count] = past.offers[k] + TIE
        ends = of.centre[i], of.top[i], of.today[i], lowest[i]
        active = _fill_row(out[i], edges, terms, ends, who, steps[: count + 1], looked)
        active = (1 - who.inert) * active if active > NOBODY else 0.0
        scale = (1 - who.inert) / (who.inert + active) if active else 0.0
        for column in range(out.shape[1]):
            out[i, column] *= scale
        out[i, INERT] = who.inert / (who.inert + active) if active else 1.0


@inlined
def _fill_row(
    row: Array,
    edges: Array,
    terms: int,
    ends: tuple[float, float, float, float],
    who: Traits,
    steps: Array,
    looked: Array,
) -> float:
    """Add the pieces from the highest strike down, and return the share that burnout has left."""
    (centre, top, today, lowest), spread = ends, who.spread
    upper = max(min(top, centre + REACH * spread), lowest)
    z = (upper - centre) / spread if spread else -np.inf
    under, height = _below(z), _density(z)
    mass, mean, deviation, active = 1 - under, upper, 0.0, 0.0
    burnt, panel = len(steps) - 1, len(edges) - 2
    enough = LEFT * who.inert / max(1 - who.inert, LEFT)
    inside = upper  # a strike that is in the piece
    while True:
        burnt, panel = _last_under(steps, burnt, inside), _last_under(edges, panel, inside)
        mass *= looked[burnt]
        active += mass
        if inside > today:
            row[AT_ONCE] += who.attention * mass
            mass *= 1 - who.attention
        _add(row, edges, terms, panel, mass, mean, deviation)
        if under == 0:
            return active
        burnt, panel = _last_under(steps, burnt, upper), _last_under(edges, panel, upper)
        lower = max(steps[burnt], upper - spread, today if today < upper else -np.inf)
        if upper > edges[0]:
            width = (edges[panel + 1] - edges[panel]) / CUTS if terms > 1 else np.inf
            lower = max(lower, edges[panel + 1] if upper > edges[-1] else edges[panel])
            lower = max(lower, upper - width) if upper <= edges[-1] else lower
        is_last = lower <= lowest or under < enough + LEFT * active
        lower, inside = max(lower, lowest), upper
        low = (lower - centre) / spread
        rest, next_height = (0.0, 0.0) if is_last else (_below(low), _density(low))
        mass = under - rest
        first = min(max((next_height - height) / mass, low), z) if mass > 0 else z
        second = 1 + (low * next_height - z * height) / mass - first**2 if mass > 0 else 0.0
        mean = centre + spread * first
        deviation = spread * min(sqrt(max(second, 0.0)), (z - low) / 2)
        upper, z, under, height = lower, low, rest, next_height


@inlined
def _last_under(rising: Array, at: int, strike: float) -> int:
    while at and rising[at] >= strike:
        at -= 1
    return at


@inlined
def _add(
    row: Array, edges: Array, terms: int, panel: int, mass: float, mean: float, deviation: float
) -> None:
    start, scale = RUNGS + panel * terms, 2 / (edges[panel + 1] - edges[panel])
    one = min(max((mean - deviation - edges[panel]) * scale - 1, -1.0), 1.0)
    other = min(max((mean + deviation - edges[panel]) * scale - 1, -1.0), 1.0)
    a, b = mass / 2, mass / 2
    next_a, next_b = a * one, b * other
    for k in range(terms):
        row[np.uint64(start + k)] += a + b
        a, next_a = next_a, 2 * one * next_a - a
        b, next_b = next_b, 2 * other * next_b - b


@inlined
def _below(z: float) -> float:
    return erfc(-z / sqrt(2)) / 2


@inlined
def _density(z: float) -> float:
    return exp(-z * z / 2) / sqrt(2 * pi)
