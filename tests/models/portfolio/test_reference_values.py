"""Values that were computed apart from this code. Per 100 they are good to 0.01, durations to 0.02
and convexities to 10."""

from dataclasses import replace

import numpy as np
import pytest

from models.borrower import Behaviour
from models.contract import Fees
from models.contract.tape import Loans
from models.portfolio.case import NEW_ANNUITY, PortfolioCase, Risk
from models.portfolio.solver import solve
from models.rates.curve_shocks import SHOCKS, Sizes, sizes_of, supervisory
from models.rates.history import History
from models.rates.one_factor import HullWhite

STEADY = History((np.datetime64("2022-01") + np.arange(36)).astype("M8[D]"), np.full(36, 0.055))
BURNT = {"history": STEADY, "book": Loans.none(np.datetime64("2024-06"))}


def loan(**terms):
    return {"mortgage": replace(NEW_ANNUITY, **terms)}


@pytest.mark.parametrize(
    ("change", "value", "free", "duration", "convexity"),
    [
        ({}, 108.369, 113.496, 3.109, -174),
        (loan(rate=0.075, age_months=24), 110.238, 121.246, 2.009, 83),
        (loan(rate=0.075, age_months=24) | BURNT, 113.467, 121.246, 3.249, 75),
        (loan(rate=0.03, age_months=60), 94.269, 94.544, 5.166, 22),
        (loan(type="interest_only", fixed_years=10), 108.119, 111.806, 2.773, -180),
        (loan(type="linear", years=20), 107.128, 110.411, 2.551, -153),
        ({"fees": Fees(penalty=0.01, cost=0.01)}, 108.968, 113.496, 3.463, -166),
        ({"behaviour": Behaviour("flat", bias=0.005)}, 101.508, 125.481, -0.121, -492),
        ({"rates": HullWhite(((30, 0.04),), 0.03, 0.005)}, 110.487, 113.496, 2.602, -424),
    ],
)
def test_a_loan_at_no_spread(change, value, free, duration, convexity):
    found = solve(PortfolioCase(study=Risk(spread=0.0), **change))
    assert [100 * found.value, 100 * found.option_free_value] == pytest.approx(
        [value, free], abs=0.01
    )
    assert found.duration == pytest.approx(duration, abs=0.02)
    assert found.convexity == pytest.approx(convexity, abs=10)


def test_the_risk_of_a_new_loan_at_the_par_spread():
    found = solve(PortfolioCase())
    assert found.oas == pytest.approx(162.51e-4, abs=0.01e-4)
    assert found.value == pytest.approx(1, abs=1e-9)
    assert 100 * found.option_free_value == pytest.approx(102.240, abs=0.01)
    assert found.duration == pytest.approx(4.412, abs=0.02)
    assert found.convexity == pytest.approx(-83, abs=10)
    keys = [0.187, 0.331, 0.638, 0.832, 0.866, 0.785, 0.429, 0.283, 0.074]
    assert found.key_rate_duration == pytest.approx(keys, abs=0.002)
    assert 100 * found.vega == pytest.approx(-0.0210, abs=1e-4)
    shocks = [-9.577, 7.277, -5.707, 1.346, -3.253, 3.316]
    assert 100 * found.shock_change == pytest.approx(shocks, abs=0.01)
    assert found.worst_shock_change == found.shock_change[0] and not found.warnings
    assert found.key_rate_duration.sum() == pytest.approx(found.duration, abs=0.015)
    assert 1e4 * found.shock_at_1_year[[0, 4]] == pytest.approx([200, 300 * np.exp(-0.25)])
    assert "worst supervisory shock is parallel_up" in found.answer
    assert np.isnan([*found.hedge_notional, *found.hedged_shock_change, found.hedge_cost]).all()


