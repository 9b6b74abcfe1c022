"""Independent reference values, which are free of noise and good to 0.03 bp, and closed forms."""

from dataclasses import replace
from math import isnan

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import norm

from models.borrower import Behaviour
from models.contract import Fees, Mortgage
from models.engines import fair, grid_pricing
from models.engines.tails import PROBABILITIES
from models.premium.case import Engine, PremiumCase
from models.premium.pricing import price
from models.rates.one_factor import CIR, Hybrid, RandomWalk, Vasicek


def cell(rates=None, mortgage=None, fees=None, differential=0.006, **behaviour):
    who = Behaviour(differential=differential, **behaviour)
    groups = rates or Hybrid(), mortgage or Mortgage(), who, fees or Fees()
    return PremiumCase(*groups, Engine(engine="grid"))


def premium(*groups, **keys):
    return price(cell(*groups, **keys)).premium.value * 1e4


# θ, type, the differential of Caspari (2018, Table 6.1); the premiums in bp at that differential,
# at the calibrated one, and under the optimal rule.
@pytest.mark.parametrize(
    ("theta", "kind", "i", "expected"),
    [
        (0.059, "linear", 10, (9.68, 10.12, 10.19)),
        (0.059, "annuity", 10, (9.73, 10.18, 10.25)),
        (0.059, "interest_only", 20, (10.72, 10.75, 10.88)),
        (0.04, "linear", 50, (22.85, 22.95, 23.26)),
        (0.04, "annuity", 50, (23.68, 23.73, 24.09)),
        (0.04, "interest_only", 60, (29.2, 29.2, 30.13)),
        (0.02, "linear", 120, (56.86, 56.97, 57.54)),
        (0.02, "annuity", 120, (59.98, 60.0, 60.64)),
        (0.02, "interest_only", 150, (79.02, 79.04, 80.62)),
        (0.0, "linear", 210, (105.57, 105.62, 106.33)),
        (0.0, "annuity", 210, (111.52, 111.52, 112.27)),
        (0.0, "interest_only", 270, (146.98, 146.99, 148.59)),
    ],
)
def test_scenarios_give_the_reference_premiums(theta, kind, i, expected):
    rules = {"differential": i / 1e4}, {"differential": "calibrate"}, {"rule": "optimal"}
    found = [premium(Hybrid(theta=theta), Mortgage(kind), **rule) for rule in rules]
    assert found == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"fees": Fees(penalty=0.01)}, 26.22),
        ({"fees": Fees(cost=0.01)}, 29.16),
        ({"lag_months": 0}, 29.36),
        ({"bias": -0.012}, 6.28),
        ({"mortgage": Mortgage("linear", 20), "differential": 0.004}, 26.11),
        ({"mortgage": Mortgage("annuity", fixed_years=10), "differential": 0.002}, 38.43),
        ({"rule": "optimal", "fees": Fees(penalty=0.01)}, 27.04),
        ({"rule": "optimal", "fees": Fees(cost=0.01)}, 30.03),
        ({"mortgage": Mortgage(lockout_months=60)}, 24.18),
        ({"mortgage": Mortgage(window_months=60)}, 19.97),
        ({"fees": Fees(reinvest="without_premium")}, 54.53),
        ({"fees": Fees(compensation=0.5)}, 10.6),
        ({"turnover": 0.06}, 22.2),
    ],
)
def test_one_change_gives_the_reference_premium(change, expected):
    assert premium(**change) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("spread", [0, 0.004])
def test_one_window_under_a_random_walk_has_a_closed_form(spread):
    """The rate's change y is normal, and the loan is refinanced if y < min(−X, p)."""
    loan = Mortgage(years=10, discount_rule="none", window_months=60)
    case = cell(RandomWalk(), loan, Fees(0.002), 0, bias=0.001, spread=spread, lag_months=0)
    worth = 1.0025 ** -np.arange(1, 121) / 12
    never, late, law = 0.002 * worth.sum(), worth[60:].sum(), norm(0, 0.00387 * np.sqrt(5))

    def integral(function, top=0.002):
        def density(y):
            return law.pdf(y) * (norm.cdf(-y, 0.001, spread) if spread else 1)

        return quad(lambda y: function(y) * density(y), -0.08, top if spread else min(top, -1e-3))[
            0
        ]

    edge = brentq(lambda y: integral(lambda _: 1, y) - 0.05, -0.05, 0)
    found = price(case)
    mean, shortfall = never + late * integral(float), -never - late * integral(float, edge) / 0.05
    assert found.expected_profit.value == pytest.approx(mean, abs=found.expected_profit_error)
    error = found.expected_shortfall_error
    assert found.expected_shortfall.value == pytest.approx(shortfall, abs=error)
    assert found.refinance_distribution.value[4] == pytest.approx(integral(lambda _: 1), abs=1e-5)
    # A hundredth of the profit between two nodes.
    assert found.value_at_risk.value == pytest.approx(-never - late * edge, abs=2e-5)
    assert found.profit_quantile[PROBABILITIES.index(0.9)] == pytest.approx(never, abs=1e-11)


