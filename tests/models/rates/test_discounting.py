from math import exp, log

import numpy as np
import pytest

from models.engines.backward import Option, Payments, roll_back
from models.rates.discounting import fit_discounting
from models.rates.grid import expect, share_between
from models.rates.one_factor import CIR, HullWhite, Hybrid, RandomWalk, Vasicek

CURVES = [
    ((30, 0.03),),
    ((0.25, 0.055), (2, 0.045), (10, 0.03), (30, 0.02)),
    ((0, -0.01), (0.04, -0.005), (1, 0.01), (1.25, 0.03), (5, 0.015), (20, 0.04)),
]


def bond(model, months):
    chain = fit_discounting(model, months)
    cash, closed = chain.between * (np.arange(months) == months - 1), np.full(months + 1, -np.inf)
    option = Option(np.zeros((1, months + 1, 1)), np.array([closed, closed]), 0.0, np.ones(months))
    paying = Payments(cash, chain.between, chain.ends, np.empty((0, 0)))
    return roll_back(chain.grid, option, closed, None, paying)


@pytest.mark.parametrize(
    "model",
    [
        Vasicek(sigma=0.01),
        Vasicek(-0.01, 0.05, 12, 0.05),
        Vasicek(kappa=1e-9),
        Vasicek(sigma=0),
        RandomWalk(),
        CIR(),
        CIR(0.03, 0.07, 0.3, 0.115),
        CIR(sigma=0),
    ],
)
def test_the_grid_prices_zero_bonds(model):
    assert bond(model, 360) == pytest.approx(model.zero_bond(30), abs=1e-6)


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize(("kappa", "sigma"), [(0.12, 0.01), (0, 0.01), (0.5, 0), (0, 0)])
def test_hull_white_reprices_its_curve(curve, kappa, sigma):
    model = HullWhite(curve, kappa, sigma)
    for years, rate in curve:
        if years >= 0.25:  # a hundredth of the 0.1 bp that is promised
            assert -log(bond(model, round(12 * years))) / years == pytest.approx(rate, abs=1e-7)


def test_hybrid_discounts_by_the_trapezoid_rule():
    rates = 0.08 - 0.05 * 0.9 ** np.arange(25)
    expected = exp(-(rates[1:] + rates[:-1]).sum() / 24)
    assert bond(Hybrid(0.03, 0.08, 1.2, 0), 24) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("model", [Vasicek(), Hybrid(theta=-0.2, sigma=0.001), CIR()], ids=repr)
def test_the_backward_pass_is_its_equations_in_numpy(model):
    (grid, *_), months, random = fit_discounting(model, 20), 20, np.random.default_rng(0)
    payoff, (late, ends) = np.split(random.uniform(0.9, 1, (4, *grid.rates.shape)), 2)
    (cash, carry), share = random.random((2, months)), np.empty(grid.nodes)
    floor, top = np.sort(random.uniform(*grid.rates[:, [0, -1]].T, (2, months + 1)), axis=0)
    values, holding = np.zeros((2, grid.nodes)), np.zeros(grid.rates.shape)
    option = Option(payoff, np.array([floor, top + 1]), 0.7, np.ones(months + 1))
    found = roll_back(grid, option, top, None, Payments(cash, carry, ends, holding, late))
    for t in range(months, 0, -1):
        share_between(grid, t, floor[t], top[t], share)
        values += 0.7 * share * (payoff[:, t] - values)
        values = (cash[t - 1] * late[t] ** [[0], [1]] + carry[t - 1] * values) * ends[t]
        expect(grid, t - 1, values, values)
        values *= ends[t - 1]
        np.testing.assert_allclose(holding[t - 1], values[0], rtol=0, atol=1e-13)
    assert found == pytest.approx(values[1, 0], abs=1e-13)
