import numpy as np
import pytest
from scipy.linalg import expm

from models.rates.two_factor import TwoFactor


@pytest.mark.parametrize("rho", [-1, 0, 0.8, 1])
@pytest.mark.parametrize(("kappa", "other"), [(0.1, 0.1), (0, 0), (1e-9, 12), (3, 0)])
def test_the_step_has_the_moments_of_the_linear_system(kappa, other, rho):
    """Van Loan's matrix exponential, for the state (x, y, 12∫y dt)."""
    drift = np.array([[-kappa, 0, 0], [0, -other, 0], [0, 12, 0]])
    shocks = np.array([[4, 2 * rho, 0], [2 * rho, 1, 0], [0, 0, 0]]) * 1e-6
    blocks = expm(np.block([[-drift, shocks], [np.zeros((3, 3)), drift.T]]) / 12)
    move = blocks[3:, 3:].T
    step = TwoFactor(kappa=kappa, discount_kappa=other, correlation=rho).step()
    assert step[:3] == pytest.approx((move[0, 0], move[1, 1], move[2, 1]), rel=1e-12)
    np.testing.assert_allclose(step.loadings @ step.loadings.T, move @ blocks[:3, 3:], atol=1e-18)
