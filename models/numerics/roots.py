"""The ways to find a root. Each says what it needs to know of the function."""

from collections.abc import Callable
from math import copysign, inf, isfinite, nan

import numpy as np

from models.numerics.jit import lean
from models.results import Array

Function = Callable[[float], float]
STRIDE = 2e-4  # the shortest step of `nearest_root`
POINTS = 8  # nodes through which `crossing` interpolates
CLOSE = 1e-5  # of the distance between nodes: its last step, which leaves an error of the square


def root_between(gap: Function, one: float, other: float) -> float:
    """Brent's method, or NaN if the ends do not bracket a root."""
    from scipy.optimize import brentq

    return brentq(gap, one, other, xtol=1e-12, maxiter=500) if gap(one) * gap(other) <= 0 else nan


def secant(gap: Function, before: float, point: float, low: float, high: float) -> float:
    """The root of a nearly straight line, from two points. NaN if none is from `low` to `high`."""
    earlier = gap(before)
    for _ in range(50):
        if (latest := gap(point)) == earlier:
            break
        move = latest * (point - before) / (earlier - latest)
        if abs(move) < 1e-10:
            return point + move
        before, earlier, point = point, latest, min(max(point + move, low), high)
    return nan


def bisect(too_high: Callable[[Array], Array], low: Array, high: Array, steps: int) -> Array:
    """Many roots at once: the lower ends of their brackets after `steps` halvings."""
    for _ in range(steps):
        middle = (low + high) / 2
        over = too_high(middle)
        low, high = np.where(over, low, middle), np.where(over, middle, high)
    return low


def nearest_root(gap: Function, start: float, end: float, slope: float, monotone: bool) -> float:
    """The first root from `start` towards `end`, of a gap that closes no faster than `slope`.

    Unless the gap is `monotone`, steps stay too short to pass a hump. NaN if there is no root.
    """
    here, left, stride = start, gap(start), STRIDE
    while abs(left) > 1e-12:
        if here == end:
            return nan
        step = max(abs(left) / slope, stride)
        there = end if step >= abs(end - here) else here + copysign(step, end - start)
        if (after := gap(there)) * left < 0:
            return root_between(gap, here, there)
        here, left, stride = there, after, 2 * step if monotone else STRIDE
    return here if isfinite(left) else nan


def first_zero(
    profit: Function, bottom: float, slope: float, top: float, tolerance: float
) -> float | None:
    """Where a `profit` that may jump stops being negative; None if it never does.

    Secant steps, the first by `slope`, at most double the distance covered, until one overshoots.

    >>> round(first_zero(lambda p: (p - 0.01) * (p - 0.05) * (p - 0.09), 0, 0.01, 1, 1e-8), 7)
    0.01
    """
    point, value = bottom, profit(bottom)
    if value >= 0:
        return bottom
    low, high, longest, steepest = bottom, inf, top, slope
    while high - low > tolerance:
        step = -value / slope if slope > 0 else inf
        if abs(step) < tolerance and abs(value) < tolerance * steepest:
            return point
        if high == inf:
            if point >= top:
                return None
            trial = min(point + min(step, longest), top)
            longest = trial - bottom
        else:
            useful = low < point + step < high and abs(step) < longest
            trial = point + step if useful else (low + high) / 2
            longest = abs(trial - point) / 2
        found = profit(trial)
        point, value, slope = trial, found, (found - value) / (trial - point)
        low, high = (point, high) if value < 0 else (low, point)
    return high


@lean
def crossing(nodes: Array, values: Array, level: float, under: int, newton: Array) -> float:
    """Where the polynomial through the nearest `values` falls to `level`, after the node `under`.

    `newton` is room for its `POINTS` divided differences.
    """
    start = np.uint64(max(0, min(under + 1 - POINTS // 2, len(nodes) - POINTS)))
    for k in range(POINTS):
        newton[k] = values[start + np.uint64(k)] - level
    for order in range(1, POINTS):
        for k in range(POINTS - 1, order - 1, -1):
            run = nodes[start + np.uint64(k)] - nodes[start + np.uint64(k - order)]
            newton[k] = (newton[k] - newton[k - 1]) / run

    # Newton's method from the chord's root, halving the bracket where a step would leave it.
    low, high = nodes[under], nodes[under + 1]
    close = CLOSE * (high - low)
    point = low + (high - low) * (values[under] - level) / (values[under] - values[under + 1])
    for _ in range(40):
        gap, slope = newton[POINTS - 1], 0.0
        for k in range(POINTS - 2, -1, -1):
            run = point - nodes[start + np.uint64(k)]
            gap, slope = gap * run + newton[k], slope * run + gap
        step = gap / slope
        if abs(step) < close:
            return point - step
        low, high = (point, high) if gap > 0 else (low, point)
        point = point - step if low < point - step < high else (low + high) / 2
    return point


@lean
def last_crossing(nodes: Array, values: Array, level: float, none: float) -> float:
    """The highest point at which the line through `values` is at or under `level`, or `none`."""
    for i in range(len(nodes) - 1, -1, -1):
        if values[i] <= level:
            if i == len(nodes) - 1:
                return nodes[i]
            share = (level - values[i]) / (values[i + 1] - values[i])
            return nodes[i] + share * (nodes[i + 1] - nodes[i])
    return none
