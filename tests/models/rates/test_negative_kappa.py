"""Hull and White's model where a shock grows, in each engine."""

import re
from dataclasses import replace
from math import exp, expm1

import numpy as np
import pytest
from scipy.integrate import quad

from models.book.case import BookCase
from models.book.solver import solve as book
from models.borrower import Behaviour
from models.contract import Fees, Loan
from models.contract.tape import Loans
from models.flexible.case import FlexibleCase, FlexibleLoan
from models.flexible.solver import solve as flexible
from models.parameters import InputError
from models.portfolio.case import PortfolioCase
from models.premium.case import Engine, PremiumCase
from models.premium.pricing import price
from models.rates.discounting import fit_discounting
from models.rates.grid import expect
from models.rates.one_factor import CIR, HullWhite, Hybrid, Vasicek
from models.rates.outlook import Outlook
from models.rates.paths import rate_paths
from models.rates.swaptions import Swaps
from models.simulation import Simulation
from models.valuation.case import ValuationCase
from models.valuation.solver import market_value, solve

CURVE = ((1, 0.02), (5, 0.035), (10, 0.03), (30, 0.04))
PATHS = 20_000


def model_of(kappa, sigma=0.01):
    return HullWhite(CURVE, kappa, sigma)


def variance(model, years):
    return model.sigma**2 * -expm1(-2 * model.kappa * years) / (2 * model.kappa)


def test_paths_have_the_variance_of_the_closed_form_and_reprice_the_curve():
    model = model_of(-0.1)
    rates = rate_paths(model, 1, 0, PATHS, 120)
    assert rates[-1].var() == pytest.approx(variance(model, 10), rel=4 * (2 / PATHS) ** 0.5)
    offset, weight = model.discount(120)
    bonds = np.exp(-offset.sum() - weight * (rates[1:] + rates[:-1]).sum(0))
    assert bonds.mean() == pytest.approx(exp(-0.3), abs=4 * bonds.std() / PATHS**0.5)


@pytest.mark.parametrize(
    ("kappa", "sigma", "years"), [(-0.1, 0.01, 30), (-0.03, 0.036, 30), (-0.3, 0.018, 10)]
)
def test_the_grid_reprices_the_curve_at_the_limits(kappa, sigma, years):
    model = model_of(kappa, sigma)
    model.check_term(years)
    chain = fit_discounting(model, 12 * years)
    values = np.ones((1, chain.grid.nodes))
    for month in reversed(range(12 * years)):
        expect(chain.grid, month, values * chain.end(month + 1), values)
        values *= chain.between[month] * chain.end(month)
    assert -np.log(values[0, 0]) / years == pytest.approx(dict(CURVE)[years], abs=1e-7)  # 0.001 bp


@pytest.mark.parametrize("level", [0.04, -0.005])
@pytest.mark.parametrize(("kappa", "expiry", "tenor"), [(-0.1, 5, 10), (-0.3, 2, 5)])
def test_a_swaption_is_the_integral_of_its_payoff(level, kappa, expiry, tenor):
    model = HullWhite(((30, level),), kappa, 0.01)
    swap, years = Swaps.at_par(Outlook(model), [expiry], [tenor]), np.arange(1, tenor + 1)
    spreads = variance(model, expiry) ** 0.5 * -np.expm1(-kappa * years) / kappa

    def payoff(z):
        bond = swap.payments[0] @ np.exp(-level * years - spreads * z - spreads**2 / 2)
        return max(bond - 1, 0) * exp(-z * z / 2) / (2 * np.pi) ** 0.5

    expected = exp(-level * expiry) * quad(payoff, -12, 12, epsabs=1e-11, limit=200)[0]
    assert swap.receiver_swaptions(Outlook(model))[0] == pytest.approx(expected, abs=1e-9)


def test_a_swaption_on_an_exploding_rate_is_worth_its_receipts():
    outlook = Outlook(HullWhite(((30, 0.04),), -0.3, 0.01))
    found = Swaps.at_par(outlook, [40], [60]).receiver_swaptions(outlook)
    assert found == pytest.approx(exp(-0.04 * 40))


@pytest.mark.parametrize("rule", ["optimal", "flat"])
def test_the_value_is_smooth_through_zero(rule):
    loan = Loan("annuity", 10, rate=0.04)
    low, tiny, zero, high = (
        market_value(ValuationCase(model_of(kappa), loan, Behaviour(rule)), refinement=2)
        for kappa in (-0.001, -1e-12, 0.0, 0.001)
    )
    assert tiny == pytest.approx(zero, abs=1e-8)  # what lies beyond six deviations
    assert (low + high) / 2 == pytest.approx(zero, abs=0.01 * abs(high - low))


