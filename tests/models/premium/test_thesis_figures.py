"""The figures and the text of Caspari (2018), on the grid engine. κ and σ are per month here, as
in the thesis. Where it gives a shape or a bound and no number, that is what must hold."""

from math import ceil, sqrt

import numpy as np
import pytest
from scipy.stats import binom

from models.borrower import Behaviour
from models.contract import Fees, Mortgage
from models.engines.deal import profits
from models.premium.case import Engine, PremiumCase
from models.premium.pricing import price
from models.rates.one_factor import Hybrid, Vasicek
from models.rates.paths import rate_paths
from models.valuation.case import ValuationCase
from models.valuation.solver import solve

CHARGED = 0.003  # the premium of Figures 6.2 and 6.3


def priced(
    premium="fair", differential=0.006, kind="interest_only", bias=0, spread=0, **monthly_rates
):
    scales = {"kappa": 12, "sigma": sqrt(12)}
    rates = Hybrid(**{key: value * scales.get(key, 1) for key, value in monthly_rates.items()})
    who = Behaviour(differential=differential, bias=bias, spread=spread)
    return price(PremiumCase(rates, Mortgage(kind), who, Fees(premium), Engine(engine="grid")))


def rises(estimates):
    return all(np.diff([estimate.value for estimate in estimates]) > 0)


def test_figure_3_1_the_option_holds_the_value_near_par_as_rates_fall():
    outcome = solve(ValuationCase(Vasicek(r0=0, sigma=0.01)))
    # The loan is repaid after its first payment, so it is worth par and a month's interest at 4%.
    assert outcome.value == pytest.approx(1 + 0.04 / 12, abs=1e-4)
    assert outcome.option_free_value > 1.3


@pytest.mark.parametrize(
    ("rates", "published"),
    [({"r0": 0.02}, 15), ({"r0": 0.04}, 50), ({"sigma": 0.00335}, 10), ({"sigma": 0.00955}, 45)],
)
def test_figure_6_1_has_our_premium_rounded_up_to_5_bp(rates, published):
    assert 5 * ceil(1e4 * priced(**rates).premium.value / 5) == published


def test_figure_6_1_the_premium_falls_with_mean_reversion():
    assert rises(priced(kappa=kappa).premium for kappa in (0.015, 0.01, 0.005))


def test_figure_6_2_a_wrong_long_term_mean_or_volatility():
    outcomes = [priced(CHARGED, theta=theta) for theta in (0, 0.02, 0.04, 0.06)]
    assert rises(outcome.expected_profit for outcome in outcomes)
    assert outcomes[0].expected_shortfall.value > 0.09
    assert priced(CHARGED, sigma=0.012).expected_shortfall.value > 0.10


def test_figure_6_3_borrowers_who_wait_raise_the_profit_and_the_shortfall():
    outcomes = {bp: priced(CHARGED, bias=bp / 1e4) for bp in (0, 30, 60, 90, 120)}
    assert rises(outcome.expected_profit for outcome in outcomes.values())
    shortfalls = {bp: outcome.expected_shortfall.value for bp, outcome in outcomes.items()}
    assert max(shortfalls.values()) == shortfalls[60] > 0.125
    assert priced(CHARGED, spread=0.025).expected_shortfall.value > 0.06


@pytest.mark.parametrize(("margin", "published", "digits"), [(-0.004, 92, 0), (0.003, 105.9, 1)])
def test_sections_6_2_and_6_5_value_a_loan_off_3_percent(margin, published, digits):
    never_refinanced = profits(PremiumCase(), margin, np.zeros(1))[-1, 0]
    assert round(100 * (1 + never_refinanced), digits) == published


def test_figure_a_3_few_paths_go_under_zero():
    """None of 5,000 for ζ under 2.75%, and at least one in 1,000 from there to 3.5%."""

    def share(zeta):
        paths = rate_paths(Hybrid(theta=0.03, zeta=zeta), 2018, 0, 20_000, 360)
        return (paths.min(axis=0) < 0).mean()

    assert binom.pmf(0, 5000, share(0.02)) > 0.05
    assert share(0.035) > 0.001


def test_figure_g_1_under_rising_rates_borrowers_refinance_early_or_never():
    outcome = priced(differential=0.002, theta=0.059)
    early = outcome.refinance_distribution.value[:5].sum()
    never = 1 - outcome.refinance_probability.value
    assert min(early, never) > 1 - early - never


def test_figure_g_4_under_falling_rates_they_refinance_near_the_mean_of_ten_years():
    assert priced(differential=0.027, theta=0).refinance_distribution.value[5:15].sum() > 0.8
