from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.borrower import Habits
from models.contract import Charges
from models.rates.one_factor import CIR, ONE_FACTOR, HullWhite, Hybrid, RandomWalk, Vasicek
from models.valuation.case import PricedLoan, Sensitivity, ValuationCase
from models.valuation.optimal import TOLERANCE
from models.valuation.solver import market_value, solve

TYPES = ["linear", "annuity", "interest_only"]


def at_rate(case, rate):
    return replace(case, mortgage=replace(case.mortgage, rate=rate))


@pytest.mark.parametrize(
    ("rates", "loan", "option_free", "value"),
    [
        (Vasicek(0.03, 0.04, 0.12, 0.01), PricedLoan(), 109.647455, 97.827),
        (Vasicek(0.035, 0.02, 0.3, 0.008), PricedLoan(years=10, rate=0.03), 104.508992, 98.941),
    ],
)
def test_the_independent_reference_values(rates, loan, option_free, value):
    outcome = solve(ValuationCase(rates, loan))
    assert 100 * outcome.option_free_value == pytest.approx(option_free, abs=1e-5)
    assert 100 * outcome.value == pytest.approx(value, abs=0.002)


@pytest.mark.parametrize("rates", [CIR(), RandomWalk(), HullWhite(((2, 0.05), (9, 0.02)))])
def test_a_loan_that_is_locked_is_its_zero_bonds(rates):
    outcome = solve(ValuationCase(rates, PricedLoan(lockout_months=360)))
    bonds = np.array([rates.zero_bond(month / 12) for month in range(1, 361)])
    assert outcome.value == pytest.approx(bonds.sum() * 0.04 / 12 + bonds[-1], abs=1e-6)
    assert outcome.par_rate == pytest.approx(12 * (1 - bonds[-1]) / bonds.sum(), abs=1e-7)
    assert outcome.option_value == 0
    assert outcome.average_life == pytest.approx(30)
    assert np.isnan(outcome.exercise_boundary).all()


def simulate(case, boundary, paths=40_000):
    """Each path's value and life, and the share of each path's pool left after each month."""
    rates, loan, habits, c = case.rates, case.mortgage, case.behaviour, case.mortgage.rate / 12
    random = np.random.default_rng(1)
    rate, discount = np.full(paths, rates.r0), np.ones(paths)
    owed, value, life, pool = np.ones(paths), np.zeros(paths), np.zeros(paths), [np.ones(paths)]
    for month in range(1, loan.months + 1):
        deviation = rates.sigma * np.sqrt(np.maximum(rate, rates.zeta) / 12)
        move = rates.kappa * (rates.theta - rate) / 12 + deviation * random.normal(size=paths)
        discount *= np.exp(-(rate + move / 2) / 12)
        rate += move
        left = loan.months - month + 1
        due = {"linear": 1 / left, "annuity": c / ((1 + c) ** left - 1), "interest_only": left == 1}
        smm = 1 - (1 - habits.turnover - habits.psa * 2e-5 * min(month, 30)) ** (1 / 12)
        rest = owed * (1 - due[loan.type]) * (1 - smm)
        repays = (rate < boundary[month - 1]) & (random.random(paths) < habits.attention)
        repays &= rate > (loan.floor or -1)
        principal = owed - rest * ~repays
        value += discount * (c * owed + principal + case.fees.penalty * rest * repays)
        life += principal * month / 12
        owed = owed - principal
        pool.append(pool[-1] * (1 - smm) * ~repays)
    return value, life, np.array(pool[::12])


@pytest.mark.parametrize(
    ("kind", "habits", "fees"),
    [
        ("linear", Habits(attention=0.2, turnover=0.06), Charges(0.005, 0)),
        ("annuity", Habits(psa=150), Charges(0.005, 0.01)),
        ("interest_only", Habits(attention=0.5), Charges(0, 0.02)),
    ],
)
def test_a_simulation_of_the_policy_agrees(kind, habits, fees):
    loan = PricedLoan(kind, 10, lockout_months=6, window_months=2)
    case = ValuationCase(Hybrid(0.035, sigma=0.05), loan, habits, fees)
    outcome = solve(case)
    value, life, pool = simulate(case, outcome.exercise_boundary)
    errors = 4 / np.sqrt(len(value))
    assert outcome.option_value > 0.003
    assert outcome.value == pytest.approx(value.mean(), abs=errors * value.std())
    assert outcome.average_life == pytest.approx(life.mean(), abs=errors * life.std())
    kept = pool[1:].mean(1) / pool[:-1].mean(1)
    spread = (pool[1:] - kept[:, None] * pool[:-1]).std(1) / pool[:-1].mean(1)
    assert (abs(outcome.cpr - (1 - kept)) <= errors * spread + 1e-4).all()  # 1e-4: four paths