def test_the_ladder_agrees_with_cash_flows_along_paths():
    model, loan = model_of(-0.1), Loan("interest_only", 10, rate=0.04, offer=0.04)
    found = market_value(ValuationCase(model, loan, Behaviour("flat", bias=0.005, attention=0.1)))
    rates, (offset, weight) = rate_paths(model, 1, 0, PATHS, 120), model.discount(120)
    discounts = np.exp(-np.cumsum(offset[:, None] + weight * (rates[1:] + rates[:-1]), axis=0))
    # The yield for ten years, from the bond's closed form in the short rate.
    years, slope = np.arange(1, 120) / 12, expm1(1) / 0.1
    forward = np.log([model.zero_bond(t) / model.zero_bond(t + 10) for t in years])
    instant = np.log([model.zero_bond(t - 1e-6) / model.zero_bond(t + 1e-6) for t in years]) / 2e-6
    level = forward - slope * instant + np.array([variance(model, t) for t in years]) * slope**2 / 2
    yields = (level[:, None] + slope * rates[1:-1]) / 10
    alive = np.vstack([np.ones((2, PATHS)), np.cumprod(1 - 0.1 * (yields < 0.025), axis=0)])
    alive[-1] = 0
    values = (discounts * (alive[:-1] * (1 + 0.04 / 12) - alive[1:])).sum(0)
    assert found == pytest.approx(values.mean(), abs=4 * values.std() / PATHS**0.5)


def test_without_volatility_kappa_leaves_the_value_alone():
    loan = Loan(years=10, rate=0.04)
    found, level = (solve(ValuationCase(model_of(k, 0.0), loan)) for k in (-0.3, 0.0))
    assert found.value == pytest.approx(level.value, abs=1e-12)
    assert np.isfinite(found.exercise_boundary[:-1]).all()


def test_paths_and_the_grid_give_one_loss_in_the_premium_and_book_studies():
    groups = model_of(-0.1), Loan("annuity"), Behaviour(differential=0.006), Fees(0.0)
    exact = -price(PremiumCase(*groups, Engine(engine="grid"))).expected_profit.value
    profit = price(PremiumCase(*groups, Engine(PATHS))).expected_profit
    assert -profit.value == pytest.approx(exact, abs=4 * profit.stderr)
    one = Loans.of(Loan("annuity", rate=groups[0].r0))
    loss = book(BookCase(one, groups[0], simulation=Simulation(PATHS))).book_expected_loss
    assert loss.value == pytest.approx(exact, abs=4 * loss.stderr)


def test_a_flexible_loan_costs_the_same_on_paths_and_on_the_grid():
    loan = FlexibleLoan("annuity", 5, options=2)
    found = flexible(FlexibleCase(model_of(-0.2), loan, simulation=Simulation(PATHS)))
    sampled, stderr = found.sampled_cost
    assert found.expected_cost == pytest.approx(sampled, abs=4 * stderr)


CASES = {
    "premium": PremiumCase,
    "valuation": ValuationCase,
    "flexible": lambda rates: FlexibleCase(rates, FlexibleLoan(years=30, options=1)),
    "book": lambda rates: BookCase(Loans.of(Loan(rate=0.04)), rates),
    "portfolio": lambda rates: PortfolioCase(rates=rates),
}


@pytest.mark.parametrize("study", CASES)
@pytest.mark.parametrize("sigma", [0.0, 0.01, 0.04])
def test_an_exploding_variance_is_refused_with_the_lowest_kappa_that_is_not(study, sigma):
    with pytest.raises(InputError, match=r"rates\.kappa=-0\.2 .* over 30 years") as refusal:
        CASES[study](model_of(-0.2, sigma))
    lowest = float(re.search(r"Example: rates\.kappa=(.*)", str(refusal.value))[1])
    assert CASES[study](model_of(lowest, sigma)).rates.kappa < 0
    with pytest.raises(InputError, match="explode"):
        CASES[study](model_of(lowest - 0.001, sigma))


@pytest.mark.parametrize("model", [Hybrid(), Vasicek(), CIR()], ids=lambda model: model.name)
def test_other_models_still_revert(model):
    with pytest.raises(InputError, match="from 0 to 12"):
        replace(model, kappa=-0.01)
