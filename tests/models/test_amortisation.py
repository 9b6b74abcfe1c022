from fractions import Fraction

import numpy as np
import pytest

from models.contract.amortisation import (
    CODES,
    annuity_factor,
    balance,
    fill_accumulated,
    fill_balances,
    level_payment,
)


@pytest.mark.parametrize(
    ("rate", "payment"), [(0, 333.3333333333), (1e-12, 333.3333333383), (-1e-12, 333.3333333283)]
)
def test_annuity_payment_at_and_near_a_rate_of_zero(rate, payment):
    assert 120_000 / annuity_factor(rate / 12, 360) == pytest.approx(payment, abs=1e-10)


def test_late_principal_loses_no_digits():
    before, after = 270.51 * balance("annuity", 0.1479, 300, [296, 297])
    assert before - after == pytest.approx(23.0428, abs=5e-5)


@pytest.mark.parametrize("rate", [-0.01, -1e-9, 1e-15, 0.0025, 0.15])
def test_annuity_balances_equal_exact_arithmetic(rate):
    growth, term = 1 + Fraction(rate), 60
    exact = [float((growth**term - growth**k) / (growth**term - 1)) for k in range(term + 1)]
    np.testing.assert_allclose(balance("annuity", rate, term, range(term + 1)), exact, rtol=1e-13)


@pytest.mark.parametrize("kind", ["linear", "annuity", "interest_only"])
@pytest.mark.parametrize("rate", [-0.002, 0, 0.004])
def test_a_loan_is_worth_par_at_its_own_rate(kind, rate):
    owed = balance(kind, rate, 120, np.arange(121))
    payments = owed[:-1] * (1 + rate) - owed[1:]
    assert payments @ (1 + rate) ** -np.arange(1.0, 121) == pytest.approx(1, abs=1e-13)
    kept = balance(kind, rate, np.arange(120, 0, -1), 1)
    np.testing.assert_allclose(kept.cumprod(), owed[1:], atol=1e-13)


@pytest.mark.parametrize("rate", [-0.01, 0, 1e-12, 0.0025, 0.04])
def test_the_kernels_agree_with_the_closed_forms(rate):
    periods, total, owed = np.array([0, 1, 2, 77, 360]), np.empty(5), np.empty(100)
    fill_accumulated(total, np.full(5, float(rate)), 360, periods)
    np.testing.assert_allclose(total, annuity_factor(rate, periods) * (1 + rate) ** periods)
    assert level_payment(float(rate), 77) == pytest.approx(1 / annuity_factor(rate, 77), rel=1e-12)
    for kind in ("linear", "annuity", "interest_only"):
        fill_balances(owed, CODES[kind], float(rate), 240)
        np.testing.assert_allclose(owed, balance(kind, rate, 240, np.arange(100)), rtol=1e-12)
