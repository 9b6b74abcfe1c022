from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from models.contract import Loan
from models.endogenous import iteration
from models.endogenous.case import EndogenousCase, Method, Prepayment
from models.endogenous.par import lender_of
from models.endogenous.solver import solve
from models.parameters import InputError
from models.rates.one_factor import HullWhite, Hybrid, RandomWalk, Vasicek
from models.simulation import Simulation

BP = 1e-4
PAPER = EndogenousCase().rates
RATES = np.array(EndogenousCase().short_rates)
THIRDS = ((0.007, 0.333), (0.01, 0.333), (0.013, 0.333))
CASES = {
    "one hurdle": (PAPER, {}),
    "mixed pool": (PAPER, {"groups": THIRDS}),
    "zero hurdle": (PAPER, {"hurdle": 0}),
    "tiny hurdle": (PAPER, {"hurdle": BP}),
    "turnover": (PAPER, {"turnover": 0.08}),
    "treasury": (PAPER, {"signal": "treasury"}),
    "no reversion": (replace(PAPER, kappa=0), {}),
    "zero is reached": (replace(PAPER, sigma=0.3), {}),
}


@cache
def solved(model=PAPER, years=30, study=None, **behaviour):
    loan, habits = Loan("annuity", years), Prepayment(**behaviour)
    return solve(EndogenousCase(model, loan, habits, study=study or Method()))


def balance(rate, times, years=30):
    return np.expm1(-rate * (years - times)) / np.expm1(-rate * years)


@pytest.mark.parametrize(
    ("groups", "percent"),
    [
        (None, [5.060, 5.287, 5.516, 5.748, 5.983, 6.254, 7.387, 7.812, 8.309, 9.057, 9.682]),
        (THIRDS, [5.060, 5.287, 5.516, 5.748, 6.000, 6.340, 7.293, 7.860, 8.362, 8.994, 9.673]),
    ],
)
def test_curve_has_the_independent_reference_values(groups, percent):
    outcome = solved(groups=groups)
    assert outcome.converged
    assert outcome.mortgage_rate.value[::20] == pytest.approx(np.array(percent) / 100, abs=BP)
    assert not outcome.mortgage_rate.stderr.any()


@pytest.mark.parametrize("name", CASES)
def test_levels_and_iteration_agree_away_from_the_jump(name):
    model, behaviour = CASES[name]
    study = Method("iteration") if name != "treasury" else Method(tolerance=0.05 * BP)
    curve = solved(model, **behaviour).mortgage_rate.value
    check = solved(model, study=study, **behaviour)
    away = np.convolve(np.diff(curve, prepend=curve[0]) > 15 * BP, np.ones(7), "same") == 0
    assert check.converged
    assert away.sum() > 180
    assert np.abs(curve - check.mortgage_rate.value)[away].max() < BP  # 0.5 bp for each


def test_iteration_says_when_it_has_not_converged():
    assert not iteration.mortgage_rates(lender_of(EndogenousCase()), RATES, BP, rounds=2)[1]


@lru_cache(1)
def exact_paths(model, r0, paths, dt):
    """The short rate after each step of 30 years but the last."""
    decay, random = np.exp(-model.kappa * dt), np.random.default_rng(0)
    scale = model.sigma**2 * (1 - decay) / (4 * model.kappa)
    freedom = 4 * model.kappa * model.theta / model.sigma**2
    rates = [np.full(paths, r0)]
    for _ in range(1, round(30 / dt)):
        rates.append(scale * random.noncentral_chisquare(freedom, rates[-1] * decay / scale))
    return rates[1:]


@pytest.mark.parametrize("name", sorted(set(CASES) - {"tiny hurdle", "no reversion"}))
def test_a_loan_at_the_curve_is_worth_par_in_a_simulation(name):
    """Exact CIR steps and the trapezoid rule. The surplus over the annuity is an error in m."""
    model, behaviour = CASES[name]
    habits, start, paths, dt = Prepayment(**behaviour), 140, 20_000, 1 / 24
    outcome = solved(model, **behaviour)
    rate = outcome.mortgage_rate.value[start]
    signal = outcome.treasury_yield[:, 1] if name == "treasury" else outcome.mortgage_rate.value
    hurdles, weights = np.array(habits.pool).T
    boundaries = np.interp(signal[start] - hurdles, signal, RATES, -1)[:, None]

    def loss(short):  # a path that starts on the boundary is under it half of the time
        under = np.heaviside((boundaries - short).round(5), 0.5)
        return short + habits.turnover + under * (habits.intensity - habits.turnover)

    short = np.full(paths, RATES[start])
    alive, before, surplus, annuity = 1.0, loss(short), (rate - short) * dt / 2, dt / 2
    balances = balance(rate, np.arange(1, 720) * dt)
    for owed, short in zip(balances, exact_paths(model, RATES[start], paths, dt), strict=True):
        now = loss(short)
        alive, before = alive * np.exp(-(before + now) * dt / 2), now
        held = dt * owed * (weights @ alive)
        surplus, annuity = surplus + held * (rate - short), annuity + held.mean()
    stderr = surplus.std() / np.sqrt(paths) / annuity
    assert stderr < 5 * BP
    assert abs(surplus.mean() / annuity) < 4 * stderr


