"""Roots of a value that need not be monotone. Each is NaN where there is none."""

from collections.abc import Callable
from math import copysign, isfinite, nan

STRIDE = 2e-4  # the shortest step of a search for the first root


def first_root(
    gap: Callable[[float], float], start: float, end: float, slope: float, monotone: bool
) -> float:
    """The first root from `start` towards `end`, of a gap that closes no faster than `slope`.

    With third-party costs the lender loses whenever more borrowers repay, so M can reach a level,
    fall back and reach it again. Steps then stay too short to pass such a hump.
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


def root_between(gap: Callable[[float], float], one: float, other: float) -> float:
    from scipy.optimize import brentq

    return brentq(gap, one, other, xtol=1e-12, maxiter=500) if gap(one) * gap(other) <= 0 else nan
