"""Burnout: a pool that has had its chance to refinance is slower afterwards.

A past payment with the gap g > 0 let those refinance whose X lay under its *margin*, g − F. With
the attention q, they are left with the weight (1 − q)^n, where n counts the margins over their X.
The inert keep their weight.

Rank borrowers by u, the chance of a higher X. Then the weight is a step function of u, and the
share W(u) of the pool that is left above a borrower is a broken line.

A payment sees the last rate of the calendar month before it, and that of the book's month counts as
made. Past months have today's F, and compensation takes its share off each gap. They have no term
discount, and are not tested against a lockout, windows, a floor or a barrier. A loan that leaves
nobody is inert.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, uint64

from models.borrower.behaviour import Behaviour
from models.numerics.jit import inlined
from models.numerics.shocks import Singles
from models.rates.one_factor import TIE
from models.results import Array

REACH, NODES = 6.8, 273  # standard normals reach 6.76, and nodes lie 0.05 apart
NOBODY = 1e-250  # a smaller share of the pool is none


class Survivors(NamedTuple):
    """Those who still have their loan, with a row for each loan."""

    inert: Array  # their share
    hurdles: Singles  # the X of the others, at the chances of even steps of a standard normal


def survivors(who: Behaviour, gaps: Array, margins: Array) -> Survivors:
    """Both arrays lie over (loan, past payment). A loan with fewer payments has gaps of 0."""
    from scipy.special import ndtr, ndtri

    margins = -np.sort(np.where(gaps > TIE, -margins, np.inf), axis=1)
    above = ndtr((who.bias - margins) / who.spread) if who.spread else margins <= who.bias + TIE
    edges = np.pad(above.astype(float), ((0, 0), (1, 1)), constant_values=((0, 0), (0, 1)))
    weights = (1 - who.attention) ** np.arange(edges.shape[1] - 1)
    left = np.pad((np.diff(edges) * weights).cumsum(axis=1), ((0, 0), (1, 0)))
    active = (1 - who.inert) * np.where(left[:, -1] > NOBODY, left[:, -1], 0.0)
    inert = np.divide(who.inert, who.inert + active, np.ones(len(left)), where=active > 0)
    chances = ndtr(np.linspace(REACH, -REACH, NODES))
    ranks = np.array([np.interp(chances * w[-1], w, u) for w, u in zip(left, edges, strict=True)])
    hurdles = who.bias - who.spread * ndtri(ranks.clip(NOBODY**1.2, 1 - 1e-16))
    return Survivors(inert, hurdles.astype(float32))


@inlined
def hurdle_at(hurdles: Singles, normal: float32) -> float32:
    """The X of a survivor who drew this standard normal, from a row of `Survivors.hurdles`."""
    place = (normal + float32(REACH)) * float32((NODES - 1) / (2 * REACH))
    node = uint64(place)
    return hurdles[node] + (place - float32(node)) * (hurdles[node + uint64(1)] - hurdles[node])
