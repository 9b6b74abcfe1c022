"""A month's expectation over both rates, as two matrices.

The grid holds the noises x and y of the two rates around their mean paths. In the coordinates x and
v = y − βx the shocks are independent, so an expectation is one step along each: the trapezoid rule
along x, where the kink lies, and Gauss-Hermite on a local interpolant along v.
"""

from math import ceil, hypot, sqrt
from typing import NamedTuple

import numpy as np

from models.numerics.interpolation import lagrange_weights
from models.rates.one_factor import decay_integral
from models.results import Array
from models.threshold.case import ThresholdCase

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
    first = np.clip(place.astype(int) - (STENCIL // 2 - 1), 0, count - STENCIL)
    weights = np.zeros((len(place), count))
    near = lagrange_weights(np.arange(float(count)), first, STENCIL, place)
    np.put_along_axis(weights, first[:, None] + np.arange(STENCIL), near, axis=1)
    return weights.reshape(*points.shape, count)
