from decimal import Decimal, localcontext
from math import sqrt

import numpy as np
import pytest
from scipy.linalg import solve_banded

from models.threshold.adl import ADL

BP = 1e-4
PAPER, SIGMA, DECAY = ADL(), 0.0109, 0.05 + 0.147233


def best_fall(who, cost, sigma):
    """The stopping problem itself, on a grid of 1 bp: try each fall, and keep the cheapest.

    With x the market rate less the loan's, the excess interest L solves
    (ρ + λ)L = −(1 − τ)x + σ²L''/2, with L(−fall) = L(0) + cost. Far up, nobody refinances.
    """
    decay, pull = who.discount_rate + who.repayment_rate, sigma**2 / 2 / BP**2
    excess = []
    for fall in range(1, 400):
        x = BP * np.arange(-fall, 2500)
        bands = np.outer([-pull, decay + 2 * pull, -pull], np.ones(len(x)))
        bands[0, 1], bands[1, 0], bands[1, -1], bands[2, -2] = 0, 1, decay, 0
        flows = np.column_stack([-(1 - who.tax_rate) * x, np.zeros(len(x))])
        flows[0] = cost, 1
        until_then, discount = solve_banded((1, 1), bands, flows)[fall]
        excess.append(until_then / (1 - discount))
    return BP * (1 + np.argmin(excess))


@pytest.mark.parametrize(
    ("who", "cost", "sigma"),
    [(PAPER, 0.02, SIGMA), (ADL(0.02, 0, 0.3), 0.05, 0.002), (ADL(0.1, 0.5, 0), 0.001, 0.015)],
)
def test_the_fall_is_the_best_of_all_falls(who, cost, sigma):
    assert who.fall(cost, sigma) == pytest.approx(best_fall(who, cost, sigma), abs=BP)


@pytest.mark.parametrize("cost", [1e-20, 1e-12, 1e-7, 6.3e-6, 6.4e-6, 1e-4, 0.02, 1])
def test_the_fall_keeps_its_digits_at_any_cost(cost):
    """Value matching and smooth pasting give ψx − 1 + exp(−ψx) = φ − 1; here in sixty digits."""
    psi = sqrt(2 * DECAY) / SIGMA
    with localcontext(prec=60):
        excess, low, high = Decimal(psi * DECAY * cost / 0.72), Decimal(0), Decimal(100)
        for _ in range(100):
            y = (low + high) / 2
            low, high = (y, high) if y - 1 + (-y).exp() < excess else (low, y)
    assert PAPER.fall(cost, SIGMA) == pytest.approx(float(y) / psi, rel=1e-10, abs=0)


@pytest.mark.parametrize("sigma", [0, 5e-324, 1e-300, 1e-12])
def test_without_volatility_the_saving_must_just_pay_the_cost(sigma):
    assert 0.72 * PAPER.fall(0.02, sigma) / DECAY == pytest.approx(0.02, rel=1e-9)


@pytest.mark.parametrize("sigma", [0, SIGMA])
def test_without_a_cost_any_fall_will_do(sigma):
    assert PAPER.fall(0, sigma) == 0


def test_a_small_cost_gives_the_square_root_rule():
    rule = sqrt(SIGMA * 1e-5 / 0.72 * sqrt(2 * DECAY))
    psi = sqrt(2 * DECAY) / SIGMA
    assert rule < PAPER.fall(1e-5, SIGMA) < rule * (1 + psi * rule / 5)  # the next term has 1/6
