"""The threshold of a borrower who cannot see ahead, by backward induction on both rates.

    T_j = E[d_j·(1 + T_{j+1})]                      the value of the payments still due
    s_j = (1 − owed_j·p(r_j, n − j))·T_j − fees_j
    W_j = E[d_j·max(s_{j+1}, W_{j+1})],  W_{n−1} = 0    the value of waiting

The optimal threshold is the r_0 at which s_0 = W_0. The mesh holds the noises x and y of the two
rates around their mean paths from a guess at it. In the coordinates x and v = y − βx the shocks are
independent, so an expectation is one step along each: the trapezoid rule along x, where the kink
lies, and Gauss-Hermite on a local interpolant along v. The tests hold it within 0.5 bp of dense
Markov chains on one rate and on both, and within 0.25 bp of a grid twice as fine.
"""

from collections.abc import Callable
from math import ceil, hypot, isnan, nan, sqrt
from typing import NamedTuple

import numpy as np

from models.contract.amortisation import annuity_factor
from models.numerics.interpolation import lagrange_weights
from models.numerics.roots import root_between
from models.parameters import LOWEST_RATE
from models.rates.one_factor import decay_integral
from models.results import Array
from models.threshold.case import ThresholdCase
from models.threshold.hindsight import terms_of

REACH = 6.0  # of the nodes in x, in standard deviations at the term
TRUSTED = 1.5  # how far from the guess a root is taken, likewise
STENCIL = 6
CERTAIN = 1e-12  # a rate with less spread has one node


class Mesh(NamedTuple):
    x: Array
    v: Array
    beta: float
    along_x: Array  # (x, x')
    along_v: Array  # (x, v, v')


def mesh_of(case: ThresholdCase, refinement: int) -> Mesh:
    rates, step = case.rates, case.rates.step()
    spread, discount_spread = rates.spreads(case.remaining)
    (shock, _, _), (shared, own, _), within = step.loadings
    # Weighting by the month's discount shifts the mean of each normal by its covariance with it.
    tilt = -within / (12 + rates.discount_theta)
    if spread > CERTAIN:
        half = ceil(REACH * spread / shock * 2 * refinement)
        x, beta = shock / (2 * refinement) * np.arange(-half, half + 1), shared / shock
        distance = (x - step.decay * x[:, None]) / shock - tilt[0]
        along_x = np.where(np.abs(distance) < 9, np.exp(-np.minimum(distance**2, 81) / 2), 0)
        along_x /= along_x.sum(1, keepdims=True)
        shift = own * tilt[1]
    else:
        x, beta, along_x = np.zeros(1), 0.0, np.ones((1, 1))
        shift, own = shared * tilt[0] + own * tilt[1], hypot(shared, own)

    both = decay_integral(rates.kappa + rates.discount_kappa, case.remaining / 12)
    covariance = rates.correlation * rates.sigma * rates.discount_sigma * both
    variance = discount_spread**2 - 2 * beta * covariance + (beta * spread) ** 2
    width = 5 * sqrt(max(variance, 0)) + TRUSTED * abs(beta) * spread
    # The kink turns to face v as the discount rate takes over the risk.
    half = refinement * (8 if width < 8 * spread else 24)
    v = np.linspace(-width, width, 2 * half + 1) if discount_spread > CERTAIN else np.zeros(1)
    mean = step.discount_decay * v + beta * (step.discount_decay - step.decay) * x[:, None] + shift
    nodes, weights = np.polynomial.hermite_e.hermegauss(3 if half == 8 else 9)
    along_v = np.zeros((len(x), len(v), len(v)))
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        along_v += weight * interpolating(v, mean + own * node)
    return Mesh(x, v, beta, along_x, along_v)


def interpolating(nodes: Array, points: Array) -> Array:
    """The weights on even `nodes` that interpolate at each point. The ends hold beyond them."""
    count = len(nodes)
    if count == 1:
        return np.ones((*points.shape, 1))
    place = np.clip((points.ravel() - nodes[0]) / (nodes[1] - nodes[0]), 0, count - 1)
    place = np.where(np.abs(place - place.round()) < 1e-12, place.round(), place)
    weights = np.zeros((len(place), count))
    first, near = lagrange_weights(np.arange(float(count)), STENCIL, place)
    np.put_along_axis(weights, first[:, None] + np.arange(STENCIL), near, axis=1)
    return weights.reshape(*points.shape, count)