def test_a_dense_chain_finds_the_same_policy():
    """The simulation takes the boundary as given. This finds its own, node by node."""
    case = ValuationCase(
        Hybrid(sigma=0.05),
        PricedLoan("linear", 10),
        Habits(attention=0.3, turnover=0.05),
        Charges(0.005, 0.01),
    )
    r = np.linspace(-0.09, 0.21, 1501)
    variance = 0.05**2 * np.maximum(r, 0.03) / 12
    step = np.exp(-((r - (r + 0.01 * (0.04 - r))[:, None]) ** 2) / (2 * variance[:, None]))
    step *= np.exp(-(r + r[:, None]) / 24) / step.sum(1, keepdims=True)
    going_on, boundary = np.zeros((len(r), 2)), {}  # to borrower and lender, per unit owed
    for month in range(120, 0, -1):
        boundary[month] = np.interp(-1.015, -going_on[:, 0], r)
        share = ((boundary[month] - r) / 2e-4 + 0.5).clip(0, 1)[:, None]
        going_on += 0.3 * share * ([1.015, 1.005] - going_on)
        kept = (1 - 1 / (121 - month)) * 0.95 ** (1 / 12)
        going_on = step @ (1 + 0.04 / 12 - kept + kept * going_on)
    outcome = solve(case)
    assert market_value(case, 8) == pytest.approx(going_on[600, 1], abs=1e-6)  # cells of 2 bp
    assert outcome.value == pytest.approx(going_on[600, 1], abs=TOLERANCE)
    expected = [boundary[month] for month in range(1, 61)]
    assert outcome.exercise_boundary[:60] == pytest.approx(expected, abs=1e-5)


def test_the_par_rate_is_the_lowest_of_several():
    case = ValuationCase(Vasicek(0.06, 0.02, 0.3, 0.002), PricedLoan(years=10))
    case = replace(case, fees=Charges(cost=0.1))
    par_rate = solve(case).par_rate
    rates = np.arange(0.02, 0.07, 0.0005)
    above = np.array([market_value(at_rate(case, rate)) > 1 for rate in rates])
    assert np.diff(above).sum() >= 3
    assert rates[above][0] - 0.0005 < par_rate < rates[above][0]


@pytest.mark.parametrize("cost", [0, 0.01])
def test_there_is_a_par_rate_where_no_rate_brings_the_option_free_value_down_to_par(cost):
    case = ValuationCase(Vasicek(kappa=0, sigma=0.05), fees=Charges(cost=cost))
    assert solve(at_rate(case, solve(case).par_rate)).value == pytest.approx(1, abs=TOLERANCE)


def test_certain_rates_have_closed_forms():
    outcome = solve(
        ValuationCase(RandomWalk(0.03, 0), PricedLoan(price=1), study=Sensitivity(spread=0))
    )
    break_even = 12 * np.log1p(0.04 / 12)
    assert outcome.value == pytest.approx((1 + 0.04 / 12) * np.exp(-0.03 / 12), abs=1e-12)
    assert outcome.par_rate == pytest.approx(12 * np.expm1(0.03 / 12), abs=1e-10)
    assert outcome.oas == pytest.approx(break_even - 0.03, abs=1e-10)
    assert outcome.exercise_boundary[:-1] == pytest.approx(break_even, abs=1e-8)
    assert outcome.average_life == pytest.approx(1 / 12)
    assert outcome.cpr[0] == 1
    assert np.isnan(outcome.cpr[1:]).all()


def test_the_boundary_of_certain_rates_is_where_a_new_loan_is_just_repaid():
    rates, fees = Vasicek(0.05, 0.06, 0.2, 0), Charges(penalty=0.01)
    boundary = solve(ValuationCase(rates, fees=fees)).exercise_boundary[119]
    rest = ValuationCase(replace(rates, r0=boundary), PricedLoan(years=20), fees=fees)
    assert market_value(rest) == pytest.approx(1.01, abs=1e-8)


def test_turnover_alone_is_the_prepayment_rate():
    habits = Habits(attention=0, turnover=0.06)
    assert solve(ValuationCase(mortgage=PricedLoan(years=2.5), behaviour=habits)).cpr == (
        pytest.approx([0.06] * 3)
    )


def test_extreme_volatility_is_reported():
    assert solve(ValuationCase(CIR(0.03, 0.1, 0.1, 0.5))).warnings
    assert (
        "overflows" in solve(ValuationCase(RandomWalk(0, 0.2), PricedLoan(years=100))).no_solution
    )


