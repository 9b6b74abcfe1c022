import re
from math import exp

import numpy as np
import pytest
import QuantLib as ql

from models.parameters import InputError
from models.rates.discounting import fit_discounting
from models.rates.grid import expect
from models.rates.nodes import mean_and_deviation
from models.rates.one_factor import HullWhite
from models.rates.zero_curve import read_curve

CURVE = ((1, 0.02), (2, 0.028), (5, 0.025), (10, 0.032), (30, 0.03))
TODAY = ql.Date(1, 1, 2020)


def peer(discounts, model):
    """QuantLib's model on discount factors by month."""
    dates = [TODAY + ql.Period(month, ql.Months) for month in discounts]
    days = ql.Thirty360(ql.Thirty360.BondBasis)
    curve = ql.NaturalLogCubicDiscountCurve(dates, list(discounts.values()), days)
    return ql.HullWhite(ql.YieldTermStructureHandle(curve), model.kappa, model.sigma)


def test_zero_bonds_agree_with_quantlib():
    model = HullWhite(CURVE, 0.1, 0.01)
    other = peer({0: 1.0} | {12 * years: exp(-years * rate) for years, rate in CURVE}, model)
    start = other.termStructure().forwardRate(0, 0, ql.Continuous).rate()
    for years, _ in CURVE:
        assert model.zero_bond(years) == pytest.approx(other.discountBond(0, years, start), 1e-9)


def test_future_bonds_agree_with_quantlib():
    model = HullWhite(CURVE, 0.1, 0.01)
    other = peer({month: model.zero_bond(month / 12) for month in range(361)}, model)
    chain = fit_discounting(model, 240)
    values = np.ones((1, chain.grid.nodes))
    for month in range(239, 83, -1):
        expect(chain.grid, month, values * chain.end(month + 1), values)
        values *= chain.between[month] * chain.end(month)
    middle = slice(chain.grid.nodes // 2 - 15, chain.grid.nodes // 2 + 15)
    expected = [other.discountBond(7, 20, rate) for rate in chain.grid.rates[84, middle]]
    assert values[0, middle] == pytest.approx(expected, rel=1e-6)


def test_the_mean_path_is_the_forward_rate_and_has_no_jump():
    model = HullWhite(CURVE, sigma=0)
    mean = mean_and_deviation(model.r0, model.step(480 * 30, per_year=360))[0]
    integral = read_curve(CURVE, np.arange(len(mean)) / 360)[0]
    simpson = (mean[:-2:2] + 4 * mean[1::2] + mean[2::2]) / 6  # exact where it is one parabola
    assert simpson == pytest.approx(np.diff(integral[::2]) * 180, abs=1e-7)
    assert abs(np.diff(mean)).max() < 2e-4  # flat forwards would jump by 160 bp
    assert np.ptp(mean[30 * 360 :]) < 1e-12


def test_the_curve_implies_the_rate_today():
    assert HullWhite().r0 == pytest.approx(0.03, abs=1e-15)
    assert HullWhite(((0, 0.01), (10, 0.03))).r0 == pytest.approx(0.01, abs=1e-15)
    assert HullWhite(((0, 0.01),)).zero_bond(10) == pytest.approx(exp(-0.1))


@pytest.mark.parametrize(
    ("curve", "named"),
    [
        ((), "empty"),
        (((5, 0.02), (5, 0.03)), "[5,0.03]"),
        (((-1, 0.02),), "[-1,0.02]"),
        (((10, 3),), "did you mean 3%"),
        (((10, 0.02), (10.01, 0.03)), "forward rate"),
        (((1, 0.02, 3),), "two numbers"),
    ],
)
def test_a_bad_curve_is_refused_by_its_pair(curve, named):
    with pytest.raises(InputError, match=re.escape(named)):
        HullWhite(curve)
