"""The binomial likelihood of a record, with its exact gradient.

A loan prepays in a month with the chance q = 1 − (1 − CPR)^(1/12)·(1 − attention·A), where A is the
share of the borrowers still there, the inert among them, whose hurdle lies under the gap.

A cohort's distinct gaps over 0 cut its borrowers into *bands*, whose members always act alike. A
month takes the share `attention` from each band under its gap. So A is a finite sum, with no
quadrature, and its derivatives are carried along with the bands.
"""

from math import erfc, exp, log, pi, sqrt
from typing import NamedTuple

import numpy as np

from models.borrower.behaviour import TRAITS
from models.borrower.turnover import psa_curve, season_angle
from models.contract.loan import SEASONED
from models.numerics.jit import kernel, lean
from models.parameters import check_memory
from models.prepayment.record import Record
from models.rates.history import History, calendar_month
from models.results import Array, Integers

PSA, ATTENTION, BIAS, SPREAD, INERT, SEASONALITY, PEAK = range(COUNT := len(TRAITS))
PER_UNIT = 1e10  # gaps that agree to ten decimals are one
LEAST = 1e-12  # of a chance, and of a cohort's share that is left


class Cohorts(NamedTuple):
    """A record, laid out for the kernel. A cohort's part of an array lies between two `edges`."""

    gaps: Array  # all that are over 0, rising
    tops: Integers  # for each cohort's bands in turn, the place in `gaps` of its upper end
    band_edges: Integers
    passed: Integers  # for each cohort's payments from the first, the bands under the gap
    payment_edges: Integers
    # For each entry of the record:
    payment: Integers  # its place in `passed`
    season: Integers  # 12·min(age, 30) + the month of the year, from 0
    cluster: Integers  # its month, counted from the record's first
    loans: Array
    prepaid: Array


class Likelihood(NamedTuple):
    log: float
    scores: Array  # the gradient of `log`, over (month, trait)
    information: Array  # Fisher's
    chances: Array  # q, for each entry of the record


