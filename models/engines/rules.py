"""The borrower's threshold on the available rate over the months d = 0..T, under either rule."""

from functools import lru_cache
from math import nan

import numpy as np
from numpy.typing import ArrayLike

from models.engines.deal import Deal, kink
from models.engines.differential import differential_of
from models.engines.ellipse import compensation_as_rate, ellipse, plain_ellipse
from models.engines.optimal import optimal_threshold
from models.results import Array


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
    if case.behaviour.rule == "ellipse" and case.fees.compensated:
        premium = float(case.fees.premium)
        depths = np.maximum(case.rates.r0 + kink(case, premium) - rates, 0)
        hurdle -= np.minimum(compensation_as_rate(case, premium, depths), depths)
    return hurdle
