from math import exp

import pytest
import QuantLib as ql

from models.rates.one_factor import CIR, RandomWalk, Vasicek


@pytest.mark.parametrize("kappa", [0.01, 0.049, 0.051, 0.12, 3.0])
@pytest.mark.parametrize("years", [0.25, 10, 30])
def test_bonds_agree_with_quantlib(kappa, years):
    # QuantLib's own forms lose up to six digits to cancellation at the smallest kappa.
    vasicek = ql.Vasicek(-0.01, kappa, 0.04, 0.01).discountBond(0, years, -0.01)
    cir = ql.CoxIngersollRoss(0.03, 0.04, kappa, 0.02).discountBond(0, years, 0.03)
    assert Vasicek(-0.01, 0.04, kappa, 0.01).zero_bond(years) == pytest.approx(vasicek, rel=1e-10)
    assert CIR(0.03, 0.04, kappa, 0.02).zero_bond(years) == pytest.approx(cir, rel=1e-10)


def test_bonds_keep_their_digits_near_zero_reversion_and_volatility():
    assert Vasicek(0.05, 0.03, 1e-8, 0.01).zero_bond(10) == pytest.approx(0.61672422, abs=5e-9)
    assert CIR(0.03, 0.05, 0.1, 1e-10).zero_bond(10) == pytest.approx(0.68826875, abs=5e-9)


@pytest.mark.parametrize("small", [0, 1e-300, 1e-160, 1e-14])
def test_bonds_reach_their_limits(small):
    walk, certain = RandomWalk(0.05, 0.01), Vasicek(0.03, 0.05, 0.1, 0)
    assert Vasicek(0.05, 0.03, small, 0.01).zero_bond(10) == pytest.approx(walk.zero_bond(10))
    assert CIR(0.03, 0.05, 0.1, small).zero_bond(10) == pytest.approx(certain.zero_bond(10))
    assert CIR(0.03, 0.05, small, small).zero_bond(10) == pytest.approx(exp(-0.3))
    assert CIR().zero_bond(0) == Vasicek().zero_bond(0) == 1