@pytest.mark.parametrize(
    "case",
    [
        cell(),
        cell(bias=-0.012),
        cell(Hybrid(theta=0), Mortgage("annuity", 15), spread=0.005),
        cell(Vasicek(kappa=0, sigma=0.015), fees=Fees(compensation=0.5), attention=0.3),
        cell(CIR(theta=0.02, sigma=0.15), Mortgage(years=10), rule="optimal"),
        cell(Hybrid(theta=0.01, zeta=0), Mortgage(years=10, floor=0.015)),
        cell(Vasicek(theta=0.01, sigma=0.0005), Mortgage(years=10), spread=0.005),
        cell(mortgage=Mortgage(window_months=12, barrier=0.02), fees=Fees(0.003), spread=0.003),
    ],
)
def test_errors_cover_the_distance_to_a_much_finer_grid(case, monkeypatch):
    found = price(case)
    monkeypatch.setattr(grid_pricing, "REFINEMENTS", (1.0, 5.0))
    finest = price(case)
    for name in ("premium", "expected_profit", "expected_shortfall"):
        distance = abs(getattr(found, name).value - getattr(finest, name).value)
        assert distance <= getattr(found, f"{name}_error")
    assert found.premium_error < 5e-6 or found.warnings == (grid_pricing.UNRESOLVED,)


def test_grid_that_does_not_settle_warns(monkeypatch):
    assert price(cell()).warnings == ()
    monkeypatch.setattr(grid_pricing, "TIMING_GOAL", 0.0)
    assert price(cell()).warnings == (grid_pricing.ROUGH_TIMING,)
    monkeypatch.setattr(grid_pricing, "SHORTFALL_GOAL", 0.0)
    assert price(cell()).warnings == (grid_pricing.UNRESOLVED,)


@pytest.mark.parametrize("rule", ["ellipse", "optimal"])
def test_lockout_as_long_as_the_loan_costs_exactly_nothing(rule):
    found = price(
        cell(None, Mortgage(lockout_months=360), None, "calibrate", rule=rule, spread=0.01)
    )
    assert found.premium == found.expected_shortfall == found.refinance_probability == (0, 0)
    assert np.isnan(found.threshold).all()


@pytest.mark.parametrize("fee", ["upfront", "penalty"])
def test_fair_fee_leaves_no_expected_profit(fee):
    case = cell(fees=Fees(0.002, **{fee: "fair"}))
    value = getattr(price(case), fee).value
    given = price(replace(case, fees=Fees(0.002, **{fee: value})))
    assert value > 0
    assert given.expected_profit.value == pytest.approx(0, abs=given.expected_profit_error)


def test_fair_upfront_fee_may_be_negative_or_larger_than_a_given_one():
    assert price(cell(fees=Fees(0.005, upfront="fair"))).upfront.value < 0
    falling = cell(Vasicek(theta=-0.03), fees=Fees(0, upfront="fair"), rule="optimal")
    assert price(falling).upfront.value > 0.25


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (cell(fees=Fees(0, "fair")), fair.ONLY_AT_A_LOSS),
        (cell(fees=Fees(0.005, "fair")), fair.NO_PENALTY_NEEDED),
        (cell(fees=Fees(-0.001, "fair")), fair.NO_PENALTY_ENOUGH),
        (cell(Vasicek(theta=-0.1), fees=Fees(reinvest="without_premium")), fair.ALWAYS_A_LOSS),
    ],
)
def test_cell_without_a_solution_says_why(case, reason):
    found = price(case)
    assert found.no_solution == reason
    assert isnan(getattr(found, case.fees.unknown).value)


def test_engine_can_be_swept(run):
    cube = run("simulation.engine=[monte_carlo,grid]", "behaviour.bias=[0,25bp]")
    sampled, exact = (cube.isel(simulation_engine=k) for k in range(2))
    assert (abs(sampled.premium - exact.premium) < 4 * sampled.premium_stderr).all()
    assert (exact.premium_stderr == 0).all()
    assert (exact.premium_error > 0).all()
    assert sampled.premium_error.isnull().all()
