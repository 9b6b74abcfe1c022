"""The fit beside the record, and beside the single PSA speed that it has to beat.

A group's CPR is 1 − (1 − prepaid/loans)¹², from its sums. An error is the root mean square of the
fitted less the observed CPR over groups of vintage year, coupon and calendar year, weighted by
loan-months. The coupon is floored to half a point, and the vintage is the year of the month before
the first payment. The curve by gap covers all months, to the nearest 25 bp.
"""

from math import isnan, nan
from typing import Any

import numpy as np

from models.borrower.behaviour import TRAITS
from models.prepayment.case import PrepaymentCase, PrepaymentOutcome
from models.prepayment.fit import fit
from models.prepayment.likelihood import cohorts_of, likelihood
from models.prepayment.record import Record
from models.rates.history import History
from models.results import Array, Integers

STEPS = 400  # of the S-curve in a unit of rate: 25 bp each
COUPONS = 200  # half a point each
TURNOVER_ALONE = {name: 0.0 for name in TRAITS if name != "psa"}


def gap_steps(record: Record, history: History) -> Array:
    """Each entry's gap, to the nearest 25 bp. A half goes up."""
    return np.floor(record.gaps(history) * STEPS + 0.5 + 1e-9) / STEPS


def solve(case: PrepaymentCase) -> PrepaymentOutcome:
    record, history = case.performance, case.history
    found, single = fit(record, history, case.behaviour.held), fit(record, history, TURNOVER_ALONE)
    cohorts, after = cohorts_of(record, history), ~record.fitted
    fitted, plain = (record.loans * likelihood(cohorts, f.point).chances for f in (found, single))
    if found.untold:  # what the record cannot tell must not forecast
        fitted[after] = nan
    if single.untold:
        plain[after] = nan
    groups, gaps = _groups(record), gap_steps(record, history)
    errors = {
        f"{name}_rmse{suffix}": _error(groups[rows], record, prepaid, rows)
        for name, prepaid in (("cpr", fitted), ("single_psa", plain))
        for suffix, rows in (("", ~after), ("_after", after))
    }
    months, first = np.unique(record.month, return_index=True)
    results: dict[str, Any] = found.traits | errors
    return PrepaymentOutcome(
        **results,
        single_psa=single.traits["psa"].value,
        observed_cpr=_cpr(record.month, record.loans, record.prepaid),
        fitted_cpr=_cpr(record.month, record.loans, fitted),
        after_fit=after[first].astype(float),
        observed_cpr_by_gap=_cpr(gaps, record.loans, record.prepaid),
        fitted_cpr_by_gap=_cpr(gaps, record.loans, fitted),
        no_solution=found.untold,
        warnings=found.warnings,
        answer="" if found.untold else _answer(months, months[~after[first]][-1], errors),
    )


def _groups(record: Record) -> Integers:
    """The vintage is the year of the month before the first payment."""
    vintage, year = ((month.astype(int) // 12) for month in (record.first - 1, record.month))
    coupon = np.floor(record.rate * COUPONS + 1e-9).astype(int)
    return (coupon * 10_000 + vintage) * 10_000 + year


def _cpr(labels: Any, loans: Array, prepaid: Array) -> Array:
    """For each distinct label, in their order."""
    group = np.unique(labels, return_inverse=True)[1]
    return 1 - (1 - np.bincount(group, prepaid) / np.bincount(group, loans)) ** 12


def _error(groups: Integers, record: Record, fitted: Array, rows: Any) -> float:
    if not len(groups):
        return nan
    loans, group = record.loans[rows], np.unique(groups, return_inverse=True)[1]
    misses = _cpr(group, loans, fitted[rows]) - _cpr(group, loans, record.prepaid[rows])
    return float(np.sqrt(np.average(misses[group] ** 2, weights=loans)))


def _answer(months: Any, end: np.datetime64, errors: dict[str, float]) -> str:
    points = {name: f"{100 * error:.2f}" for name, error in errors.items()}
    words = (
        f"From {months[0]} to {end}, this borrower misses the observed CPR by "
        f"{points['cpr_rmse']} points, and the best single PSA speed by "
        f"{points['single_psa_rmse']}."
    )
    if end == months[-1]:
        return f"{words} To test the fit on later months, give performance.until."
    if isnan(errors["single_psa_rmse_after"]):
        return words
    return (
        f"{words} In the later months, to {months[-1]}, they miss it by "
        f"{points['cpr_rmse_after']} and {points['single_psa_rmse_after']}."
    )
