"""The summits of the likelihood, by Fisher's scoring from several starts.

A short or seasoned record can have more than one: few keen borrowers look much like many slow ones.
A large record is first searched on some of its cohorts.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.borrower.behaviour import TRAITS
from models.borrower.turnover import psa_curve, season_angle
from models.prepayment.likelihood import (
    ATTENTION,
    BIAS,
    INERT,
    PEAK,
    PSA,
    SEASONALITY,
    SPREAD,
    Cohorts,
    Likelihood,
    cohorts_of,
    likelihood,
)
from models.prepayment.record import Record
from models.rates.history import History, calendar_month
from models.results import Array

Mask = NDArray[np.bool_]

START = np.array([100, 0.03, 0.0075, 0.005, 0.2, 0.1, 6])  # in the order of TRAITS
OTHER_STARTS = [(0.15, 0.0075, 0.003, 0.85), (0.08, 0.015, 0.006, 0.5), (0.02, 0.003, 0.002, 0.05)]
STRIDE = np.array([200, 0.25, 0.005, 0.005, 0.25, 0.5, 3])  # the longest step
NARROWEST = 1e-4  # a spread of 0 would leave the likelihood no slope in the bias
MOST_STEPS = 200
RIDGE = 1e-9  # in the information, for a stride: what leaves an untold trait a finite error
FEW_COHORTS = 50


class Summit(NamedTuple):
    point: Array
    at: Likelihood
    free: Mask
    rest: float  # twice the gain that one more step promises

    @property
    def errors(self) -> tuple[Array, Array]:
        """The standard errors, clustered and plain."""
        inverse = _inverse(self.at, self.free, 0.0)
        return np.linalg.norm(self.at.scores @ inverse, axis=0), np.sqrt(np.abs(np.diag(inverse)))

    @property
    def dispersion(self) -> float:
        """How many times the months' shared shocks inflate a difference of the likelihood."""
        scores, count = self.at.scores, max(self.free.sum(), 1)
        return max(1.0, float((scores @ _inverse(self.at, self.free, 0.0) * scores).sum() / count))

    @property
    def settled(self) -> bool:
        """Within a tenth of a standard error."""
        return self.rest < 0.01 * self.dispersion


def summits(record: Record, history: History, held: Array, free: Mask) -> list[Summit]:
    """The distinct ones, the highest first. `held` has the traits that are not `free`."""
    starts = np.tile(_start(record), (1 + len(OTHER_STARTS), 1))
    starts[1:, [ATTENTION, BIAS, SPREAD, INERT]] = OTHER_STARTS
    if not free[SEASONALITY]:
        starts[1:, PEAK] += [3, 6, 9]
    points = list(np.unique(np.where(free, starts, held), axis=0))
    cohort = np.unique(record.first.astype(int) + record.rate, return_inverse=True)[1]
    if (every := (cohort.max() + 1) // FEW_COHORTS) > 2:
        some = cohorts_of(record.where(cohort % every == 0), history)
        points = [own.point for own in _distinct(some, points, free, 1e-2)]
    return _distinct(cohorts_of(record, history), points, free, 1e-5)


def _distinct(cohorts: Cohorts, starts: list[Array], free: Mask, goal: float) -> list[Summit]:
    found: list[Summit] = []
    for own in sorted((_reach(cohorts, s, free, goal) for s in starts), key=lambda s: -s.at.log):
        if all(apart(own.point, other.point).max() > 0.05 for other in found):
            found.append(own)
    return found


def apart(one: Array, other: Array, unit: Array = STRIDE) -> Array:
    """The distance in each trait, in units. Months go round."""
    distance = np.abs(one - other)
    distance[PEAK] = abs((distance[PEAK] + 6) % 12 - 6)
    return distance / np.where(unit > 0, unit, np.inf)


def _start(record: Record) -> Array:
    """Half of all prepayment for turnover, which peaks where all of it does."""
    start, angle = START.copy(), season_angle(np.arange(13))
    exposure = record.loans * psa_curve(record.age) / 12
    speed = record.prepaid.sum() / exposure.sum()
    excess = np.bincount(calendar_month(record.month), record.prepaid - speed * exposure, 13)
    start[PSA] = np.clip(speed / 2, 1, 500)
    start[PEAK] = np.arctan2(excess @ np.sin(angle), excess @ np.cos(angle)) * 6 / np.pi
    return start


def _reach(cohorts: Cohorts, point: Array, free: Mask, goal: float) -> Summit:
    """A narrow spread makes the likelihood a flight of steps in the bias, so wider ones lead."""
    point = point.copy()
    if free[BIAS] and not free[SPREAD]:
        narrowest = max(point[SPREAD], NARROWEST)
        for wider in (own for own in (30e-4, 10e-4, 3e-4) if own > narrowest):
            point[SPREAD] = wider
            point = _climb(cohorts, point, free, goal).point
        point[SPREAD] = narrowest
    return _climb(cohorts, point, free, goal)


def _climb(cohorts: Cohorts, point: Array, free: Mask, goal: float) -> Summit:
    """Within the traits' bounds. Each step is Fisher's, damped as by Levenberg and Marquardt."""
    low, high = np.array([(trait.low, trait.high) for trait in TRAITS.values()], float).T
    low[SPREAD], low[PEAK], high[PEAK] = NARROWEST, -np.inf, np.inf
    here, damping = likelihood(cohorts, point), 0.0
    for _ in range(MOST_STEPS):
        slope = here.scores.sum(axis=0)
        moves = free & np.where(slope > 0, point < high, point > low)
        rest = slope @ _inverse(here, moves, 0.0) @ slope
        if rest < max(goal, 1e-11 * -here.log):  # or of rounding
            break
        step = _inverse(here, moves, damping) @ slope
        trial, length = _stepped(point, step, bool(free[SEASONALITY] and free[PEAK]))
        trial = np.where(free, np.clip(trial, low, high), point)
        there = likelihood(cohorts, trial)
        gain = there.log - here.log
        if gain > 0:
            point, here = trial, there
        if gain > length * (slope @ step) / 8:  # a quarter of what a full step promises
            damping /= 10
        elif (damping := max(10 * damping, 1e-4)) > 1e6:  # even the shortest step leads down
            return Summit(point, here, free, 0.0)
    return Summit(point, here, free, float(rest))


def _stepped(point: Array, step: Array, is_polar: bool) -> tuple[Array, float]:
    """The point after at most a stride, and the share of the step that this is.

    A season's size and peak are the length and the angle of an arrow, whose tip moves in a straight
    line. So it can pass 0, where the peak has no slope.
    """
    across, strides = float(point[SEASONALITY] * season_angle(step[PEAK])), np.abs(step / STRIDE)
    if is_polar:
        strides[PEAK] = abs(across) / STRIDE[SEASONALITY]
    length = 1 / max(1.0, strides.max())
    trial = point + length * step
    if is_polar:
        tip = complex(trial[SEASONALITY], length * across)
        trial[SEASONALITY], trial[PEAK] = abs(tip), point[PEAK] + np.angle(tip) * 6 / np.pi
    return trial, length


def _inverse(at: Likelihood, moves: Mask, damping: float) -> Array:
    """Of the information on the traits that move, and 0 for the others."""
    scales = np.outer(STRIDE * moves, STRIDE * moves)
    information = at.information * scales
    added = RIDGE + (damping + 1e-13) * np.diag(information)
    return np.linalg.inv(information + np.diag(added)) * scales