@settings(max_examples=20)
@given(
    kappa=st.sampled_from([0, 1e-9, 0.1, 0.3, 3]),
    sigma=st.sampled_from([0, 1e-9, 0.02, 0.115, 0.5, 0.9]),
    years=st.sampled_from([1, 15, 30, 100]),
    turnover=st.sampled_from([0, 0.1]),
)
def test_a_constant_intensity_gives_the_rate_of_closed_form_bonds(kappa, sigma, years, turnover):
    model, gamma = replace(PAPER, kappa=kappa, sigma=sigma), turnover
    study = Method(short_rates=(0.02, 0.09))
    outcome = solved(model, years, study, turnover=turnover, intensity=gamma)
    points, weights = np.polynomial.legendre.leggauss(100)
    times, weights = years * (points + 1) / 2, years * weights / 2

    def par_rate(r0, gamma):
        bonds = [replace(model, r0=r0).zero_bond(time) for time in times] * np.exp(-gamma * times)

        def price(rate):
            payment = rate / -np.expm1(-rate * years)
            return weights @ (bonds * (payment + gamma * balance(rate, times, years)))

        return brentq(lambda rate: price(rate) - 1, 1e-7, 0.5)

    for i, r0 in enumerate(study.short_rates):
        assert outcome.no_prepayment_rate[i] == pytest.approx(par_rate(r0, 0), abs=0.5 * BP)
        assert outcome.mortgage_rate.value[i] == pytest.approx(par_rate(r0, gamma), abs=0.5 * BP)
        bond = replace(model, r0=r0).zero_bond(10)
        assert outcome.treasury_yield[i, 1] == pytest.approx(-np.log(bond) / 10)


@pytest.mark.parametrize("hurdle", [0, 0.003])
def test_without_volatility_a_loan_is_worth_par_on_its_one_path(hurdle):
    outcome = solved(replace(PAPER, sigma=0), hurdle=hurdle)
    curve, times = outcome.mortgage_rate.value, (np.arange(30_000) + 0.5) / 1000
    for start in (40, 180, 200):
        short = 0.07 + (RATES[start] - 0.07) * np.exp(-0.3 * times)
        loss = short + 0.65 * (np.interp(short, RATES, curve) < curve[start] - hurdle)
        held = balance(curve[start], times) * np.exp(-(loss.cumsum() - loss / 2) / 1000)
        assert curve[start] == pytest.approx(held @ short / held.sum(), abs=0.5 * BP)
    assert outcome.prepayment_spread[-1] > 10 * BP


def test_a_rate_that_never_moves_is_the_mortgage_rate():
    curve = solved(replace(PAPER, kappa=0, sigma=0)).mortgage_rate.value
    assert curve == pytest.approx(RATES, abs=1e-9)


@pytest.mark.parametrize("model", [Hybrid(), Vasicek(), RandomWalk(), HullWhite()])
def test_a_model_with_no_lowest_rate_is_refused(model):
    with pytest.raises(InputError, match=f"rates={model.name} has no lowest rate"):
        EndogenousCase(model)


@pytest.mark.parametrize(
    ("behaviour", "reason"),
    [
        ({"intensity": -0.1}, "behaviour.intensity=-0.1 is out of range"),
        ({"groups": ((0.01, 0.5), (0.02, 0.49))}, "sum to 0.99"),
        ({"groups": ((0.01, 1.5), (0.02, -0.5))}, "negative weight"),
        ({"groups": ((-0.01, 1),)}, "hurdle out of range"),
        ({"groups": ()}, "one or more pairs"),
    ],
)
def test_bad_behaviour_is_refused_with_the_reason(behaviour, reason):
    with pytest.raises(InputError, match=reason):
        Prepayment(**behaviour)


def test_a_regression_on_too_few_paths_is_refused_before_the_run():
    with pytest.raises(InputError, match="too few"):
        EndogenousCase(simulation=Simulation(paths=10), study=Method("regression"))


def test_two_factors_lie_over_their_own_dimensions(run):
    cube = run("study=endogenous", "rates=cir2", "study.short_rates=[0,1%]", "cluster=serial")
    assert cube.mortgage_rate.dims == ("factor_1", "factor_2")
    assert "short_rate" not in cube.dims


def test_the_sweep_holds_each_scenarios_curve(run):
    cube = run("+sweep=endogenous_curve", "cluster=serial")
    for scenario in ("one hurdle", "mixed pool", "treasury"):
        found = cube.mortgage_rate.sel(scenario=scenario.replace(" ", "_")).values
        assert found == pytest.approx(solved(**CASES[scenario][1]).mortgage_rate.value)


def test_the_answer_states_the_ends_of_the_curve_and_where_prepayment_matters_most():
    outcome = solved()
    rates, spread = outcome.mortgage_rate.value, outcome.prepayment_spread
    assert f"{rates[0]:.2%} at a short rate of 0% and {rates[-1]:.2%} at" in outcome.answer
    assert f"{spread.max() / BP:.0f} bp" in outcome.answer
    assert outcome.answer.endswith(f"short rate of {100 * RATES[spread.argmax()]:g}%.")
    assert solved(intensity=0.0).answer.endswith("changes the rate by less than 1 bp.")
