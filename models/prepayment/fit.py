"""The traits of most likelihood, and what a record cannot tell of them.

All loans share a month's shocks, so the standard errors are clustered by month: with I Fisher's
information and s_m the score of month m, the covariance is I⁻¹·(Σ s_m·s_mᵀ)·I⁻¹.
"""

from collections.abc import Mapping
from math import nan
from typing import NamedTuple

import numpy as np

from models.borrower.behaviour import TRAITS
from models.prepayment.doubts import doubts_of, warnings_of
from models.prepayment.likelihood import BIAS, PEAK
from models.prepayment.record import Record
from models.prepayment.search import NARROWEST, summits
from models.rates.history import History
from models.results import Array, Estimate

NO_SPREAD = (
    "A fit of behaviour.bias needs a spread, so that counts as 1 bp. The standard error of the "
    "bias is then far too small."
)


class Fit(NamedTuple):
    traits: dict[str, Estimate]  # NaN where the record cannot tell; a held one has no error
    untold: str  # which those are, and why
    warnings: tuple[str, ...]
    point: Array  # the values behind the fitted chances, told or not


def fit(record: Record, history: History, held: Mapping[str, float]) -> Fit:
    """Fit the traits that are not `held` to the months up to `record.until`."""
    record.check_against(history)
    record, free = record.where(record.fitted), np.array([name not in held for name in TRAITS])
    free[PEAK] &= held.get("seasonality") != 0  # no season has a peak
    given = np.array([held.get(name, 0.0) for name in TRAITS], float)
    top, *lower = summits(record, history, given, free)
    point, (clustered, plain) = top.point + 0.0, top.errors  # with no negative zero
    if free[PEAK]:
        point[PEAK] = (point[PEAK] - 0.5) % 12 + 0.5

    rough = _named(point, np.maximum(clustered, plain))
    fitted = [name for name, own in zip(TRAITS, free, strict=True) if own]
    names, untold = doubts_of(record, history, rough, fitted, top, lower)
    names += ["peak_month"] * (not free[PEAK] or "seasonality" in names)
    traits = _named(point, clustered) | dict.fromkeys(names, Estimate(nan, nan))
    traits |= {name: Estimate(value) for name, value in held.items()}
    told = {name: rough[name] for name in fitted if name not in names}
    notes = [NO_SPREAD] * bool(free[BIAS] and held.get("spread", 1) < NARROWEST)
    return Fit(traits, untold, (*notes, *warnings_of(record, told)), point)


def _named(values: Array, errors: Array) -> dict[str, Estimate]:
    return dict(zip(TRAITS, map(Estimate, values.tolist(), errors.tolist()), strict=True))