def optimal_and_break_even(case: ThresholdCase, refinement: int = 1) -> tuple[float, float]:
    """Each is NaN if it lies under `LOWEST_RATE`. A `refinement` of 2 halves the spacings."""
    mesh, spread = mesh_of(case, refinement), case.rates.spreads(case.remaining)[0]
    certain = _root(lambda offer: _certain_gain(case, offer), case)
    guess = (LOWEST_RATE if isnan(certain) else certain) - spread / 2
    gains, tail = _gains(case, mesh, guess)
    trusted = np.abs(mesh.x) <= TRUSTED * spread
    crossings = np.flatnonzero((gains[:-1] >= 0) & (gains[1:] < 0) & trusted[:-1] & trusted[1:])
    if len(crossings):
        ends = mesh.x[crossings[0] : crossings[0] + 2]
        root = root_between(lambda x: float(interpolating(mesh.x, np.array(x)) @ gains), *ends)
        optimal = guess + root
    else:  # the grid is too narrow to hold the root, so it moves with each trial
        optimal = _root(lambda offer: _gains(case, mesh, offer)[0][len(mesh.x) // 2], case)

    owed = float(annuity_factor(case.mortgage.contract_rate / 12, case.remaining))
    even = _root(lambda offer: _saving(case, owed, offer, tail), case) if case.fees_today else None
    even = case.mortgage.contract_rate if even is None else even
    return (min(optimal, even) if optimal >= LOWEST_RATE and not isnan(even) else nan), even


def _saving(case: ThresholdCase, owed: float, offer: float, tail: float) -> float:
    kept = float(1 - owed / annuity_factor(offer / 12, case.remaining))
    return kept * tail - case.fees_today * owed


def _root(gain: Callable[[float], float], case: ThresholdCase) -> float:
    """No offer over the contract rate gains anything, so only the lower end can fail."""
    return (
        root_between(gain, LOWEST_RATE, case.mortgage.contract_rate + 1e-6)
        if gain(LOWEST_RATE) >= 0
        else nan
    )


def _certain_gain(case: ThresholdCase, offer: float) -> float:
    """s_0 − W_0 if both rates keep to their mean paths."""
    terms = terms_of(case, offer)
    discounts = np.cumprod(1 / terms.growth)
    tails = np.cumsum(discounts[::-1])[::-1]
    fees = terms.fees * discounts * terms.growth
    savings = (1 - terms.owed * terms.payment) * tails - fees
    return float(savings[0] - savings[1:].max(initial=0))


def _gains(case: ThresholdCase, mesh: Mesh, guess: float) -> tuple[Array, float]:
    """s_0 − W_0 at the offers guess + x, and T_0, at today's discount rate."""
    terms, step = terms_of(case, guess), case.rates.step()
    due = np.arange(case.remaining, 0, -1)[:, None]
    kept = 1 - terms.owed[:, None] / annuity_factor((terms.mean[:, None] + mesh.x) / 12, due)
    moved = step.carry * (mesh.v + mesh.beta * mesh.x[:, None]) / 12
    variance = step.loadings[2] @ step.loadings[2] / 144
    tail, value, gain = np.zeros((3, *moved.shape))
    for j in reversed(range(case.remaining)):
        discount = 1 / (terms.growth[j] + moved)
        discount *= 1 + variance * discount**2  # E[1/(1 + f̄/12)], to third order
        ahead = (mesh.along_x @ np.hstack([tail, value])).reshape(len(mesh.x), 2, -1)
        ahead = ahead @ mesh.along_v.mT
        tail, waiting = discount * (1 + ahead[:, 0]), discount * ahead[:, 1]
        gain = kept[j, :, None] * tail - terms.fees[j] - waiting
        value = waiting + _positive_part(gain)
    today = interpolating(mesh.v, -mesh.beta * mesh.x)
    return (today * gain).sum(1), float(tail[len(mesh.x) // 2, len(mesh.v) // 2])


def _positive_part(gain: Array) -> Array:
    """max(gain, 0), with the Euler-Maclaurin term that the trapezoid rule misses at a kink."""
    part, positive = np.maximum(gain, 0), gain > 0
    row, column = np.nonzero(positive[:-1] != positive[1:])
    drop = gain[row, column] - gain[row + 1, column]
    place = gain[row, column] / drop
    missed = np.abs(drop) * (place * (place - 1) + 1 / 6) / 2
    part[row, column] += missed * (1 - place)
    part[row + 1, column] += missed * place
    return part