@settings(max_examples=40)
@given(
    st.sampled_from([*ONE_FACTOR, Vasicek(-0.01, 0, 0, 0.01), Vasicek(sigma=0), CIR(kappa=0)]),
    st.builds(
        PricedLoan,
        st.sampled_from(TYPES),
        st.sampled_from([1 / 12, 2.5, 10]),
        rate=st.floats(-0.01, 0.08),
        price=st.just(0.99),
        lockout_months=st.integers(0, 36),
        window_months=st.integers(1, 12),
    ),
    st.builds(Habits, attention=st.floats(0, 1), turnover=st.floats(0, 0.3)),
    st.builds(Charges, st.floats(0, 0.02), st.floats(0, 0.02)),
)
def test_the_results_are_consistent(rates, loan, habits, fees):
    case = ValuationCase(rates, loan, habits, fees)
    outcome = solve(case)
    assert not outcome.no_solution
    assert not outcome.warnings
    assert outcome.option_value > -1e-5  # the solver's tolerance, here and below
    assert market_value(at_rate(case, outcome.par_rate), 3) == pytest.approx(1, abs=1e-5)
    assert (outcome.oas > 0) == (outcome.value > 0.99)
    assert 1 / 12 - 1e-9 <= outcome.average_life <= loan.years + 1e-9
    assert not ((outcome.cpr < 0) | (outcome.cpr > 1)).any()


def test_the_answer_states_the_values_the_par_rate_and_the_spread():
    outcome = solve(ValuationCase(mortgage=PricedLoan(years=10, price=0.98)))
    assert f"worth {outcome.value:.2%} of its principal with" in outcome.answer
    assert f"{outcome.option_free_value:.2%} without" in outcome.answer
    assert f"{outcome.par_rate:.2%} to be worth par" in outcome.answer
    assert f"98%, its option-adjusted spread is {1e4 * outcome.oas:.1f} bp." in outcome.answer
    unreachable = solve(ValuationCase(mortgage=PricedLoan(years=1, price=4.0)))
    assert unreachable.no_solution
    assert not unreachable.answer


def test_a_balloon_and_a_seasoned_loan_give_the_reference_values():
    flat, never = HullWhite(((30, 0.04),)), Habits(attention=0)
    balloon = PricedLoan("annuity", 30, 0.06, fixed_years=7)
    assert solve(ValuationCase(flat, balloon, never)).value == pytest.approx(1.116008, abs=1e-6)
    seasoned, moving = (
        PricedLoan("annuity", 30, 0.08125, age_months=27),
        Habits(attention=0, psa=100),
    )
    life = solve(ValuationCase(flat, seasoned, moving)).average_life
    assert life == pytest.approx(10.5477, abs=1e-4)


def test_a_lockout_and_windows_run_from_the_loans_start():
    aged = PricedLoan(years=12, age_months=24, lockout_months=36, window_months=12)
    new = PricedLoan(years=10, lockout_months=12, window_months=12)
    assert solve(ValuationCase(mortgage=aged)).value == solve(ValuationCase(mortgage=new)).value


def test_on_an_interest_only_loan_a_fixed_fee_is_a_share_of_the_balance():
    moving, loan = Habits(turnover=0.05), PricedLoan(years=10)
    fixed = Charges(fixed_penalty=0.02, fixed_cost=0.005, free_share=0.5)
    one, other = (ValuationCase(Hybrid(), loan, moving, f) for f in (fixed, Charges(0.01, 0.005)))
    assert market_value(one) == pytest.approx(market_value(other), abs=1e-12)


@pytest.mark.parametrize("sigma", [0.0, 0.05])
def test_a_simulation_agrees_under_a_floor_and_a_barrier(sigma):
    rates, free = Hybrid(0.035, 0.01, 0.3, sigma), PricedLoan("linear", 10)
    case = ValuationCase(rates, replace(free, floor=0.02, barrier=0.027))
    outcome = solve(case)
    value, life, _ = simulate(case, outcome.exercise_boundary)
    errors = 4 / np.sqrt(len(value))
    assert np.nanmax(outcome.exercise_boundary) == 0.027
    assert outcome.value > solve(ValuationCase(rates, free)).value + 0.005
    assert outcome.value == pytest.approx(value.mean(), abs=errors * value.std() + 1e-12)
    assert outcome.average_life == pytest.approx(life.mean(), abs=errors * life.std() + 1e-9)


def test_the_boundary_holds_when_turnover_has_left_almost_nobody():
    """Constant turnover has no memory, so a loan's last years are those of a short loan."""
    who, rates = Habits(attention=0.1, turnover=0.6), Vasicek(0.04, sigma=0.01)
    long, short = (solve(ValuationCase(rates, PricedLoan(years=n), who)) for n in (30, 5))
    assert long.exercise_boundary[-36:-1] == pytest.approx(
        short.exercise_boundary[-36:-1], abs=1e-6
    )


@pytest.mark.parametrize("terms", [{}, {"barrier": 0.02}, {"floor": 0.027, "rate": 0.05}])
def test_duration_is_that_of_a_parallel_move_in_rates(terms):
    """A random walk moves as a whole with r0."""
    loan = PricedLoan(years=10, **terms)
    down, here, up = (
        solve(ValuationCase(RandomWalk(r0, 0.005), loan)) for r0 in (0.0275, 0.03, 0.0325)
    )
    moved = (down.value - up.value) / (0.005 * here.value)
    assert here.duration == pytest.approx(moved, abs=2 * TOLERANCE / 0.005)
