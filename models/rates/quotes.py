"""Market quotes as a curve of continuously compounded zero rates.

A par quote c is a bond worth 1: c·Σ α·P(t) + P(T) = 1. Its coupons are counted back from its
maturity T, so the first may cover a shorter time α than the rest. Within one coupon period that is
a single payment with simple interest.

All par quotes are bootstrapped at once. The tests hold QuantLib's bonds, discounted on the curve,
within 0.01 bp of each quote. Across gaps between tenors, QuantLib's cubic interpolation differs by
under 2 bp at rates up to 5.6%, and by 11 bp at 20 years with quotes of 15%.

>>> [round(rate, 6) for _, rate in zero_rates(((1, 0.03), (2, 0.03)), "par", "annual")]
[0.029559, 0.029559]
"""

from math import ceil
from typing import Literal

import numpy as np

from models.parameters import InputError
from models.rates.zero_curve import (
    Curve,
    bad_pair,
    check_curve,
    check_rate,
    check_tenors,
    read_curve,
)
from models.results import Array

Kind = Literal["zero", "par", "discount", "forward"]
Compounding = Literal["continuous", "annual", "semiannual"]
PERIODS_A_YEAR = {"annual": 1, "semiannual": 2}
STEPS = 96  # a year, in which a continuous coupon is paid, each at its middle
REPRICED = 1e-10  # the most by which a par quote may be missed
MOST_PAR_QUOTES = 600  # they are solved together, at a cost that grows with the cube of the count


def zero_rates(quotes: Curve, kind: Kind, compounding: Compounding) -> Curve:
    """Pairs of years and zero rate, at the tenors of `quotes`. Forward rates are instantaneous."""
    check_tenors(quotes)
    if kind == "discount":
        curve = _from_discount_factors(quotes)
    else:
        for pair in quotes:
            check_rate(pair)
        years, rates = np.array(quotes, float).T
        if count := PERIODS_A_YEAR.get(compounding):
            rates = count * np.log1p(rates / count)
        if kind == "par":
            rates = _bootstrap(quotes, count, rates)
        elif kind == "forward":
            rates = _mean_so_far(years, rates)
        curve = _pairs(years, rates)
    check_curve(curve)
    return curve


def _pairs(years: Array, rates: Array) -> Curve:
    return tuple(zip(years.tolist(), rates.tolist(), strict=True))


def _from_discount_factors(quotes: Curve) -> Curve:
    for years, factor in quotes:
        if factor <= 0 or (years == 0 and (abs(factor - 1) > 1e-9 or len(quotes) == 1)):
            fault = "but discount factors lie above 0, and start at 1 (curve.quotes=discount)"
            raise bad_pair((years, factor), fault)
    times, factors = np.array([pair for pair in quotes if pair[0] > 0], float).T
    return _pairs(times, -np.log(factors) / times + 0.0)


def _mean_so_far(years: Array, forward: Array) -> Array:
    """The forward rate is level up to the first tenor, and straight between tenors."""
    areas = np.diff(years, prepend=0) * (forward + np.append(forward[0], forward[:-1])) / 2
    return np.divide(areas.cumsum(), years, out=forward.copy(), where=years > 0)


def coupon_dates(maturity: float, per_year: int | None) -> tuple[Array, Array]:
    """When coupons are paid, and the years that each covers."""
    step = 1 / (per_year or STEPS)
    ends = maturity - step * np.arange(max(ceil(maturity / step - 1e-9), 1))[::-1]
    covered = np.diff(ends, prepend=0)
    return ends if per_year else ends - covered / 2, covered


def _bootstrap(quotes: Curve, per_year: int | None, guess: Array) -> Array:
    """All tenors are solved together, since each zero rate bends the curve before its tenor too."""
    from scipy.optimize import root
    from scipy.sparse import csr_array

    if len(quotes) > MOST_PAR_QUOTES:
        raise InputError(
            f"rates.curve has {len(quotes):,} par quotes, and the limit is {MOST_PAR_QUOTES}."
        )
    years, par = np.array(quotes, float).T
    today = par[years == 0]  # simple interest over no time is the short rate
    maturities, par = years[len(today) :], par[len(today) :]
    if not len(maturities):
        return today
    paid, covered = zip(*(coupon_dates(maturity, per_year) for maturity in maturities), strict=True)
    times, column = np.unique(np.concatenate(paid).round(12), return_inverse=True)
    bond = np.repeat(np.arange(len(paid)), list(map(len, paid)))
    coupons = csr_array((np.concatenate(covered), (bond, column)))

    def missed(rates: Array) -> Array:
        integral = read_curve(_pairs(years, np.append(today, rates)), times)[0]
        return -np.expm1(-maturities * rates) / (coupons @ np.exp(-integral)) - par

    with np.errstate(all="ignore"):  # a trial step may overflow
        for method in ("hybr", "lm"):
            rates = root(missed, guess[len(today) :], method=method, tol=1e-13).x
            errors = np.abs(missed(rates))
            if (errors < REPRICED).all():
                return np.append(today, rates)
    raise bad_pair(
        quotes[len(today) + errors.argmax()],
        "which no curve prices at par together with the others (curve.quotes=par)",
    )
