"""A curve of continuously compounded zero rates z, by the monotone convex method of Hagan and West
(2006), Interpolation Methods for Curve Construction.

y(t) = t·z(t) = ∫f passes through each given point, so the forward rate f has a known mean between
two points. At a point, f lies between the means on its two sides, nearer that of the shorter side.
It sets off level at time 0, unless a pair for 0 years gives it, and arrives level at the last
point, beyond which it stays flat. Two limits keep it from overshooting:

- Between points f is a parabola, unless that would turn back where the means do not. It is then
  two half parabolas that meet level.
- At a point f is at most twice the smaller mean beside it, so f keeps the sign of its mean. The
  paper gives this limit for positive rates; here it is mirrored for negative ones.

So f rises or falls wherever the means do. It passes a mean only where they turn, and in the first
and the last stretch, where it carries on their trend.

>>> integral, forward = read_curve(((1, 0.02), (5, 0.03)), np.array([1.0, 5.0]))
>>> (integral / [1, 5]).round(12).tolist(), forward.round(6).tolist()
([0.02, 0.03], [0.0225, 0.0375])
"""

import numpy as np

from models.parameters import HIGHEST_RATE, LOWEST_RATE, RATE_RANGE, InputError
from models.results import Array

Curve = tuple[tuple[float, float], ...]
EXAMPLE = "Example: 'rates.curve=[[1,2%],[10,3%],[30,3.2%]]'"
LONGEST_TENOR = 150  # years


def check_curve(curve: Curve) -> None:
    """Refuse the first pair that is out of order or out of range."""
    check_tenors(curve)
    for before, (years, rate) in zip(((0.0, 0.0), *curve), curve, strict=False):
        check_rate((years, rate))
        if before[0] > 0:
            forward = (years * rate - before[0] * before[1]) / (years - before[0])
            if abs(forward) > 1:
                fault = f"which implies a forward rate of {forward:.0%}, not within 100% of 0"
                raise bad_pair((years, rate), fault)


def check_tenors(curve: Curve) -> None:
    if not curve:
        raise InputError(f"rates.curve=[] is empty: it takes pairs of years and rate. {EXAMPLE}")
    before = -1.0
    for pair in curve:
        if len(pair) != 2:
            raise bad_pair(pair, "but takes two numbers in each: years and a rate")
        if not 0 <= pair[0] <= LONGEST_TENOR:
            raise bad_pair(pair, f"whose years are not from 0 to {LONGEST_TENOR}")
        if pair[0] <= before:
            raise bad_pair(pair, f"whose years do not rise from the {before:.10g} before it")
        before = pair[0]


def check_rate(pair: tuple[float, float]) -> None:
    if not LOWEST_RATE <= pair[1] <= HIGHEST_RATE:
        hint = f" (did you mean {pair[1]:.10g}%?)" if -20 <= pair[1] <= 50 else ""
        raise bad_pair(pair, f"whose rate is not {RATE_RANGE}{hint}")


def bad_pair(pair: tuple[float, ...], fault: str) -> InputError:
    shown = ",".join(f"{number:.10g}" for number in pair)
    return InputError(f"rates.curve has the pair [{shown}], {fault}. {EXAMPLE}")


def read_curve(curve: Curve, years: Array) -> tuple[Array, Array]:
    """y and f at each of `years`."""
    times, rates = np.array([(0, 0), *(pair for pair in curve if pair[0] > 0)], float).T
    if len(times) == 1:
        return curve[0][1] * years, np.full(len(years), float(curve[0][1]))
    width = np.diff(times)
    mean = np.diff(times * rates) / width
    knots = _forwards_at_points(mean, width, curve[0][1] if curve[0][0] == 0 else None)

    within = np.minimum(years, times[-1])
    piece = np.searchsorted(times[1:-1], within)
    x = (within - times[piece]) / width[piece]
    excess, area = _around_mean(knots[piece] - mean[piece], knots[piece + 1] - mean[piece], x)
    gained = (x * mean[piece] + area) * width[piece]
    return (times * rates)[piece] + gained + knots[-1] * (years - within), mean[piece] + excess


def _forwards_at_points(mean: Array, width: Array, today: float | None) -> Array:
    def limited(forward: Array, mean: Array) -> Array:
        return np.clip(forward, np.minimum(2 * mean, 0), np.maximum(2 * mean, 0))

    knots = np.append(mean[0], mean)
    between = (mean[:-1] * width[1:] + mean[1:] * width[:-1]) / (width[1:] + width[:-1])
    knots[1:-1] = limited(limited(between, mean[:-1]), mean[1:])
    knots[0] = limited(mean[0] - (knots[1] - mean[0]) / 2, mean[0]) if today is None else today
    knots[-1] = limited(mean[-1] - (knots[-2] - mean[-1]) / 2, mean[-1])
    return knots


def _around_mean(left: Array, right: Array, x: Array) -> tuple[Array, Array]:
    """The paper's g(x) and its integral from 0: g(0) is `left`, g(1) `right`, and its mean 0."""
    turns = left * right >= 0  # its sector iv
    late = ~turns & (np.abs(right) > 2 * np.abs(left))  # ii: level at first
    early = ~turns & (np.abs(left) > 2 * np.abs(right))  # iii: level at last
    span = np.where(turns, right + left, right - left)
    span = np.where(span == 0, 1.0, span)
    level = np.select([late, early], [left, right], -left * right / span)
    meeting = np.select([late, early], [right + 2 * left, 3 * right], right) / span
    before = np.divide(meeting - x, meeting, out=1.0 * (x == 0), where=x < meeting)
    after = np.divide(x - meeting, 1 - meeting, out=1.0 * (x == 1), where=(x > meeting) & (x < 1))
    first, second = left - level, right - level
    halves = level + first * before**2 + second * after**2
    area = level * x + (first * meeting * (1 - before**3) + second * (1 - meeting) * after**3) / 3
    whole = left * (1 - x) * (1 - 3 * x) + right * x * (3 * x - 2)
    split = turns | late | early
    return (
        np.where(split, halves, whole),
        np.where(split, area, x * (1 - x) * (left * (1 - x) - right * x)),
    )
