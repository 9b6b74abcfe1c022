import numpy as np
import pytest
from numpy.testing import assert_allclose

from models.rates.chain import Chain, misfits, stand_in
from models.rates.one_factor import CIR, Hybrid, RandomWalk, Vasicek

EVEN = np.arange(101) / 1000
UNEVEN = 0.1 * np.linspace(0, 1, 151) ** 1.3


@pytest.mark.parametrize("states", [EVEN, UNEVEN])
@pytest.mark.parametrize("model", [Hybrid(), Vasicek(), Vasicek(sigma=0.01), CIR(), RandomWalk()])
def test_the_stand_in_has_the_mean_and_variance_of_the_model(model, states):
    step = model.step(1)
    matrix, mean = stand_in(step, states), step.drift[0] + step.decay * states
    variance = step.variance + step.variance_slope * np.maximum(states, step.floor)
    assert matrix.min() >= 0
    assert_allclose(matrix.sum(1), 1, rtol=1e-13)
    assert_allclose(matrix @ states, mean, atol=1e-15)
    inner = (states > 0.01) & (states < 0.09)
    found = (matrix * (states - mean[:, None]) ** 2).sum(1)
    assert_allclose(found[inner], variance[inner], rtol=1e-10)  # 44 bisections


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (Hybrid(), []),
        (CIR(theta=0.01, sigma=0.05), []),
        (Vasicek(sigma=0.02), ["often leave"]),
        (Vasicek(theta=0.14), ["often leave"]),
        (Vasicek(sigma=0), ["too coarse"]),
        (RandomWalk(sigma=0), []),
    ],
)
def test_states_that_do_not_fit_the_model_are_warned_of(model, words):
    step = model.step(1)
    warnings = misfits(step, EVEN, stand_in(step, EVEN), 360)
    assert len(warnings) == len(words)
    assert all(word in warning for word, warning in zip(words, warnings, strict=True))


def test_rounded_thirds_are_thirds():
    assert_allclose(Chain((0, 0.01, 0.02), ((0.333,) * 3,) * 3).matrix, 1 / 3, rtol=1e-15)
