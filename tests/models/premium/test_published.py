"""Caspari (2018), and independent reference values. Rates are in bp, shortfalls in %."""

from dataclasses import replace
from math import hypot

import pytest

from models.borrower import Behaviour
from models.contract import Fees, Mortgage
from models.premium.case import Engine, PremiumCase
from models.premium.monte_carlo import simulate, summarise
from models.rates.one_factor import Hybrid

PATHS = 200_000
REFERENCE_PATHS = 400_000
THESIS_PATHS = 1000
PREMIUM_STEP = 5  # bp
PRINTED = 0.005  # half a unit of the second decimal

# θ, type; Table 6.1 (i, p, shortfall, years); reference (p, shortfall at the published p, years);
# reference with a calibrated differential (i, p). These reference premiums are free of noise.
SCENARIOS = [
    (0.059, "linear", (10, 10, 1.99, 11.16), (9.68, 2.03, 11.12), (15, 10.12)),
    (0.059, "annuity", (10, 15, 1.58, 10.28), (9.73, 1.65, 11.12), (15, 10.18)),
    (0.059, "interest_only", (20, 15, 3.99, 17.18), (10.72, 3.9, 17.0), (19, 10.75)),
    (0.04, "linear", (50, 25, 3.7, 12.2), (22.85, 3.81, 12.21), (46, 22.95)),
    (0.04, "annuity", (50, 25, 4.4, 12.32), (23.68, 4.31, 12.21), (47, 23.73)),
    (0.04, "interest_only", (60, 30, 8.05, 14.17), (29.2, 7.56, 14.15), (60, 29.2)),
    (0.02, "linear", (120, 60, 5.62, 8.96), (56.86, 5.62, 8.78), (114, 56.97)),
    (0.02, "annuity", (120, 65, 5.7, 8.79), (59.98, 5.81, 8.78), (118, 60.0)),
    (0.02, "interest_only", (150, 85, 10.58, 10.82), (79.02, 10.26, 11.19), (153, 79.04)),
    (0.0, "linear", (210, 110, 6.75, 7.4), (105.57, 6.43, 7.46), (205, 105.62)),
    (0.0, "annuity", (210, 115, 6.9, 7.36), (111.52, 6.95, 7.46), (210, 111.52)),
    (0.0, "interest_only", (270, 150, 13.44, 10.23), (146.98, 13.3, 10.23), (268, 146.99)),
]
# Bias, spread; Table F.1 (p, shortfall, years); reference as above, but all of it sampled.
BEHAVIOUR = [
    (0, 0, (30, 8.05, 14.17), (29.1, 7.56, 14.15)),
    (0, 25, (30, 9.69, 13.96), (26.5, 9.36, 13.77)),
    (0, 50, (25, 11.2, 13.65), (21.4, 11.01, 13.42)),
    (0, 75, (20, 11.08, 13.69), (17.5, 11.79, 13.49)),
    (0, 100, (20, 11.23, 13.62), (14.8, 11.29, 13.65)),
    (25, 0, (30, 10.59, 18.63), (27.0, 10.93, 18.7)),
    (25, 25, (30, 10.79, 18.55), (25.6, 11.42, 18.24)),
    (25, 50, (25, 11.51, 17.24), (21.6, 12.11, 17.32)),
    (25, 75, (20, 11.43, 16.71), (17.7, 12.41, 16.63)),
    (25, 100, (20, 11.21, 16.61), (14.8, 11.69, 16.23)),
    (50, 0, (25, 14.95, 22.09), (22.1, 14.45, 22.35)),
    (50, 25, (25, 14.12, 22.01), (21.6, 13.85, 21.93)),
    (50, 50, (20, 12.53, 21.19), (19.6, 13.82, 20.8)),
    (50, 75, (20, 12.63, 19.78), (16.7, 12.8, 19.62)),
    (50, 100, (15, 12.37, 18.5), (14.2, 12.91, 18.74)),
    (75, 0, (20, 15.23, 25.12), (16.3, 15.89, 25.16)),
    (75, 25, (20, 14.72, 24.76), (16.4, 15.23, 24.77)),
    (75, 50, (20, 14.29, 23.5), (16.1, 13.95, 23.67)),
    (75, 75, (20, 13.85, 22.68), (14.8, 12.87, 22.28)),
    (75, 100, (15, 12.72, 21.29), (13.1, 12.95, 21.07)),
    (100, 0, (15, 15.32, 27.12), (10.9, 14.42, 27.17)),
    (100, 25, (15, 15.0, 27.08), (11.4, 14.77, 26.81)),
    (100, 50, (15, 13.8, 25.97), (12.3, 14.38, 25.85)),
    (100, 75, (15, 13.35, 24.65), (12.3, 13.51, 24.48)),
    (100, 100, (15, 13.99, 22.78), (11.5, 12.69, 23.15)),
]


