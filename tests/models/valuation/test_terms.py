"""The terms of real loans, the spread, and the flat rule, on a curve."""

from dataclasses import replace

import numpy as np
import pytest

from models.borrower import Behaviour
from models.contract import Fees, Loan
from models.engines.risk import Sensitivity
from models.parameters import InputError
from models.portfolio.case import BORROWER, NEW_ANNUITY, PortfolioCase, Risk
from models.portfolio.solver import solve as portfolio
from models.rates.one_factor import HullWhite
from models.valuation.case import ValuationCase
from models.valuation.solver import market_value, solve

FLAT, LOAN = HullWhite(((30, 0.04),), 0.03, 0.01), Loan("annuity", rate=0.06)
RISING = HullWhite(((1, 0.02), (10, 0.04), (30, 0.045)), 0.05, 0.01)
RULES = pytest.mark.parametrize("rule", ["optimal", "flat"])


@RULES
@pytest.mark.parametrize(
    ("terms", "value"),
    [
        ({}, 1.254814),
        ({"delay_days": 24}, 1.251473),
        ({"fixed_years": 7}, 1.116008),
        ({"compounding": "semiannual", "years": 25}, 1.211284),
    ],
)
def test_the_reference_values_without_refinancing(rule, terms, value):
    case = ValuationCase(FLAT, replace(LOAN, **terms), Behaviour(rule, attention=0))
    assert market_value(case) == pytest.approx(value, abs=1e-6)


@RULES
def test_the_average_life_of_a_seasoned_loan(rule):
    loan, who = replace(LOAN, rate=0.08125, age_months=27), Behaviour(rule, attention=0, psa=100)
    assert solve(ValuationCase(FLAT, loan, who)).average_life == pytest.approx(10.5477, abs=5e-5)


def test_a_borrower_waits_out_the_penalty_steps():
    rates, fees = HullWhite(((30, 0.07),), sigma=0.0), Fees(penalty_steps=(0.03, 0.02, 0.01))
    found = solve(ValuationCase(rates, Loan(years=10, rate=0.08), fees=fees))
    assert found.value == pytest.approx(1.027086, abs=5e-7)
    assert found.average_life == pytest.approx(37 / 12)


def test_with_a_price_the_risk_is_at_the_oas_and_a_spread_of_zero_gives_the_old_figure():
    """The reference is an interest-only loan on QuantLib's tree of 720 steps. With 2,880 its OAS
    rises to 185.30 bp, so the reference is good to 0.2 bp."""
    case = ValuationCase(replace(FLAT, sigma=0.012), Loan(rate=0.06, price=0.9))
    found, old = solve(case), solve(replace(case, study=Sensitivity(spread=0.0)))
    assert 1e4 * found.oas == pytest.approx(185.2, abs=0.2)
    assert found.duration == pytest.approx(7.55, abs=0.02)
    assert found.convexity == pytest.approx(-122, abs=10)
    assert old.duration == pytest.approx(2.43, abs=0.02)
    assert (found.value, found.oas) == (old.value, old.oas)
    held = solve(ValuationCase(case.rates, Loan(rate=0.06), study=Sensitivity(spread=found.oas)))
    assert held.value == pytest.approx(0.9, abs=1e-9)
    assert [held.average_life, *held.cpr] == pytest.approx([found.average_life, *found.cpr])
    assert found.average_life > 1.5 * old.average_life


def test_the_flat_rule_is_the_portfolio_of_one_loan():
    loan = replace(NEW_ANNUITY, rate=0.07, age_months=14, fixed_years=10, delay_days=14)
    fees = Fees(penalty_steps=(0.03, 0.02))
    own = solve(ValuationCase(RISING, loan, BORROWER, fees))
    peer = portfolio(PortfolioCase(rates=RISING, mortgage=loan, fees=fees, study=Risk(spread=0.0)))
    for name in "value", "option_free_value", "duration", "convexity", "average_life", "cpr":
        assert getattr(own, name) == pytest.approx(getattr(peer, name), rel=1e-7)
    assert "no burnout" in own.warnings[0]


@pytest.mark.parametrize(
    ("who", "offer"),
    [
        (BORROWER, None),
        (BORROWER, 0.04),
        (Behaviour("flat", bias=0.005), 0.05),
        (Behaviour(), None),
    ],
)
def test_a_loan_at_its_par_rate_is_worth_par(who, offer):
    loan = replace(LOAN, fixed_years=10, offer=offer, compounding="annual", delay_days=30)
    case = ValuationCase(RISING, loan, who, Fees(penalty=0.01), Sensitivity(spread=0.01))
    at_par = replace(case, mortgage=replace(loan, rate=solve(case).par_rate))
    assert market_value(at_par) == pytest.approx(1, abs=1e-5)  # the grid's tolerance


@RULES
def test_a_new_loan_is_worth_par_at_the_par_spread(rule):
    who = Behaviour(rule, attention=0.1)
    found = solve(
        ValuationCase(RISING, replace(LOAN, years=10), who, study=Sensitivity(spread="par"))
    )
    assert (found.value, found.par_rate) == pytest.approx((1, 0.06), abs=1e-6)


def test_the_flat_boundary_is_where_the_offer_has_fallen_by_the_bias():
    certain = replace(FLAT, sigma=0.0)
    found = solve(ValuationCase(certain, replace(LOAN, years=5, lockout_months=12), BORROWER))
    slope = (1 - np.exp(-0.3)) / 0.3
    assert found.exercise_boundary[12:58] == pytest.approx(0.04 - 0.007 / slope)
    assert np.isnan(found.exercise_boundary[[*range(12), 58, 59]]).all()


def test_a_delay_costs_the_lender_and_does_not_move_the_borrower():
    """A borrower who repays at once leaves one payment, whose value the curve gives."""
    dear = ValuationCase(RISING, replace(LOAN, rate=0.2, years=5, delay_days=90))
    found, prompt = solve(dear), solve(replace(dear, mortgage=replace(dear.mortgage, delay_days=0)))
    assert found.value == pytest.approx((1 + 0.2 / 12) * RISING.zero_bond(4 / 12), abs=5e-6)
    assert found.exercise_boundary == pytest.approx(prompt.exercise_boundary, nan_ok=True)


def test_the_inert_keep_their_loan_under_the_optimal_rule():
    loan = replace(LOAN, years=10)
    keen, mixed = (solve(ValuationCase(FLAT, loan, Behaviour(inert=share))) for share in (0, 0.3))
    assert mixed.option_value == pytest.approx(0.7 * keen.option_value)
    assert mixed.average_life > keen.average_life + 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ValuationCase(behaviour=BORROWER), "needs a curve"),
        (lambda: ValuationCase(behaviour=Behaviour(bias=0.01)), "bias would be ignored"),
        (lambda: ValuationCase(mortgage=NEW_ANNUITY), "offer would be ignored"),
        (lambda: Fees(penalty=0.01, penalty_steps=(0.02,)), "both set the penalty"),
        (lambda: Fees(0.0, "fair", penalty_steps=(0.02,)), "both set the penalty"),
        (lambda: Fees(penalty_steps=(3, 2, 1)), "not from 0 to 25%"),
    ],
)
def test_terms_that_contradict_each_other_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
