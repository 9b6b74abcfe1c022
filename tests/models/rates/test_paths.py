import numpy as np
import pytest
from scipy import stats

from models.numerics.shocks import RATE_STREAM, normals
from models.parameters import InputError
from models.rates.one_factor import CIR, Hybrid, RandomWalk, Vasicek
from models.rates.paths import rate_paths

PATHS = 40_000


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 4 * stats.sem(values)


def test_hybrid_takes_the_euler_step_of_the_thesis():
    rates = [np.full(50, 0.03)]
    for shock in normals(4, RATE_STREAM, 10, 60, 360).astype(float):
        r = rates[-1]
        rates.append(r + 0.01 * (0.04 - r) + 0.00645 * np.sqrt(np.maximum(r, 0.03)) * shock)
    np.testing.assert_allclose(rate_paths(Hybrid(), 4, 10, 60, 360), rates, atol=1e-14)


def test_cir_takes_the_step_of_andersen():
    model = CIR(r0=0.02, theta=0.1, kappa=0.1, sigma=0.5)
    paths, z = rate_paths(model, 1, 0, 500, 60), normals(1, RATE_STREAM, 0, 500, 60).astype(float)
    r, decay = paths[:-1], np.exp(-0.1 / 12)
    mean = 0.1 + (r - 0.1) * decay
    psi = 0.25 * (1 - decay) / 0.1 * (r * decay + 0.1 * (1 - decay) / 2) / mean**2
    inverse = 2 / np.minimum(psi, 1.5)
    b2 = inverse - 1 + np.sqrt(inverse * (inverse - 1))
    p = (psi - 1) / (psi + 1)
    exponential = np.maximum(np.log((1 - p) / stats.norm.sf(z)), 0) * mean / (1 - p)
    expected = np.where(psi <= 1.5, mean / (1 + b2) * (np.sqrt(b2) + z) ** 2, exponential)
    assert 0.1 < (psi > 1.5).mean() < 0.9
    np.testing.assert_allclose(paths[1:], expected, atol=1e-13)


def test_cir_keeps_its_mean_where_it_often_touches_zero():
    paths = rate_paths(CIR(theta=0.1, kappa=0.1, sigma=0.5), 1, 0, PATHS, 120)
    assert paths.min() == 0
    for month in 12, 60, 120:
        assert_mean(paths[month], 0.1 - 0.07 * np.exp(-0.1 * month / 12))


FADE = np.exp(-1.2)


@pytest.mark.parametrize("per_year", [1, 12])
@pytest.mark.parametrize(
    ("model", "mean", "variance"),
    [
        (Vasicek(sigma=0.01), 0.04 - 0.01 * FADE, 1e-4 * (1 - FADE**2) / 0.24),
        (Vasicek(sigma=0.01, kappa=0), 0.03, 1e-3),
        (Vasicek(sigma=0.01, kappa=1e-12), 0.03, 1e-3),
        (RandomWalk(sigma=0.01), 0.03, 1e-3),
        (CIR(sigma=0.1), 0.04 - 0.01 * FADE, (1 - FADE) / 12 * (0.03 * FADE + 0.02 * (1 - FADE))),
        (CIR(sigma=0.1, kappa=0), 0.03, 0.01 * 0.03 * 10),
    ],
)
def test_moments_at_ten_years_do_not_depend_on_the_step(model, mean, variance, per_year):
    last = rate_paths(model, 1, 0, PATHS, 10 * per_year, per_year)[-1]
    assert_mean(last, mean)
    assert_mean((last - mean) ** 2, variance)


@pytest.mark.parametrize("model", [Vasicek(sigma=0), CIR(sigma=0), CIR(sigma=1e-14)])
def test_without_volatility_the_rate_follows_its_mean(model):
    expected = 0.04 - 0.01 * np.exp(-0.01 * np.arange(121))
    np.testing.assert_allclose(rate_paths(model, 1, 0, 1, 120)[:, 0], expected, atol=1e-13)


def test_cir_at_zero_with_no_pull_stays_there():
    assert not rate_paths(CIR(r0=0, theta=0), 1, 0, 10, 12).any()


def test_models_refuse_what_they_cannot_do():
    with pytest.raises(InputError, match="once a month"):
        rate_paths(Hybrid(), 1, 0, 1, 10, per_year=1)
    with pytest.raises(
        ValueError, match=r"rates\.theta=-0.01 is out of range: it takes a number from 0 "
    ):
        CIR(theta=-0.01)