def cell(differential=60, theta=0.04, mortgage=None, fees=None, **behaviour):
    differential = differential if differential == "calibrate" else differential / 1e4
    groups = mortgage or Mortgage(), Behaviour(differential=differential, **behaviour)
    return PremiumCase(Hybrid(theta=theta), *groups, fees or Fees(), Engine(PATHS))


def priced(cases):
    return summarise(cases, [simulate(cases, 0, PATHS)])


def assert_near(estimate, scale, expected, paths=float("inf"), slack=0.0):
    """Within four standard errors of the difference from a value that came from `paths` paths.

    `slack` is that value's rounding, or the accuracy that its source states.
    """
    error = scale * hypot(estimate.stderr, estimate.stderr * (PATHS / paths) ** 0.5)
    assert scale * estimate.value == pytest.approx(expected, abs=4 * error + slack)


def check_table(cases, published, reference, premium_paths, premium_slack):
    charged = [replace(c, fees=Fees(row[0] / 1e4)) for c, row in zip(cases, published, strict=True)]
    outcomes = priced(cases + charged)
    rows = zip(outcomes[: len(cases)], outcomes[len(cases) :], published, reference, strict=True)
    for fair, given, thesis, (premium, shortfall, years) in rows:
        assert_near(fair.premium, 1e4, premium, premium_paths, premium_slack)
        assert_near(given.expected_shortfall, 100, shortfall, REFERENCE_PATHS, PRINTED)
        assert_near(given.refinance_time, 1, years, REFERENCE_PATHS, PRINTED)
        # The thesis rounds its premium up to a whole step, and prints two decimals of the rest.
        middle = thesis[0] - PREMIUM_STEP / 2
        assert_near(fair.premium, 1e4, middle, THESIS_PATHS, PREMIUM_STEP / 2)
        assert_near(given.expected_shortfall, 100, thesis[1], THESIS_PATHS, PRINTED)
        assert_near(given.refinance_time, 1, thesis[2], THESIS_PATHS, PRINTED)


def test_table_6_1():
    cases = [cell(row[0], theta, Mortgage(kind)) for theta, kind, row, *_ in SCENARIOS]
    published, reference = [row[2][1:] for row in SCENARIOS], [row[3] for row in SCENARIOS]
    check_table(cases, published, reference, float("inf"), 0.03)


def test_table_f_1():
    cases = [cell(bias=bias / 1e4, spread=spread / 1e4) for bias, spread, *_ in BEHAVIOUR]
    published, reference = [row[2] for row in BEHAVIOUR], [row[3] for row in BEHAVIOUR]
    check_table(cases, published, reference, REFERENCE_PATHS, 0.05)


def test_premiums_at_the_calibrated_differential():
    cases = [cell("calibrate", theta, Mortgage(kind)) for theta, kind, *_ in SCENARIOS]
    for outcome, (*_, (_, premium)) in zip(priced(cases), SCENARIOS, strict=True):
        assert_near(outcome.premium, 1e4, premium, slack=0.03)


def test_one_change_from_the_defaults():
    premiums = {
        cell(): 29.20,
        cell(fees=Fees(penalty=0.01)): 26.22,
        cell(fees=Fees(cost=0.01)): 29.16,
        cell(lag_months=0): 29.36,
        cell(bias=-0.012): 6.28,
        cell(40, mortgage=Mortgage("linear", 20)): 26.11,
        cell(20, mortgage=Mortgage("annuity", 30, 10)): 38.43,
        cell(fees=Fees(reinvest="without_premium")): 54.53,
    }
    for outcome, premium in zip(priced(list(premiums)), premiums.values(), strict=True):
        assert_near(outcome.premium, 1e4, premium, slack=0.03)


def test_profit_of_a_loan_that_is_never_refinanced():
    cases = [cell(50, mortgage=Mortgage("linear"), fees=Fees(0.005)), cell(fees=Fees(0.003))]
    linear, interest_only = (outcome.profit_quantile[-1] for outcome in priced(cases))
    assert linear == pytest.approx(0.05686, abs=5e-6)
    assert interest_only == pytest.approx(0.0593, abs=5e-5)
