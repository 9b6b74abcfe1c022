"""Contract designs: independent reference values, thresholds, and fair fees at their edges."""

from dataclasses import replace

import numpy as np
import pytest

from models.borrower import Behaviour
from models.contract import Fees, Mortgage
from models.engines import fair
from models.engines.deal import kink, outlays, profits
from models.engines.ellipse import compensation_as_rate, ellipse, plain_ellipse
from models.premium.case import Engine, PremiumCase
from models.premium.monte_carlo import price, simulate, summarise
from models.rates.one_factor import HullWhite, Hybrid

TYPES = ["linear", "annuity", "interest_only"]


def cell(mortgage=None, fees=None, paths=4000, seed=1, rates=None, **behaviour):
    who = Behaviour(**{"differential": 0.006, **behaviour})
    return PremiumCase(
        rates or Hybrid(), mortgage or Mortgage(), who, fees or Fees(), Engine(paths, seed)
    )


def priced(cases):
    return summarise(cases, [simulate(cases, 0, cases[0].simulation.paths)])


def test_premiums_are_the_independent_reference_values():
    references = [  # in bp, and how good they are
        (cell(Mortgage(lockout_months=60)), 24.18, 0.03),
        (cell(Mortgage(window_months=60)), 19.97, 0.03),
        (cell(fees=Fees(compensation=0.5)), 10.6, 0.1),
        (cell(turnover=0.06), 22.2, 0.1),
        (cell(rule="optimal"), 30.13, 0.03),
        (cell(fees=Fees(penalty=0.01), rule="optimal"), 27.04, 0.03),
        (cell(fees=Fees(cost=0.01), rule="optimal"), 30.03, 0.03),
    ]
    outcomes = priced([replace(case, simulation=Engine(400_000)) for case, *_ in references])
    for (case, value, good_to), outcome in zip(references, outcomes, strict=True):
        premium, error = 1e4 * np.array(outcome.premium)
        assert premium == pytest.approx(value, abs=good_to + 3 * error)
        assert np.isnan(outcome.differential) == (case.behaviour.rule == "optimal")


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("reinvest", ["with_premium", "without_premium"])
def test_the_ellipse_solves_its_inequality_under_compensation(kind, reinvest):
    fees = Fees(0.003, 0.01, reinvest=reinvest, compensation=0.8, free_share=0.1)
    case, shifts = cell(Mortgage(kind, 20, 10), fees, psa=200), np.array([-0.02, 0, 0.01])
    rates = ellipse(case, 0.006, shifts, 0.003)
    assert np.isfinite(rates[1:100]).all()
    depths = np.where(np.isfinite(rates), 0.03 + kink(case, 0.003) - rates, 0)
    effective = rates + compensation_as_rate(case, 0.003, depths)
    wanted = plain_ellipse(case, 0.006)[:, None] - shifts
    assert effective[1:100] == pytest.approx(wanted[1:100], abs=1e-12)


@pytest.mark.parametrize("kind", TYPES)
def test_each_month_may_have_rates_of_its_own(kind):
    case = cell(Mortgage(kind, 5, 2), Fees(0, compensation=0.5), turnover=0.1, lag_months=2)
    changes = np.random.default_rng(0).normal(0, 0.02, (25, 3))
    by_row = [profits(case, 0.004, row)[d] for d, row in enumerate(changes)]
    assert profits(case, 0.004, changes) == pytest.approx(np.array(by_row), abs=1e-15)


def test_outlay_is_the_profit_plus_costs_before_tax():
    case = cell(Mortgage("linear", 10), Fees(0, 0.02, 0.01, fixed_cost=0.003), tax_rate=0.4)
    costs = outlays(case, np.array([-0.01])) - profits(case, 0.0, np.array([-0.01]))
    assert costs[59, 0] == pytest.approx((0.01 * 0.5 + 0.003) / 0.6 / 1.0025**60)
    assert costs[120, 0] == 0


def test_threshold_keeps_to_barrier_floor_and_windows():
    plain = price(cell()).threshold
    limited = price(cell(Mortgage(floor=0.026, barrier=0.03, window_months=2))).threshold
    left = (plain > 0.026) & (np.arange(1, 361) % 2 == 0)
    assert np.nanmin(plain) < 0.026 < 0.03 < np.nanmax(plain)
    np.testing.assert_allclose(limited, np.where(left, np.minimum(plain, 0.03), np.nan))


