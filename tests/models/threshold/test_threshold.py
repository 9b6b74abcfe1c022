from dataclasses import replace
from math import hypot, sqrt

import numpy as np
import pytest
from scipy.optimize import brentq

from models.contract import Charges, Loan
from models.numerics.shocks import RATE_STREAM, normals
from models.rates.two_factor import TwoFactor
from models.simulation import Simulation
from models.threshold import hindsight
from models.threshold.case import Confidence, FeesWithAmount, LoanWithBalance, ThresholdCase, Today
from models.threshold.optimal import optimal_and_break_even
from models.threshold.solver import simulate, summarise

BP = 1e-4
BALANCE = 200_000


def cell(month=181, fee=0.0, paths=4000, seed=2018, rate=0.05, confidence=0.903, amount=0, **rates):
    groups = Loan("annuity", 20, rate=rate), Confidence(confidence), Charges(fee / 4, 3 * fee / 4)
    case = ThresholdCase(TwoFactor(**rates), *groups, Today(month), Simulation(paths, seed))
    if not amount:
        return case
    loan = LoanWithBalance("annuity", 20, rate=rate, balance=BALANCE)
    return replace(case, mortgage=loan, fees=FeesWithAmount(cost=fee, amount=amount))


def solve(case):
    return summarise(case, simulate([case], 0, case.simulation.paths))


def threshold(case):
    lowest = hindsight.low_critical_rates([case], 0, case.simulation.paths)[0]
    return hindsight.threshold(case, lowest)


def payment(rate, due):
    c = np.where(rate == 0, 1e-30, rate) / 12
    return c / -np.expm1(-due * np.log1p(c))


def fees(case, owed):
    """In old payments, of which `owed` are the balance."""
    return case.fee * owed + case.amount / (BALANCE * payment(case.mortgage.rate, case.remaining))


def savings(case, r, mean_f):
    """Equation 13, over (month, path). The last row is never."""
    due = np.arange(case.remaining, 0, -1)[:, None]
    owed = 1 / payment(case.mortgage.rate, due)
    factors = np.cumprod(np.vstack([np.ones(r.shape[1]), 1 / (1 + mean_f / 12)]), axis=0)
    later = factors[:0:-1].cumsum(axis=0)[::-1]
    saved = (1 - owed * payment(r, due)) * later - fees(case, owed) * factors[:-1]
    return np.vstack([saved, np.zeros(r.shape[1])])


def daily_paths(case, offer, shocks):
    """Equations 2 and 9."""
    m, dt = case.rates, 1 / 360
    r, f = np.full(shocks.shape[2], offer), np.full(shocks.shape[2], m.discount_r0)
    rs, fs = [], []
    for u, v in shocks:
        rs.append(r)
        fs.append(f)
        mixed = m.correlation * u + sqrt(1 - m.correlation**2) * v
        r = r + m.kappa * (m.theta - r) * dt + m.sigma * sqrt(dt) * u
        f = f + m.discount_kappa * (m.discount_theta - f) * dt + m.discount_sigma * sqrt(dt) * mixed
    return np.array(rs[::30]), np.reshape(fs, (case.remaining, 30, -1)).mean(axis=1)


def exact_paths(case, offer):
    """The study's own paths, in plain NumPy."""
    m, step, paths = case.rates, case.rates.step(), case.simulation.paths
    shocks = normals(case.simulation.seed, RATE_STREAM, 0, paths, 3 * case.remaining)
    r, f, rs, means = np.full(paths, offer), np.full(paths, m.discount_r0), [], []
    for moves in step.loadings @ shocks.reshape(-1, 3, paths):
        rs.append(r)
        means.append(m.discount_theta + step.carry * (f - m.discount_theta) + moves[2])
        r = m.theta + step.decay * (r - m.theta) + moves[0]
        f = m.discount_theta + step.discount_decay * (f - m.discount_theta) + moves[1]
    return np.array(rs), np.array(means)


def share_now(case, paths):
    return np.mean(savings(case, *paths).argmax(axis=0) == 0)


VARIANTS = [
    {},
    {"fee": 0.02},
    {"correlation": 1, "discount_sigma": 0.02},
    {"correlation": -1, "discount_kappa": 2, "sigma": 0.01},
    {"kappa": 0, "discount_kappa": 0, "sigma": 0.01, "fee": 0.005},
    {"rate": 0, "r0": -0.003, "theta": -0.01, "discount_r0": -0.02, "discount_theta": 0},
    {"confidence": 0.2, "fee": 0.001},
    {"amount": 3000, "fee": 0.005, "sigma": 0.005},
]