def cohorts_of(record: Record, history: History) -> Cohorts:
    first, (rates, of_rate) = record.first, np.unique(record.rate, return_inverse=True)
    keys, cohort = np.unique(first.astype(int) * len(rates) + of_rate, return_inverse=True)
    ages = np.zeros(len(keys), int)
    np.maximum.at(ages, cohort, record.age)
    edges = np.append(0, ages.cumsum())
    what = f"A record of {len(keys):,} cohorts"
    check_memory(100 * int(edges[-1]), what, "a table of cohorts, with rates rounded to 5 bp")

    own = np.repeat(np.arange(len(keys)), ages)
    months = np.arange(edges[-1]) + (keys // len(rates) - edges[:-1])[own]
    gap = rates[keys % len(rates)][own] - history.seen_in(months.astype("M8[M]"))
    gap = (gap * PER_UNIT).round()
    over = np.flatnonzero(gap > 0)
    gaps, of_gap = np.unique(gap[over], return_inverse=True)
    bands, band = np.unique(own[over] * len(gaps) + of_gap, return_inverse=True)
    band_edges = np.searchsorted(bands, np.arange(len(keys) + 1) * len(gaps))
    passed = np.zeros(len(own), int)
    passed[over] = band - band_edges[own[over]] + 1
    return Cohorts(
        gaps / PER_UNIT,
        bands % max(len(gaps), 1),
        band_edges,
        passed,
        edges,
        payment=edges[cohort] + record.age - 1,
        season=12 * np.minimum(record.age, SEASONED) + calendar_month(record.month) - 1,
        cluster=(record.month - record.month.min()).astype(int),
        loans=np.array(record.loans, float),
        prepaid=np.array(record.prepaid, float),
    )


def likelihood(cohorts: Cohorts, traits: Array) -> Likelihood:
    """At the values `traits`, in the order of `TRAITS`."""
    refinancing, chances = np.empty((len(cohorts.passed), 5)), np.empty(len(cohorts.loans))
    scores, information = np.zeros((cohorts.cluster.max() + 1, COUNT)), np.zeros((COUNT, COUNT))
    _fill_refinancing(refinancing, cohorts, traits)
    total = _add_up(scores, information, chances, cohorts, _turnover(traits), refinancing)
    return Likelihood(total, scores, information, chances)


def _turnover(traits: Array) -> Array:
    """For each `season`, (1 − CPR)^(1/12), and its derivatives in psa, seasonality and the peak."""
    angle = season_angle(np.arange(1, 13) - traits[PEAK])
    curve, size = psa_curve(np.arange(SEASONED + 1))[:, None], traits[SEASONALITY]
    by_psa, mean = curve * (1 + size * np.cos(angle)), traits[PSA] * curve
    left = np.maximum(1 - traits[PSA] * by_psa, LEAST)
    by_cpr = np.where(left > LEAST, left ** (-11 / 12) / -12, 0.0)
    slopes = by_psa, mean * np.cos(angle), mean * size * np.sin(angle) * season_angle(np.ones(1))
    return np.stack([left ** (1 / 12), *(by_cpr * s for s in slopes)], axis=-1).reshape(-1, 4)


@kernel
def _fill_refinancing(out: Array, cohorts: Cohorts, traits: Array) -> None:
    """For each payment, attention·A, and its derivatives in attention, bias, spread and inert."""
    attention, spread, active = traits[ATTENTION], max(traits[SPREAD], LEAST), 1 - traits[INERT]
    # The columns of each: a share of the borrowers who are not inert, and its first three slopes.
    under, bands = np.zeros((len(cohorts.gaps) + 1, 4)), np.empty((len(cohorts.gaps), 4))
    gone, due = np.empty(4), np.empty(4)
    for k in range(len(cohorts.gaps)):
        z = (cohorts.gaps[k] - traits[BIAS] - 50 * LEAST) / spread  # a tie is not over the hurdle
        density = exp(-z * z / 2) / sqrt(2 * pi) / spread
        under[k, 0], under[k, 2], under[k, 3] = erfc(-z / sqrt(2)) / 2, -density, -z * density
    for c in range(len(cohorts.band_edges) - 1):
        start, below = cohorts.band_edges[c], -1
        for b in range(cohorts.band_edges[c + 1] - start):
            top = cohorts.tops[start + b]
            for j in range(4):
                bands[b, j] = under[top, j] - under[below, j]
            below = top
        gone[:] = 0.0
        for t in range(cohorts.payment_edges[c], cohorts.payment_edges[c + 1]):
            _thin(bands, cohorts.passed[t], attention, due)
            left = 1 - active * gone[0]
            per_left = 1 / left if left > LEAST else 0.0  # if nobody is left, the loan is inert
            chance = out[t, 0] = active * due[0] * per_left
            for j in range(1, 4):
                out[t, j] = active * (due[j] + chance * gone[j]) * per_left
            out[t, 4] = -(due[0] + chance * gone[0]) * per_left
            for j in range(4):
                gone[j] += due[j]


@lean
def _thin(bands: Array, count: int, attention: float, due: Array) -> None:
    """Take a month's refinancing from the first `count` bands, and write it to `due`."""
    share = by_attention = by_bias = by_spread = 0.0
    kept = 1 - attention
    for b in range(count):
        own, a, m, s = bands[b, 0], bands[b, 1], bands[b, 2], bands[b, 3]
        share, by_attention = share + own, by_attention + a
        by_bias, by_spread = by_bias + m, by_spread + s
        bands[b, 0], bands[b, 1] = own * kept, a * kept - own
        bands[b, 2], bands[b, 3] = m * kept, s * kept
    due[0], due[1] = attention * share, attention * by_attention + share
    due[2], due[3] = attention * by_bias, attention * by_spread


@kernel
def _add_up(
    scores: Array, information: Array, chances: Array, cohorts: Cohorts, turnover: Array, due: Array
) -> float:
    """Fill the first three, and return the logarithm of the likelihood."""
    total, slope = 0.0, np.empty(COUNT)  # of q
    for i in range(len(chances)):
        t, season, cluster = cohorts.payment[i], cohorts.season[i], cohorts.cluster[i]
        stays, holds = turnover[season, 0], 1 - due[t, 0]
        slope[PSA], slope[SEASONALITY] = -holds * turnover[season, 1], -holds * turnover[season, 2]
        slope[PEAK] = -holds * turnover[season, 3]
        for j in range(4):
            slope[ATTENTION + j] = stays * due[t, 1 + j]
        chances[i] = 1 - stays * holds
        q, loans, prepaid = (
            min(max(chances[i], LEAST), 1 - LEAST),
            cohorts.loans[i],
            cohorts.prepaid[i],
        )
        total += prepaid * log(q) + (loans - prepaid) * log(1 - q)
        weight = (q == chances[i]) / (q * (1 - q))
        for j in range(COUNT):
            scores[cluster, j] += (prepaid - loans * q) * weight * slope[j]
            for k in range(COUNT):
                information[j, k] += loans * weight * slope[j] * slope[k]
    return total
