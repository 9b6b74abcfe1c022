"""The borrower's threshold under any rule, and a quadrature over X ~ N(bias, spread²).

A result changes with X on the scale of the rate's deviation, in the months whose threshold X moves
near the mean rate. It has a kink wherever a month's threshold meets the cap, the barrier or the
floor. So Gauss–Legendre panels narrow where the first is small, and break at the largest kinks.
Without volatility a result is constant between the X at which some month's decision flips.
"""

from functools import lru_cache
from math import erfc, nan, sqrt

import numpy as np
from numpy.typing import ArrayLike

from models.engines.deal import Deal, kink, rate_limits, term_discount
from models.engines.ellipse import compensation_as_rate, ellipse, plain_ellipse
from models.engines.optimal import differential_of, optimal_threshold
from models.rates.nodes import NEGLIGIBLE, law_of
from models.results import Array

REACH = 4.5  # deviations of X; what lies beyond is lumped at the ends
MOST_PANELS = 48  # before refinement
POINTS, WEIGHTS = np.array([-sqrt(0.6), 0, sqrt(0.6)]), np.array([5, 8, 5]) / 9


@lru_cache(maxsize=256)
def rule_of(case: Deal) -> tuple[float, Array]:
    """The differential, and the threshold at X = 0. An ellipse's is before compensation."""
    case = case.with_fee(0.0)  # neither the premium nor the upfront fee shapes it
    if case.behaviour.rule == "optimal":
        return nan, optimal_threshold(case)
    differential = differential_of(case)
    return differential, plain_ellipse(case, differential)


def thresholds(case: Deal, hurdles: ArrayLike) -> Array:
    """The threshold over (month, *hurdles), before cap, floor and barrier."""
    if case.behaviour.rule == "optimal":
        return np.subtract.outer(optimal_threshold(case), hurdles)
    return ellipse(case, differential_of(case), hurdles, float(case.fees.premium))


def highest_hurdle(case: Deal, rates: Array) -> Array:
    """The X under which the available `rates`, over (month, j), pass the threshold."""
    hurdle = rule_of(case)[1][:, None] - rates
    if case.behaviour.rule != "optimal" and case.fees.compensated:
        premium = float(case.fees.premium)
        depths = np.maximum(case.rates.r0 + kink(case, premium) - rates, 0)
        hurdle -= np.minimum(compensation_as_rate(case, premium, depths), depths)
    return hurdle


def quadrature(case: Deal, refinement: float) -> tuple[Array, Array]:
    """Values of X, and their chances."""
    bias, spread = case.behaviour.bias, case.behaviour.spread
    if spread < NEGLIGIBLE:
        return np.array([bias], float), np.ones(1)
    months, r0, premium = case.horizon, case.rates.r0, float(case.fees.premium)
    mean, deviation = law_of(case.rates, months)
    floor, barrier = rate_limits(case)
    if case.rates.step(1).nonnegative:  # a rate of zero is a floor too
        floor = np.maximum(floor, -term_discount(case.mortgage) - NEGLIGIBLE)
    top = np.minimum(barrier, r0 + case.behaviour.cap(premium))
    levels = [mean - term_discount(case.mortgage), top, np.clip(floor, -1, top)]
    levels.append(np.minimum(top, r0 + kink(case, premium)))
    passed = highest_hurdle(case, np.stack(levels, axis=1))
    usable = np.isfinite(passed[:, 0]) & (floor < top)
    if not usable.any():
        return np.array([bias], float), np.ones(1)
    cleared = np.maximum.accumulate(np.where(usable, passed[:, 2], -np.inf))
    passed, deviation = passed[usable], deviation[usable]
    low, high = bias - REACH * spread, bias + REACH * spread

    if deviation.max() < NEGLIGIBLE:
        edges = np.unique(np.clip(np.append(passed[:, 0], [low, high]), low, high))
        chances = np.diff([0, *_normal((edges[1:-1] - bias) / spread), 1])
        return (edges[1:] + edges[:-1]) / 2, chances

    # Under the lowest kink at the cap all borrowers act alike, and over the last edge none acts.
    # Compensation makes the ellipse move faster than X, and at the full share it makes it jump.
    share = case.fees.compensated if case.behaviour.rule != "optimal" else 0.0
    kinks = passed[:, 1:] if share else passed[:, 1:3]
    marks = _marks(passed[:, 0], deviation * (1 - share), low, high, spread, refinement)
    low, high = np.clip([passed[:, 1].min(), passed[:, 2].max()], low, high)
    breaks = kinks if len(kinks) <= 12 else [kinks[0], kinks.max(0), kinks[len(kinks) // 2]]
    # X sets the month in which the threshold first clears the floor: break at each half year's end.
    marks += cleared[-case.behaviour.lag_months % 6 :: 6].tolist()
    if share > 0.9:
        marks += passed[:, 3].tolist()
    edges = np.unique(np.clip(np.concatenate([marks, *breaks, [low, high]]), low, high))
    below = _normal((edges - bias) / spread)
    hurdles = edges[:-1, None] + np.diff(edges)[:, None] * (POINTS + 1) / 2
    chances = WEIGHTS * np.exp(-0.5 * ((hurdles - bias) / spread) ** 2)
    chances *= (np.diff(below) / chances.sum(1))[:, None]
    narrow = np.diff(edges) < min(deviation.min(), spread) / 20  # its middle will do
    chances[narrow] = chances[narrow].sum(1, keepdims=True) * (POINTS == 0)
    return (
        np.concatenate([[low - NEGLIGIBLE], hurdles[chances > 0], [high + NEGLIGIBLE]]),
        np.concatenate([below[:1], chances[chances > 0], 1 - below[-1:]]),
    )


def _marks(
    centres: Array, deviation: Array, low: float, high: float, spread: float, refinement: float
) -> list[float]:
    """Edges of panels, each a few times as wide as the finest detail in it."""
    marks, least = [low], (high - low) / MOST_PANELS
    while marks[-1] < high:
        detail = np.maximum(deviation, np.abs(centres - marks[-1]) / 4).min()
        marks.append(marks[-1] + max(min(2.5 * detail, 2 * spread), least) / refinement)
    return marks


def _normal(scores: Array) -> Array:
    return np.array([erfc(-score / sqrt(2)) / 2 for score in scores.tolist()])