@pytest.mark.parametrize(
    ("month", "f", "value", "stderr"),
    [
        (1, 1, 0.506, 0.008),
        (1, 3, 0.656, 0.007),
        (1, 5, 0.806, 0.007),
        (61, 3, 1.212, 0.007),
        (121, 3, 2.013, 0.005),
        (181, 3, 3.208, 0.003),
        (217, 1, 4.221, 0.002),
        (217, 3, 4.227, 0.001),
        (217, 5, 4.234, 0.001),
        (235, 3, 4.853, 0.001),
    ],
)
def test_independent_reference_values(month, f, value, stderr):
    ours = threshold(cell(month, paths=100_000, discount_r0=f / 100))
    assert ours.value == pytest.approx(value / 100, abs=4 * hypot(ours.stderr, stderr / 100))


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_the_threshold_agrees_with_algorithm_1(variant):
    case = cell(217, **variant)
    shocks = np.random.default_rng(1).standard_normal((30 * case.remaining, 2, 4000))
    low, high = -0.2, case.mortgage.rate
    while high - low > 1e-5:
        offer = (low + high) / 2
        enough = share_now(case, daily_paths(case, offer, shocks)) > case.behaviour.confidence
        low, high = (offer, high) if enough else (low, offer)
    ours = threshold(case)
    assert ours.value == pytest.approx(offer, abs=4 * sqrt(2) * ours.stderr + 1e-5)


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_on_the_same_paths_the_shares_are_those_of_plain_numpy(variant):
    case = cell(121, paths=1000, **variant)
    outcome = solve(case)
    at_threshold = share_now(case, exact_paths(case, outcome.threshold.value))
    assert at_threshold == pytest.approx(case.behaviour.confidence, abs=1e-3)  # one path
    best = savings(case, *exact_paths(case, case.rates.r0)).argmax(axis=0)
    shares = [*outcome.best_month_distribution.value, outcome.probability_never.value]
    np.testing.assert_array_equal(shares, np.bincount(best, minlength=case.remaining + 1) / 1000)


@pytest.mark.parametrize(
    "variant",
    [{}, {"fee": 0.02}, {"theta": 0.02}, {"theta": -0.01}, {"amount": 6000, "theta": 0.02}],
    ids=str,
)
def test_without_volatility_both_thresholds_are_the_deterministic_one(variant):
    case = cell(61, paths=300, sigma=0, discount_sigma=0, discount_r0=0.01, **variant)
    years = np.arange(case.remaining + 1)[:, None] / 12
    mean_f = 0.03 + 0.02 * 12 * np.diff(np.exp(-0.1 * years), axis=0) / 0.1

    def gain(offer):
        r = case.rates.theta + (offer - case.rates.theta) * np.exp(-0.1 * years[:-1])
        saved = savings(case, r, mean_f)[:, 0]
        return saved[0] - saved[1:].max()

    outcome, certain = solve(case), brentq(gain, -0.1, 0.06, xtol=1e-14)
    assert outcome.threshold == pytest.approx((certain, 0), abs=1e-9)
    assert outcome.optimal_threshold == pytest.approx(certain, abs=1e-9)


def test_the_standard_error_covers_the_truth():
    truth = threshold(cell(217, paths=400_000)).value
    runs = np.array([threshold(cell(217, paths=2000, seed=seed)) for seed in range(300)])
    covered = np.mean(np.abs(runs[:, 0] - truth) < 1.96 * runs[:, 1])
    assert covered == pytest.approx(0.95, abs=3 * sqrt(0.95 * 0.05 / 300))


def test_a_result_depends_neither_on_cuts_nor_on_other_cells():
    cases = [cell(), cell(1, 0.01), cell(200, sigma=0.01), cell(seed=1)]
    parts = [simulate(cases, *ends) for ends in [(0, 1), (1, 777), (777, 4000)]]
    for case, *records in zip(cases, *parts, strict=True):
        np.testing.assert_equal(vars(summarise(case, records)), vars(solve(case)))


def test_a_cap_set_too_low_changes_nothing():
    case = cell()
    assert hindsight.threshold(case, np.empty(0)) == pytest.approx(threshold(case), abs=1e-10)


def chain_threshold(case, r, f, chances, mean_f):
    """Backward induction on a dense chain over the states (r, f): s − W in each state."""
    weights = chances / chances.sum(axis=1, keepdims=True) / (1 + mean_f / 12)
    tail, value = np.zeros((2, len(r)))
    for due in range(1, case.remaining + 1):
        owed = 1 / payment(case.mortgage.rate, due)
        tail, waiting = weights @ (1 + tail), weights @ value
        saving = (1 - owed * payment(r, due)) * tail - fees(case, owed)
        value = np.maximum(saving, waiting)
    today = np.isclose(f, case.rates.discount_r0)
    gain, offers = (saving - waiting)[today], r[today]
    near = slice(np.argmax(gain < 0) - 2, np.argmax(gain < 0) + 2)
    return np.polynomial.Polynomial.fit(gain[near], offers[near], 3)(0)


