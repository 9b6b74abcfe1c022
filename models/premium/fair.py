"""The fair premium: the first p, coming from below, at which the mean profit is zero.

Where the cap binds, a higher premium changes who refinances. The mean profit may then fall as p
rises, have several zeros, or jump over zero. So the search climbs from a premium that is sure to
lose, in secant steps that at most double the distance covered, and bisects once it has overshot.
"""

from collections.abc import Callable
from math import inf

from models.premium.terms import PREMIUM_LIMIT

TOLERANCE = 1e-8  # 0.0001 bp


def first_zero(profit: Callable[[float], float], bottom: float, slope: float) -> float | None:
    """Where `profit` stops being negative; None if it never does. `slope` guides the first step.

    >>> round(first_zero(lambda p: (p - 0.01) * (p - 0.05) * (p - 0.09), 0.0, 0.01), 7)
    0.01
    """
    point, value = bottom, profit(bottom)
    if value >= 0:
        return bottom
    low, high, longest, steepest = bottom, inf, PREMIUM_LIMIT, slope
    while high - low > TOLERANCE:
        step = -value / slope if slope > 0 else inf
        if abs(step) < TOLERANCE and abs(value) < TOLERANCE * steepest:
            return point
        if high == inf:
            if point >= PREMIUM_LIMIT:
                return None
            trial = min(point + min(step, longest), PREMIUM_LIMIT)
            longest = trial - bottom
        else:
            useful = low < point + step < high and abs(step) < longest
            trial = point + step if useful else (low + high) / 2
            longest = abs(trial - point) / 2
        found = profit(trial)
        point, value, slope = trial, found, (found - value) / (trial - point)
        low, high = (point, high) if value < 0 else (low, point)
    return high
