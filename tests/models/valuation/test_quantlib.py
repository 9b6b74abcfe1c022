"""QuantLib's tree is of first order: 0.009 per 100 off at four steps a month, on 30 years."""

import pytest
import QuantLib as ql

from benchmarks.valuation import (
    DAYS,
    ERROR,
    STEPS,
    TODAY,
    callable_bond,
    default_peers,
    fitted_model,
    flat_curve,
    tree_value,
)
from models.contract import Charges
from models.rates.one_factor import HullWhite, Vasicek
from models.valuation.case import PricedLoan, ValuationCase
from models.valuation.solver import market_value, solve


def test_the_benchmark_compares_at_an_equal_error():
    exact = market_value(ValuationCase(), refinement=4)
    assert abs(market_value(ValuationCase()) - exact) < ERROR
    bond, *models = default_peers()
    for model in models:
        assert abs(tree_value(bond, model, STEPS) - exact) < ERROR
        assert abs(tree_value(bond, model, STEPS - 360) - exact) > ERROR


def test_value_oas_and_duration_agree():
    loan = PricedLoan(years=10, rate=0.03, price=0.97)
    ours = solve(ValuationCase(Vasicek(0.035, 0.02, 0.3, 0.008), loan))
    bond = callable_bond(0.03, 120, range(1, 120))
    value = tree_value(bond, ql.Vasicek(0.035, 0.3, 0.02, 0.008), 1920)
    terms = flat_curve(0.03), DAYS, ql.Continuous, ql.Annual
    # The tree's 0.005 per 100 is, over a duration of 2.5 or more, 0.2 bp of spread, and as an
    # error in both shifted values at most 0.02 years of duration.
    assert ours.value == pytest.approx(value, abs=5e-5)
    assert ours.oas == pytest.approx(bond.OAS(97, *terms, TODAY, 1e-7), abs=2e-5)
    at_oas = ours.oas, *terms, 0.0025
    assert ours.duration == pytest.approx(bond.effectiveDuration(*at_oas), abs=0.02)
    assert ours.convexity == pytest.approx(bond.effectiveConvexity(*at_oas), abs=16)


def test_hull_white_agrees_with_a_lockout_a_window_and_a_penalty():
    model = HullWhite(((1, 0.02), (5, 0.035), (10, 0.03)), 0.1, 0.01)
    peer = fitted_model(model, 120)
    value = tree_value(callable_bond(0.04, 120, range(30, 120, 6), 101), peer, 1920)
    loan = PricedLoan(years=10, lockout_months=24, window_months=6)
    ours = market_value(ValuationCase(model, loan, fees=Charges(penalty=0.01)))
    assert ours == pytest.approx(value, abs=5e-5)
