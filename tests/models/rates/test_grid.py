from math import exp, expm1, pi, sqrt

import numpy as np
import pytest
from scipy.special import ndtr

from models.parameters import InputError
from models.rates.grid import expect, fit_grid, share_below, transport
from models.rates.one_factor import CIR, Hybrid, RandomWalk, Vasicek, moments

MODELS = [
    Hybrid(),
    Hybrid(theta=-0.2, sigma=0.001),  # the nodes move
    Hybrid(sigma=0.9),
    Hybrid(kappa=12, sigma=0.3),
    Hybrid(theta=-0.01, zeta=0),  # no step spreads under zero
    Hybrid(r0=-0.02, zeta=0, kappa=0.5),
    Hybrid(sigma=0),
    Vasicek(),
    Vasicek(kappa=12, sigma=0.2),
    Vasicek(theta=0.5, sigma=1e-7),
    RandomWalk(),
    CIR(),
    CIR(theta=0.1, kappa=0.1, sigma=0.5),
    CIR(r0=0),
    CIR(theta=0, sigma=0.1),
    CIR(kappa=0, sigma=0.1),
    CIR(kappa=12, sigma=0.9),
    CIR(theta=0.3, sigma=1e-5),
]


def distribution(grid):
    mass = np.eye(1, grid.nodes)
    for period in range(len(grid.rates) - 1):
        transport(grid, period, mass, mass)
    return mass[0]


def exact_moments(model, years):
    kappa, theta = getattr(model, "kappa", 0), getattr(model, "theta", 0)
    if isinstance(model, Hybrid):
        return theta + (model.r0 - theta) * (1 - kappa / 12) ** (12 * years), None
    kept = exp(-kappa * years)
    time = -expm1(-kappa * years) / kappa if kappa else years
    level = model.r0 * kept + theta * (1 - kept) / 2 if isinstance(model, CIR) else (1 + kept) / 2
    return theta + (model.r0 - theta) * kept, model.sigma**2 * time * level


@pytest.mark.parametrize("kappa", [1, 3, 12])
def test_cir_steps_that_forget_their_start_need_few_nodes(kappa):
    model = CIR(kappa=kappa)
    grid = fit_grid(model.r0, model.step(10, 1))
    assert grid.nodes < 100
    chances, (mean, variance) = distribution(grid), exact_moments(model, 10)
    assert chances @ grid.rates[-1] == pytest.approx(mean, rel=1e-7)  # the tails that are cut off
    assert chances @ (grid.rates[-1] - mean) ** 2 == pytest.approx(variance, rel=1e-5)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_distribution_has_the_closed_form_moments(model):
    grid = fit_grid(model.r0, model.step(120))
    mass, rates = distribution(grid), grid.rates[-1]
    mean, variance = exact_moments(model, 10)
    spread = mass @ (rates - mean) ** 2
    # Every step matches both moments, except at the rim: 120 steps, each with a chance of 1e-8.
    assert mass.sum() == pytest.approx(1, abs=1e-12)
    assert mass @ rates == pytest.approx(mean, abs=1e-5 * sqrt(spread) + 1e-14)
    assert variance is None or spread == pytest.approx(variance, rel=1e-4)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_expectation_is_the_adjoint_of_transport_in_every_column(model):
    grid = fit_grid(model.r0, model.step(24))
    values = np.random.default_rng(1).random((3, grid.nodes))
    forward = values @ distribution(grid)
    for period in reversed(range(24)):
        expect(grid, period, values, values)
    np.testing.assert_allclose(values, np.tile(forward[:, None], grid.nodes), rtol=1e-12)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_chance_of_passing_a_barrier_is_stable_under_refinement(model):
    def chance(refinement):
        grid = fit_grid(model.r0, model.step(60), refinement)
        passed, share = np.zeros((1, grid.nodes)), np.empty(grid.nodes)
        for period in range(60, 0, -1):
            share_below(grid, period, 0.025, share)
            passed += share * (1 - passed)
            expect(grid, period - 1, passed, passed)
        return passed[0, 0]

    # The jump is first order at worst: near an atom or between unresolved nodes.
    assert chance(1) == pytest.approx(chance(2), abs=5e-3)