def test_the_hedge_with_swaps():
    found = solve(PortfolioCase(study=Risk(hedge="swaps")))
    notionals = [15.48, 14.58, 19.98, 16.85, 13.76, 9.72, 4.06, 2.63, 0.67]
    assert 100 * found.hedge_notional == pytest.approx(notionals, abs=0.3)
    shocks = [-1.377, -2.338, -1.584, -0.663, 0.019, -0.079]
    assert 100 * found.hedged_shock_change == pytest.approx(shocks, abs=0.01)
    assert found.swaption_notional == found.hedge_cost == 0


def test_the_hedge_with_swaps_and_a_swaption():
    found = solve(PortfolioCase(study=Risk(hedge="swaps_and_swaptions")))
    assert 100 * found.swaption_notional == pytest.approx(34.62, abs=0.01)
    assert found.hedge_cost == pytest.approx(found.swaption_notional * 0.02769289, rel=1e-6)
    shocks = [0.274, -0.274, 0.061, 0.357, 0.044, -0.104]
    assert 100 * found.hedged_shock_change == pytest.approx(shocks, abs=0.01)


def test_a_price_gives_the_spread_unless_that_is_given_too():
    priced = solve(PortfolioCase(**loan(price=0.98)))
    assert priced.oas == pytest.approx(205.05e-4, abs=0.01e-4)
    assert [priced.price, *priced.loan_value] == pytest.approx([0.98, 0.98], abs=1e-9)
    given = solve(PortfolioCase(**loan(price=0.98), study=Risk(spread="par")))
    assert given.value == pytest.approx(1) and "has no effect" in given.warnings[0]


def test_a_canadian_loan_pays_by_its_half_yearly_rate():
    terms = loan(compounding="semiannual", years=25)
    found = solve(PortfolioCase(behaviour=Behaviour("flat", attention=0), **terms))
    payments = 200_000 * (found.interest + found.scheduled_principal)
    assert payments == pytest.approx(1279.61, abs=0.005)


def test_the_shocks_at_three_and_a_half_years_are_those_of_the_standards_example():
    years, sizes = np.array([3.5]), Sizes(0.01, 0.01, 0.01)
    points = [1e4 * supervisory(name, sizes)(years, 0 * years)[0] for name in SHOCKS]
    assert points == pytest.approx([100, -100, 25.4, -1.6, 41.7, -41.7], abs=0.05)


@pytest.mark.parametrize(
    ("currency", "sizes"),
    {
        "USD": "200/300/225 200/300/150",
        "EUR": "225/350/200 200/250/100",
        "GBP": "275/425/250 250/300/150",
        "CHF": "175/250/200 100/150/100",
        "JPY": "100/100/100 100/100/100",
        "CAD": "200/275/175 200/300/150",
        "AUD": "350/425/300 300/450/200",
        "SEK": "275/425/200 200/300/150",
    }.items(),
)
def test_a_currency_has_the_sizes_of_2024_and_of_2016(currency, sizes):
    found = [sizes_of(Risk(shocks=name).shocks) for name in (currency, f"{currency}_2016")]
    assert " ".join("/".join(f"{1e4 * size:.0f}" for size in own) for own in found) == sizes


def test_the_floor_stops_a_fall_and_lifts_no_rate():
    down = supervisory("parallel_down", sizes_of("USD"), floored=True)
    years, rates = np.array([1.0, 10, 60, 1, 10]), np.array([0, 0, 0.01, -0.02, 0.04])
    assert rates + down(years, rates) == pytest.approx([-0.0147, -0.012, 0, -0.02, 0.02])
    low = {"rates": HullWhite(((30, 0.0),), 0.03, 0.005), **loan(rate=0.015, offer=0.015)}
    free, floored = (solve(PortfolioCase(study=Risk(shock_floor=f), **low)) for f in ("none", "eu"))
    assert floored.shock_change[0] == pytest.approx(free.shock_change[0], abs=1e-9)
    assert floored.shock_change[1] < free.shock_change[1] - 0.005