def shocks_between(rates, theta, kappa, sigma):
    mean = theta + (rates[:, None] - theta) * np.exp(-kappa / 12)
    variance = -np.expm1(-kappa / 6) / (2 * kappa) if kappa else 1 / 12
    return (rates - mean) / (sigma * sqrt(variance))


@pytest.mark.parametrize(
    "variant",
    [
        {},
        {"fee": 0.02, "theta": 0.03},
        {"kappa": 0},
        {"sigma": 0.01},
        {"sigma": 0.01, "amount": 6000},
    ],
    ids=str,
)
def test_the_optimal_threshold_is_that_of_a_fine_chain(variant):
    case = cell(1, discount_sigma=0, **variant)
    m = case.rates
    r = 0.04 + m.sigma * np.linspace(-25, 25, 1001)
    z = shocks_between(r, m.theta, m.kappa, m.sigma)
    chances = np.where(np.abs(z) < 9, np.exp(-np.minimum(z**2, 81) / 2), 0)
    chain = chain_threshold(case, r, np.full(1001, 0.03), chances, 0.03)
    assert optimal_and_break_even(case)[0] == pytest.approx(chain, abs=0.5 * BP)


def test_the_optimal_threshold_is_that_of_a_chain_on_both_rates():
    """The discount rate's risk is made large enough to move the threshold by many tolerances."""
    axes = np.linspace(-0.1, 0.12, 89), 0.03 + np.linspace(-0.9, 0.9, 37)
    r, f = (axis.ravel() for axis in np.meshgrid(*axes))
    found = []
    for rho in (-0.6, 0.6):
        case = cell(228, sigma=0.03, discount_sigma=0.2, correlation=rho)
        u, v = shocks_between(r, 0.05, 0.1, 0.03), shocks_between(f, 0.03, 0.1, 0.2)
        chances = np.exp(-np.minimum((u * u - 2 * rho * u * v + v * v) / (2 - 2 * rho**2), 60))
        found.append(chain_threshold(case, r, f, chances, (f + f[:, None]) / 2))
        assert optimal_and_break_even(case)[0] == pytest.approx(found[-1], abs=0.5 * BP)
    assert abs(found[0] - found[1]) > 5 * BP


@pytest.mark.parametrize("variant", [*VARIANTS[:6], {"sigma": 0, "discount_sigma": 0.01}], ids=str)
def test_a_finer_grid_moves_the_optimal_threshold_little(variant):
    case = cell(**variant)
    coarse, fine = (optimal_and_break_even(case, refinement) for refinement in (1, 2))
    assert coarse == pytest.approx(fine, abs=0.25 * BP)


@pytest.mark.parametrize("charged", [{"fee": 0.03}, {"amount": 6000}], ids=str)
def test_at_the_break_even_rate_refinancing_saves_nothing_on_average(charged):
    case = cell(61, discount_sigma=0.02, paths=10_000, **charged)
    saved = savings(case, *exact_paths(case, optimal_and_break_even(case)[1]))[0]
    assert abs(saved.mean()) < 4 * saved.std() / 100


def test_the_contract_rate_itself_saves_nothing():
    outcome = solve(cell(r0=0.05, sigma=0, discount_sigma=0))
    assert outcome.probability_never.value == 1
    assert outcome.answer.endswith("so wait.")


def test_too_few_paths_are_warned_of():
    case = cell()
    assert not solve(case).warnings
    assert "simulation.paths" in solve(replace(case, simulation=Simulation(2))).warnings[0]


def test_a_negative_hindsight_threshold_is_explained_once():
    outcome = solve(cell(120, sigma=0.012, paths=500))
    assert outcome.threshold.value < 0 < outcome.optimal_threshold
    assert "hindsight" not in outcome.answer
    (warning,) = outcome.warnings
    assert warning.startswith("A negative threshold means that at no positive rate on offer")


def test_a_negative_optimal_threshold_says_that_no_positive_offer_will_do():
    outcome = solve(cell(220, 0.1))
    assert outcome.answer.endswith("so wait.") and "positive" not in outcome.answer
    named = [warning.split()[2] for warning in outcome.warnings]
    assert named == ["break_even_rate", "optimal_threshold", "threshold"]
    assert outcome.warnings == solve(cell(225, 0.1)).warnings  # a sweep prints each once
    assert "so refinance now" in solve(cell(220, 0.1, r0=-0.1)).answer
    assert solve(cell(220, 0.25)).warnings[-1].startswith("A negative adl_threshold")
