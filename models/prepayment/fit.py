"""The traits of most likelihood, by Fisher's scoring, and what a record cannot tell of them.

All loans share a month's shocks, so the standard errors are clustered by month: with I Fisher's
information and s_m the score of month m, the covariance is I⁻¹·(Σ s_m·s_mᵀ)·I⁻¹.
"""

from collections.abc import Mapping
from math import nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.borrower.behaviour import TRAITS
from models.borrower.turnover import psa_curve, season_angle
from models.prepayment.doubts import doubts_of, warnings_of
from models.prepayment.likelihood import (
    BIAS,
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
from models.results import Array, Estimate

Mask = NDArray[np.bool_]

START = np.array([100, 0.03, 0.0075, 0.005, 0.2, 0.1, 6])  # in the order of TRAITS
STRIDE = np.array([200, 0.25, 0.005, 0.005, 0.25, 0.5, 3])  # the longest step
NARROWEST = 1e-4  # a spread of 0 would leave the likelihood no slope in the bias
MOST_STEPS = 200
RIDGE = 1e-9  # in the information, for a stride: what leaves an untold trait a finite error


class Fit(NamedTuple):
    traits: dict[str, Estimate]  # NaN where the record cannot tell; a held one has no error
    untold: str  # which those are, and why
    warnings: tuple[str, ...]
    point: Array  # the values behind the fitted chances, told or not


def fit(record: Record, history: History, held: Mapping[str, float]) -> Fit:
    """Fit the traits that are not `held` to the months up to `record.until`."""
    record.check_against(history)
    record = record.where(record.fitted)
    cohorts, free = cohorts_of(record, history), np.array([name not in held for name in TRAITS])
    start = dict(zip(TRAITS, _start(record), strict=True)) | dict(held)
    point, notes = np.array(list(start.values()), float), []
    free[PEAK] &= held.get("seasonality") != 0  # no season has a peak
    if free[BIAS] and not free[SPREAD]:  # a narrow spread makes the likelihood a flight of steps
        narrowest = max(point[SPREAD], NARROWEST)
        for wider in (own for own in (30e-4, 10e-4, 3e-4) if own > narrowest):
            point[SPREAD] = wider
            point = _climb(cohorts, point, free)[0]
        point[SPREAD] = narrowest
        if held["spread"] < NARROWEST:
            notes.append("A fit of behaviour.bias needs a spread, so that counts as 1 bp.")
    point, top, settled = _climb(cohorts, point, free)
    clustered, plain = _errors(top, free)
    if free[PEAK]:  # a season of negative size has its peak half a year on
        point[PEAK] = (point[PEAK] + 6 * (point[SEASONALITY] < 0) - 0.5) % 12 + 0.5
        point[SEASONALITY] = abs(point[SEASONALITY])

    rough = _named(point, np.maximum(clustered, plain))
    fitted = [name for name, own in zip(TRAITS, free, strict=True) if own]
    names, untold = doubts_of(record, history, rough, fitted, settled)
    names += ["peak_month"] * (not free[PEAK] or "seasonality" in names)
    traits = _named(point, clustered) | dict.fromkeys(names, Estimate(nan, nan))
    traits |= {name: Estimate(value) for name, value in held.items()}
    told = {name: rough[name] for name in fitted if name not in names}
    return Fit(traits, untold, (*notes, *warnings_of(record, told)), point)


def _named(values: Array, errors: Array) -> dict[str, Estimate]:
    return dict(zip(TRAITS, map(Estimate, values.tolist(), errors.tolist()), strict=True))


def _start(record: Record) -> Array:
    """Half of all prepayment for turnover, which peaks where all of it does."""
    start, angle = START.copy(), season_angle(calendar_month(record.month))
    exposure = record.loans * psa_curve(record.age) / 12
    speed = record.prepaid.sum() / exposure.sum()
    excess = record.prepaid - speed * exposure
    start[PSA] = np.clip(speed / 2, 1, 500)
    start[PEAK] = np.arctan2(excess @ np.sin(angle), excess @ np.cos(angle)) * 6 / np.pi
    return start


def _climb(cohorts: Cohorts, point: Array, free: Mask) -> tuple[Array, Likelihood, bool]:
    """The maximum within the traits' bounds, and whether it was reached.

    Each step is Fisher's, damped as by Levenberg and Marquardt until it raises the likelihood.
    """
    low, high = np.array([(trait.low, trait.high) for trait in TRAITS.values()], float).T
    low[SPREAD], low[PEAK], high[PEAK] = NARROWEST, -np.inf, np.inf
    low[SEASONALITY] = -high[SEASONALITY] * free[PEAK]
    here, damping = likelihood(cohorts, point), 0.0
    for _ in range(MOST_STEPS):
        slope = here.scores.sum(axis=0)
        moves = free & np.where(slope > 0, point < high, point > low)
        gain = slope @ _inverse(here, moves, 0.0) @ slope
        if gain < max(1e-5, 1e-11 * -here.log):  # within 0.003 of a plain error, or of rounding
            return point, here, True
        step = _inverse(here, moves, damping) @ slope
        step /= max(1.0, np.abs(step / STRIDE).max())
        trial = np.where(moves, np.clip(point + step, low, high), point)
        there = likelihood(cohorts, trial)
        if there.log > here.log:
            point, here, damping = trial, there, damping / 10
        elif (damping := max(10 * damping, 1e-4)) > 1e6:  # even the shortest step leads down
            return point, here, True
    return point, here, False


def _inverse(at: Likelihood, moves: Mask, damping: float) -> Array:
    """Of the information on the traits that move, and 0 for the others."""
    scales = np.outer(STRIDE * moves, STRIDE * moves)
    information = at.information * scales
    added = RIDGE + (damping + 1e-13) * np.diag(information)
    return np.linalg.inv(information + np.diag(added)) * scales


def _errors(top: Likelihood, free: Mask) -> tuple[Array, Array]:
    """The standard errors, clustered and plain."""
    inverse = _inverse(top, free, 0.0)
    return np.linalg.norm(top.scores @ inverse, axis=0), np.sqrt(np.abs(np.diag(inverse)))