@pytest.mark.parametrize("rule", ["ellipse", "optimal"])
@pytest.mark.parametrize("kind", TYPES)
def test_a_lockout_as_long_as_the_loan_is_free(kind, rule):
    loan, fees = Mortgage(kind, lockout_months=360), Fees(penalty=0.01, compensation=0.5)
    outcome = price(cell(loan, fees, rule=rule, differential="calibrate"))
    assert (outcome.premium, outcome.no_solution) == ((0, 0), "")
    assert np.isnan(outcome.threshold).all()


def test_full_compensation_leaves_nothing_to_gain():
    outcome = price(cell(Mortgage("linear"), Fees(compensation=1), differential=0))
    assert outcome.premium == outcome.refinance_probability == (0, 0)
    assert np.isnan(outcome.threshold).all()


def test_a_fair_upfront_fee_hands_back_what_a_high_premium_earns():
    given, solved = priced([cell(fees=Fees(0.005)), cell(fees=Fees(0.005, upfront="fair"))])
    profit = given.expected_profit
    assert profit.value > 0
    assert solved.upfront == pytest.approx((-profit.value, profit.stderr), rel=1e-5)


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (cell(fees=Fees(0, "fair")), fair.ONLY_AT_A_LOSS),
        (cell(fees=Fees(0, "fair"), bias=0.01, spread=0.001), fair.NO_PENALTY_ENOUGH),
        (cell(fees=Fees(0.005, "fair")), fair.NO_PENALTY_NEEDED),
        (cell(fees=Fees(-0.001, "fair")), fair.NO_PENALTY_ENOUGH),
        (cell(Mortgage(years=1), Fees(upfront=0.25)), fair.ALWAYS_A_PROFIT),
    ],
)
def test_a_fee_that_cannot_be_fair_is_no_solution(case, reason):
    outcome = price(case)
    assert outcome.no_solution == reason
    assert np.isnan([*getattr(outcome, case.fees.unknown), *outcome.expected_shortfall]).all()


def test_with_turnover_the_ellipse_overpays_and_a_penalty_alone_can_be_fair():
    case = cell(fees=Fees(0, "fair"), turnover=0.2)
    outcome = price(case)
    assert outcome.refinance_probability.value > 0.1
    above = price(case.with_fee(1.5 * outcome.penalty.value)).expected_profit
    assert above.value > 4 * above.stderr


# Rates fall so surely here that the penalty moves the profit mostly through the differential.
FALLING = cell(
    Mortgage(years=12, discount_rule="linear"),
    Fees(0.0, "fair"),
    rates=HullWhite(((1, 0.048), (10, 0.025), (30, 0.0025)), 0.39, 0.0035),
    differential="calibrate",
    bias=-0.009,
)


@pytest.mark.parametrize(
    "case",
    [
        cell(Mortgage(years=10), Fees(0.001, "fair"), differential="calibrate"),
        *(replace(FALLING, simulation=Engine(4000, seed)) for seed in range(3)),
    ],
)
def test_a_fair_penalty_comes_with_its_own_calibrated_differential(case):
    outcome = price(case)
    given = price(case.with_fee(outcome.penalty.value))
    assert outcome.differential == pytest.approx(given.differential, abs=1.01e-4)
    assert abs(outcome.expected_profit.value) < outcome.expected_profit.stderr / 10


@pytest.mark.parametrize("fees", [Fees(0.001, "fair"), Fees(0.001, upfront="fair")])
def test_standard_errors_are_the_scatter_over_seeds(fees):
    seeds, loan = 150, Mortgage(years=10)
    runs = [price(cell(loan, fees, 2000, seed, differential=0.003)) for seed in range(seeds)]
    for name in fees.unknown, "expected_shortfall", "refinance_probability", "refinance_time":
        values, errors = np.transpose([getattr(run, name) for run in runs])
        # A sample's deviation has a relative error of 1/√(2n).
        assert values.std(ddof=1) == pytest.approx(errors.mean(), rel=3.5 / np.sqrt(2 * seeds)), (
            name
        )
