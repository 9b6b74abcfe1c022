from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.sparse import csr_array
from scipy.special import ndtr

from models.borrower import Behaviour
from models.contract import Fees, Mortgage
from models.contract.amortisation import balance
from models.engines.ellipse import ellipse
from models.engines.optimal import differential_of
from models.premium.case import PremiumCase
from models.rates.grid import expect, fit_grid, share_below
from models.rates.one_factor import CIR, Hybrid, RandomWalk, Vasicek

# Independent reference values in bp, the premiums good to 0.03: theta, type, the differential of
# Caspari (2018, Table 6.1) and its premium, the calibrated differential and its premium.
SCENARIOS = [
    (0.059, "linear", 10, 9.68, 15, 10.12),
    (0.059, "annuity", 10, 9.73, 15, 10.18),
    (0.059, "interest_only", 20, 10.72, 19, 10.75),
    (0.04, "linear", 50, 22.85, 46, 22.95),
    (0.04, "annuity", 50, 23.68, 47, 23.73),
    (0.04, "interest_only", 60, 29.2, 60, 29.2),
    (0.02, "linear", 120, 56.86, 114, 56.97),
    (0.02, "annuity", 120, 59.98, 118, 60.0),
    (0.02, "interest_only", 150, 79.02, 153, 79.04),
    (0.0, "linear", 210, 105.57, 205, 105.62),
    (0.0, "annuity", 210, 111.52, 210, 111.52),
    (0.0, "interest_only", 270, 146.98, 268, 146.99),
]


def receipts(case, rates, premium, fee):
    """The profit on a decision in each month at each of its `rates`, and on none."""
    mortgage, r0, lag = case.mortgage, case.rates.r0, case.behaviour.lag_months
    months = np.arange(mortgage.fixed_months + 1)
    v = (1 + r0 / 12) ** -months
    owed = balance(mortgage.type, (r0 + premium) / 12, mortgage.months, months)
    earned = premium / 12 * np.append(0, np.cumsum(owed[:-1] * v[1:]))
    e = np.minimum(months + lag, months[-1])[:, None]
    new = rates - mortgage.term_discount()[:, None] + premium
    # D is all but linear in the rate, so a Chebyshev fit reads it to rounding.
    low, high = new.min() - 1e-3, new.max() + 1e-3
    knots = np.polynomial.chebyshev.chebpts1(10)
    margins = low + (high - low) * (knots[None] + 1) / 2 - r0
    table = np.zeros((len(months), len(knots)))
    table[:-1] = case.own_schedule.durations(margins)
    fit = np.polynomial.chebyshev.chebfit(knots, table[e[:, 0]].T, 9)[:, :, None]
    d = np.polynomial.chebyshev.chebval(2 * (new - low) / (high - low) - 1, fit, tensor=False)
    return earned[e] + v[e] * owed[e] * (fee + (new - r0) * d), earned[-1]


def mean_profits(case, grid, differentials, premium=0.0, fee=0.0):
    stopped, never = receipts(case, grid.rates, premium, fee)
    discount, highest = case.mortgage.term_discount(), ellipse(case, 0.0)
    shape = np.sqrt(1 - np.linspace(0, 1, len(highest)) ** 2)
    value = np.full((len(differentials), grid.nodes), never)
    share = np.empty_like(value)
    for d in range(len(highest) - 1, 0, -1):
        for i, row in zip(differentials, share, strict=True):
            share_below(grid, d, highest[d] - i * shape[d] + discount[d], row)
        value += share * (stopped[d] - value)
        expect(grid, d - 1, value, value)
    return value[:, 0]


@pytest.mark.parametrize(("theta", "kind", "i", "premium", "best", "at_best"), SCENARIOS)
def test_grid_gives_the_reference_premiums(theta, kind, i, premium, best, at_best):
    case = PremiumCase(Hybrid(theta=theta), Mortgage(kind))
    grid = fit_grid(0.03, case.rates.step(360))

    def fair(points):
        return brentq(lambda p: mean_profits(case, grid, [points / 1e4], p)[0], 0, 0.02, xtol=1e-7)

    assert fair(i) * 1e4 == pytest.approx(premium, abs=0.03)
    assert fair(best) * 1e4 == pytest.approx(at_best, abs=0.03)