@pytest.mark.parametrize("periods", [1, 2, 120])
def test_shares_integrate_a_normal_up_to_any_threshold(periods):
    model = Vasicek()
    grid = fit_grid(model.r0, model.step(periods))
    mass, share = distribution(grid), np.empty(grid.nodes)
    mean, variance = exact_moments(model, periods / 12)
    # Twelfth order in spacing/deviation, which is 0.8 after one step and 0.11 after 120.
    tolerance = {1: 1e-3, 2: 3e-5, 120: 1e-7}[periods]
    for z in [-np.inf, *np.linspace(-1.5, 1.5, 23), np.inf]:
        share_below(grid, periods, mean + z * sqrt(variance), share)
        assert mass @ share == pytest.approx(ndtr(z), abs=tolerance)


@pytest.mark.parametrize(
    "model",
    [Vasicek(sigma=0.01), RandomWalk(sigma=0.01), CIR(), CIR(0.03, 0.1, 0.1, 0.5)],
    ids=repr,
)
def test_discounting_along_the_path_gives_the_zero_bond(model):
    grid = fit_grid(model.r0, model.step(120))
    half, value = np.exp(-grid.rates / 24), np.ones((1, grid.nodes))
    for period in reversed(range(120)):
        expect(grid, period, value * half[period + 1], value)
        value *= half[period]
    # The trapezoid rule in time errs by about years·σ²r·dt²/24, under 1e-4 for the wildest model.
    tolerance = 1e-4 if model.sigma > 0.1 else 1e-5
    assert value[0, 0] == pytest.approx(model.zero_bond(10), rel=tolerance)


@pytest.mark.parametrize("model", [Vasicek(), Hybrid(), CIR()], ids=repr)
def test_grid_follows_a_drift_that_moves_with_time(model):
    step = model.step(60)
    step = step._replace(drift=step.drift + 0.002 * np.sin(np.arange(60) / 9) ** 2)
    grid = fit_grid(model.r0, step)
    mean = step.decay**60 * model.r0 + step.drift @ step.decay ** np.arange(59, -1, -1)
    assert distribution(grid) @ grid.rates[-1] == pytest.approx(mean, abs=1e-8)  # the rim


def test_cir_grid_has_the_atom_of_the_quadratic_exponential_law():
    model = CIR(r0=0.001, theta=0.01, sigma=0.5)
    mean, variance = exact_moments(model, 1 / 12)
    psi = variance / mean**2
    grid = fit_grid(model.r0, model.step(1), 4)
    transform = distribution(grid) @ np.exp(-grid.rates[1] / mean)
    positive = 2 / (1 + psi)
    # Second order in the spacing at the atom, with two moments matched on top.
    assert transform == pytest.approx(1 - positive + positive / (1 + 1 / positive), abs=1e-4)


def test_bad_refinement_is_refused():
    with pytest.raises(InputError, match="refinement=0 is out of range"):
        fit_grid(0.03, Vasicek().step(12), 0)


@pytest.mark.parametrize("model", [Vasicek(), Hybrid(r0=0.2, theta=0.2, sigma=0.005)], ids=repr)
def test_a_weight_is_the_normal_density_times_the_spacing(model):
    step = model.step(24)
    grid = fit_grid(model.r0, step)
    weights, inner = np.eye(grid.nodes), slice(10, -10)
    transport(grid, 5, weights, weights)
    mean, variance = moments(step, 5, grid.rates[5, inner, None])
    density = np.exp(-((grid.rates[6] - mean) ** 2) / (2 * variance)) / np.sqrt(2 * pi * variance)
    # Three nodes take up the variance of the tails beyond six deviations, which is 1e-7.
    expected = density * np.gradient(grid.rates[6], edge_order=2)
    np.testing.assert_allclose(weights[inner], expected, rtol=0, atol=1e-6)
