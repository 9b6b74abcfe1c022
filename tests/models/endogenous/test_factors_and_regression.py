"""Two factors and the regression, against reference values, each other and a plain simulation."""

from dataclasses import replace

import numpy as np
import pytest

from models.contract import Loan
from models.endogenous import regression
from models.endogenous.case import EndogenousCase, Method, Prepayment
from models.endogenous.solver import solve
from models.parameters import InputError
from models.rates.cir2 import CIR2
from models.rates.one_factor import CIR
from models.simulation import Simulation

BP = 1e-4
PERCENTS = Method(short_rates=tuple(step / 100 for step in range(11)))
LOW = Method(short_rates=tuple(step / 100 for step in range(6)))
VANISHED = CIR2(0.07, 0.3, 0.115, theta_2=0.0, sigma_2=0.0)
THIRDS = Prepayment(groups=((0.007, 1 / 3), (0.01, 1 / 3), (0.013, 1 / 3)))
# Independent reference values in %, good to 0.3 bp.
CURVES = [
    (Prepayment(), [5.060, 5.287, 5.516, 5.748, 5.983, 6.254, 7.387, 7.812, 8.309, 9.057, 9.682]),
    (THIRDS, [5.060, 5.287, 5.516, 5.748, 6.000, 6.340, 7.293, 7.860, 8.362, 8.994, 9.673]),
]


def surface(rates, study=LOW, **groups):
    return solve(EndogenousCase(rates=rates, study=study, **groups)).mortgage_rate.value


@pytest.mark.parametrize(("behaviour", "curve"), CURVES)
def test_a_vanished_factor_leaves_the_reference_curve(behaviour, curve):
    rates = surface(VANISHED, PERCENTS, behaviour=behaviour)
    assert rates[:, 0] == pytest.approx(np.array(curve) / 100, abs=BP)


@pytest.mark.parametrize(
    "behaviour",
    [Prepayment(hurdle=0.0), Prepayment(signal="treasury"), Prepayment(turnover=0.08)],
)
def test_factors_that_differ_only_in_their_means_are_one_factor(behaviour):
    groups = {"behaviour": behaviour, "mortgage": Loan("annuity", 15.5)}
    two = solve(EndogenousCase(CIR2(0.04, 0.3, 0.115, 0.03, 0.3, 0.115), study=LOW, **groups))
    one = solve(EndogenousCase(study=PERCENTS, **groups))
    sums = np.add.outer(range(6), range(6))
    assert two.converged
    assert two.mortgage_rate.value == pytest.approx(one.mortgage_rate.value[sums], abs=BP)
    assert two.no_prepayment_rate == pytest.approx(one.no_prepayment_rate[sums], abs=BP / 10)
    assert two.treasury_yield == pytest.approx(one.treasury_yield[sums], abs=1e-12)


def test_swapping_the_factors_transposes_the_surface():
    first, second = (0.04, 0.5, 0.14), (0.03, 0.2, 0.09)
    swapped = surface(CIR2(*second, *first)).T
    assert surface(CIR2(*first, *second)) == pytest.approx(swapped, abs=1e-10)


def test_certain_rates_that_rest_at_their_means_give_their_sum():
    rates = surface(CIR2(0.03, 0.5, 0.0, 0.02, 0.2, 0.0))
    assert rates[3, 2] == pytest.approx(0.05, abs=BP / 10)


def test_a_loan_at_the_computed_rate_is_worth_par():
    """Exact CIR steps and the loan's own cash flows, with nothing of the solver but its surface."""
    from scipy.interpolate import RegularGridInterpolator

    model, labels = CIR2(), tuple(step / 1000 for step in range(121))
    rates = surface(model, Method(short_rates=labels))
    market = RegularGridInterpolator((labels, labels), rates)
    rate, paths, dt = rates[50, 40], 12_000, 1 / 12
    random = np.random.default_rng(1)
    state = np.tile([0.05, 0.04], (paths, 1))
    worth, value = np.ones(paths), np.zeros(paths)
    payment = rate / -np.expm1(-30 * rate)
    for month in range(361):
        intensity = 0.65 * (market(np.minimum(state, labels[-1])) < rate - 0.01)
        balance = payment * -np.expm1(-rate * (30 - month * dt)) / rate
        half = np.exp(-(state.sum(1) + intensity) * dt / 2)
        flow = (payment + intensity * balance) * dt / 2
        if month:
            value += worth * np.sqrt(half) * flow
            worth *= half
        value += worth * np.sqrt(half) * flow * (month < 360)
        worth *= half
        for i, factor in enumerate(model.factors):
            decay = np.exp(-factor.kappa * dt)
            scale = factor.sigma**2 * (1 - decay) / (4 * factor.kappa)
            freedom = 4 * factor.kappa * factor.theta / factor.sigma**2
            state[:, i] = scale * random.noncentral_chisquare(freedom, state[:, i] * decay / scale)
    stderr = value.std() / np.sqrt(paths)
    assert stderr < 0.001
    assert value.mean() == pytest.approx(1, abs=4 * stderr)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (Method(method="iteration"), "study.method=iteration"),
        (Method(method="regression"), "study.method=regression"),
        (Method(short_rates=tuple(step / 20000 for step in range(1002))), "1002 rates"),
    ],
)
def test_two_factors_refuse_what_they_cannot_do(study, message):
    with pytest.raises(InputError, match=message):
        EndogenousCase(rates=CIR2(), study=study)


def test_a_negative_mean_is_refused():
    with pytest.raises(InputError, match=r"rates\.theta=-0.01 is out of range"):
        CIR2(theta=-0.01)


@pytest.mark.parametrize(("behaviour", "curve"), CURVES)
def test_regression_gives_the_reference_curve(behaviour, curve):
    case = EndogenousCase(behaviour=behaviour, simulation=Simulation(40_000), study=PERCENTS)
    value, stderr = regression.mortgage_rates(case)
    assert np.all((stderr > 0) & (stderr < BP))
    assert np.all(np.abs(value - np.array(curve) / 100) < 4 * stderr + 0.3 * BP)


@pytest.mark.parametrize(
    "behaviour", [Prepayment(hurdle=0.0, turnover=0.05), Prepayment(signal="treasury")]
)
def test_regression_agrees_with_the_levels(behaviour):
    case = EndogenousCase(behaviour=behaviour, study=PERCENTS)
    value, stderr = regression.mortgage_rates(replace(case, simulation=Simulation(16_000)))
    assert np.all(np.abs(value - solve(case).mortgage_rate.value) < 4 * stderr + BP)  # its bias


def test_regression_without_volatility_has_no_noise():
    case = EndogenousCase(CIR(theta=0.05, sigma=0.0), simulation=Simulation(4000), study=LOW)
    value, stderr = regression.mortgage_rates(case)
    assert value[5] == pytest.approx(0.05, abs=BP)
    assert stderr.max() < 1e-12


def test_regression_refuses_too_few_paths():
    with pytest.raises(InputError, match=r"simulation\.paths=100 "):
        EndogenousCase(simulation=Simulation(100), study=Method(method="regression"))


def test_the_answer_of_two_factors_names_both():
    case = EndogenousCase(CIR2(), Loan("annuity", 5), study=LOW)
    outcome = solve(case)
    rates, spread = outcome.mortgage_rate.value, outcome.prepayment_spread
    assert f"{rates[-1, -1]:.2%} with the factors at 5% and 5%" in outcome.answer
    first, second = np.unravel_index(np.abs(spread).argmax(), spread.shape)
    assert outcome.answer.endswith(f"most with the factors at {first}% and {second}%.")