@pytest.mark.parametrize("scenario", SCENARIOS, ids=str)
def test_differential_is_the_optimum_of_a_plain_fine_chain(scenario):
    """The chain has cells of 2 bp and shares nothing with the grid. The optimum is so flat that
    the reference differentials lie up to 2 bp from it."""
    theta, kind, _, _, reference, _ = scenario
    case = PremiumCase(Hybrid(theta=theta), Mortgage(kind))
    width = 2e-4
    rates = np.arange(-0.04, 0.11, width)
    variance = case.rates.sigma**2 / 12 * np.maximum(rates, 0.03) - width**2 / 12  # Sheppard
    edges = np.concatenate([[-1], rates[1:] - width / 2, [1]])
    z = (edges - (rates + 0.01 * (theta - rates))[:, None]) / np.sqrt(variance)[:, None]
    chances = np.diff(ndtr(z))
    chain = csr_array(np.where(chances > 1e-12, chances, 0))
    points = reference + np.arange(-2, 3)
    thresholds = np.array([ellipse(case, i / 1e4) for i in points]) + case.mortgage.term_discount()
    stopped, _ = receipts(case, rates, 0.0, 0.0)
    value = np.zeros((len(rates), len(points)))
    for d in range(359, 0, -1):
        share = np.clip((thresholds[:, d] - rates[:, None]) / width + 0.5, 0, 1)
        value = chain @ (value + share * (stopped[d, :, None] - value))
    curvature, slope, _ = np.polyfit(points, value[np.abs(rates - 0.03).argmin()], 2)
    found = differential_of(case) * 1e4
    assert found == pytest.approx(-slope / (2 * curvature), abs=0.6)  # rounding, and 0.1 of error
    assert abs(round(found) - reference) <= 2


TEN_YEARS = Mortgage("annuity", fixed_years=10)


@pytest.mark.parametrize(
    "case",
    [
        PremiumCase(Hybrid(theta=0, sigma=0), TEN_YEARS),
        PremiumCase(Hybrid(theta=0.01, sigma=0.001), TEN_YEARS),
        PremiumCase(Hybrid(kappa=0), TEN_YEARS, fees=Fees(penalty=0.01, cost=0.02)),
        PremiumCase(Hybrid(theta=0, zeta=0), Mortgage(years=8)),
        PremiumCase(Vasicek(theta=-0.03, kappa=1), TEN_YEARS, Behaviour(lag_months=6)),
        PremiumCase(Vasicek(sigma=0.05), Mortgage("linear", 10, discount_rule="linear")),
        PremiumCase(RandomWalk(r0=0), Mortgage(years=10), Behaviour(lag_months=0)),
        PremiumCase(CIR(theta=0.02, sigma=0.3), Mortgage(years=10)),
    ],
)
def test_no_other_differential_has_a_smaller_outlay(case):
    grid = fit_grid(case.rates.r0, case.rates.step(case.mortgage.fixed_months))
    found = round(differential_of(case) * 1e4)
    points = np.arange(max(700, found + 100))
    outlay = mean_profits(case, grid, points / 1e4, fee=case.fees.penalty + case.fees.cost)
    assert found == np.flatnonzero(outlay <= outlay.min() + 1e-11)[0]


@pytest.mark.parametrize(
    "case",
    [
        PremiumCase(Hybrid(sigma=0), Mortgage(discount_rule="none")),
        PremiumCase(Vasicek(theta=0.5, kappa=12)),
        PremiumCase(CIR(r0=0, theta=0), Mortgage(discount_rule="none")),
        PremiumCase(behaviour=Behaviour(lag_months=359)),
        PremiumCase(behaviour=Behaviour(lag_months=1200)),
        PremiumCase(mortgage=Mortgage(years=1 / 12)),
    ],
)
def test_differential_is_zero_where_nobody_refinances(case):
    assert differential_of(case) == 0


def test_differential_depends_on_the_fees_but_not_on_bias_spread_or_premium():
    case = PremiumCase()
    other = replace(case, behaviour=Behaviour(bias=0.01, spread=0.01), fees=Fees(premium=0.01))
    assert differential_of(other) == differential_of(case)
    assert differential_of(replace(case, fees=Fees(cost=0.02))) < differential_of(case)
    assert differential_of(replace(case, behaviour=Behaviour(differential=0.0123))) == 0.0123
