"""A curve of continuously compounded zero rates z, read so that forward rates are continuous.

y(t) = t·z(t) = ∫f is a cubic between the given points, and passes through each. The forward rate f
at a point lies between the mean forward rates on its two sides, nearer that of the shorter side
(Hagan and West 2006, without their limiter). It sets off level at time 0, unless a pair for 0
years gives it, and arrives level at the last point, beyond which it stays flat.

>>> integral, forward = read_curve(((1, 0.02), (5, 0.03)), np.array([1.0, 5.0]))
>>> (integral / [1, 5]).round(12).tolist(), forward.round(6).tolist()
([0.02, 0.03], [0.0225, 0.0375])
"""

import numpy as np

from models.parameters import HIGHEST_RATE, LOWEST_RATE, RATE_RANGE, InputError
from models.results import Array

Curve = tuple[tuple[float, float], ...]
EXAMPLE = "Example: 'rates.curve=[[1,2%],[10,3%],[30,3.2%]]'"


def check_curve(curve: Curve) -> None:
    """Refuse the first pair that is out of order or out of range."""
    if not curve:
        raise InputError(f"rates.curve=[] is empty: it takes pairs of years and rate. {EXAMPLE}")
    before = (-1.0, 0.0)
    for pair in curve:
        if fault := _fault(pair, before):
            shown = ",".join(f"{number:.10g}" for number in pair)
            raise InputError(f"rates.curve has the pair [{shown}], {fault}. {EXAMPLE}")
        before = pair


def _fault(pair: tuple[float, ...], before: tuple[float, float]) -> str:
    if len(pair) != 2:
        return "but takes two numbers in each: years and a zero rate"
    years, rate = pair
    if not 0 <= years <= 100:
        return "whose years are not from 0 to 100"
    if years <= before[0]:
        return f"whose years do not rise from the {before[0]:.10g} before it"
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        hint = f" (did you mean {rate:.10g}%?)" if -20 <= rate <= 50 else ""
        return f"whose zero rate is not {RATE_RANGE}{hint}"
    if before[0] > 0:
        forward = (years * rate - before[0] * before[1]) / (years - before[0])
        if abs(forward) > 1:
            return f"which implies a forward rate of {forward:.0%}, not within 100% of 0"
    return ""


def read_curve(curve: Curve, years: Array) -> tuple[Array, Array]:
    """y and f at each of `years`."""
    times, rates = np.array([(0, 0), *(pair for pair in curve if pair[0] > 0)], float).T
    if len(times) == 1:
        return curve[0][1] * years, np.full(len(years), float(curve[0][1]))
    width = np.diff(times)
    mean = np.diff(times * rates) / width
    knots = np.append(mean[0], mean)
    knots[1:-1] = (mean[:-1] * width[1:] + mean[1:] * width[:-1]) / (width[1:] + width[:-1])
    knots[0] = curve[0][1] if curve[0][0] == 0 else mean[0] - (knots[1] - mean[0]) / 2
    knots[-1] = mean[-1] - (knots[-2] - mean[-1]) / 2

    within = np.minimum(years, times[-1])
    piece = np.searchsorted(times[1:-1], within)
    x = (within - times[piece]) / width[piece]
    left, right = knots[piece] - mean[piece], knots[piece + 1] - mean[piece]
    forward = mean[piece] + left * (1 - x) * (1 - 3 * x) + right * x * (3 * x - 2)
    gained = x * (mean[piece] + (1 - x) * (left * (1 - x) - right * x)) * width[piece]
    return (times * rates)[piece] + gained + knots[-1] * (years - within), forward
