from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from models.flexible import grid_policy, solver
from models.flexible.case import FlexibleCase, FlexibleLoan, Patience, RefinancingFee
from models.flexible.solver import fair_premium, optimise, solve, solve_all
from models.rates.lattice import Lattice
from models.rates.one_factor import CIR, HullWhite, Hybrid, RandomWalk, Vasicek
from models.simulation import Simulation

TYPES = ("pro_rata", "linear", "annuity", "interest_only")
SLOPED = HullWhite(((1, 0.04), (3, 0.03), (10, 0.035)), sigma=0.01)


def case_of(rates, fee=0.0, discount=0.0, paths=2, **loan):
    fees, study = RefinancingFee(fee), Patience(discount)
    return FlexibleCase(rates, FlexibleLoan(**loan), fees, study, Simulation(paths))


@pytest.mark.parametrize(
    ("per_year", "step", "fee", "cost", "plain"),
    [
        (12, 0.001, 0, 1.44965127, 1.49112582),
        (12, 0.001, 0.01, 1.46594925, 1.49112582),
        (12, 0.0025, 0, 1.39209354, 1.49112582),
        (52, 0.0005, 0, 1.44663134, 1.48974748),
    ],
)
def test_independent_reference_values(per_year, step, fee, cost, plain):
    outcome = solve(case_of(Lattice(step=step), fee, payments_per_year=per_year))
    assert outcome.expected_cost == pytest.approx(cost, abs=5e-9)  # the last printed digit
    assert outcome.cost_without_options == pytest.approx(plain, abs=5e-9)


def instalment(kind, balance, rate, due):
    if kind == "pro_rata":
        return balance * (1 + rate) / due
    if kind == "annuity":
        return balance / sum((1 + rate) ** -k for k in range(1, due + 1))
    return balance * (rate + (1 / due if kind == "linear" else due == 1))


def path_cost(case, rates, refinancings, discount, premium=0.0):
    loan, balance, contract, cost = case.mortgage, 1.0, rates[0], 0.0
    factor = 1 / (1 + discount / loan.payments_per_year)
    for t, market in enumerate(rates):
        if t in refinancings:
            contract, cost = market, cost + factor**t * case.fees.penalty * balance
        rate = (contract + premium) / loan.payments_per_year
        payment = instalment(loan.type, balance, rate, len(rates) - t)
        balance, cost = balance * (1 + rate) - payment, cost + factor ** (t + 1) * payment
    return cost


def every_policy(history, options, periods, count):
    """Each way to decide on every history, as a list of (path, chance, refinancings)."""
    if len(history) == periods:
        return [[(history, 1.0, ())]]
    moves = [x for x in range(history[-1] - 1, history[-1] + 2) if 0 <= x < count]
    branches = [
        [
            [(path, p / len(moves), (len(history),) * use + when) for path, p, when in policy]
            for use in range(1 + (options > 0))
            for policy in every_policy((*history, x), options - use, periods, count)
        ]
        for x in moves
    ]
    return [[leaf for branch in choice for leaf in branch] for choice in product(*branches)]


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize(
    ("lattice", "periods", "options"),
    [(Lattice(0.08, -0.08, 0.08, 0.08), 3, 2), (Lattice(0.1, 0.02, 0.1, 0.08), 4, 1)],
)
def test_no_policy_on_any_history_does_better(kind, lattice, periods, options):
    loan = {"type": kind, "years": periods, "payments_per_year": 1, "options": options}
    case, levels = case_of(lattice, 0.004, 0.03, **loan), lattice.levels()

    def mean(policy, *terms):
        return sum(p * path_cost(case, levels[list(x)], when, *terms) for x, p, when in policy)

    policies = every_policy((lattice.start,), options, periods, lattice.count)
    best, outcome = min(policies, key=lambda policy: mean(policy, 0.03)), solve(case)
    chances = np.zeros((options, periods))
    for _, chance, when in best:
        chances[range(len(when)), when] += chance
    assert chances[-1].sum() > 0
    assert outcome.expected_cost == pytest.approx(mean(best, 0.03), abs=1e-13)
    np.testing.assert_allclose(outcome.refinance_distribution, chances, atol=1e-13)
    assert mean(best, lattice.r0, outcome.premium) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    ("rates", "kind", "per_year"),
    [
        *((Lattice(0.0, -0.01, 0.02, 0.002), kind, 12) for kind in TYPES),
        (Hybrid(), "annuity", 12),
        (Vasicek(0.05, sigma=0.01), "pro_rata", 4),
        (CIR(sigma=0.05), "linear", 12),
        (RandomWalk(0.0), "interest_only", 26),
        (SLOPED, "annuity", 12),
    ],
)
def test_sampled_results_agree_with_exact_ones(rates, kind, per_year):
    paths, loan = 40_000, {"type": kind, "years": 5, "payments_per_year": per_year, "options": 3}
    outcome = solve(case_of(rates, 0.001, 0.02, paths, **loan))
    cost, exact = outcome.sampled_cost, outcome.refinance_distribution.cumsum(1)
    assert abs(cost.value - outcome.expected_cost) < 4 * cost.stderr
    assert exact[-1, -1] > 0.01
    assert not outcome.warnings
    # Four binomial errors, and two paths for chances too small to be normal.
    error = 4 * np.sqrt(exact * (1 - exact) / paths) + 2 / paths
    assert (abs(outcome.sampled_distribution.value.cumsum(1) - exact) < error).all()


def test_yearly_steps_resolve_a_threshold_near_zero():
    loan = {"type": "annuity", "years": 10, "payments_per_year": 1, "options": 3}
    outcome = solve(case_of(CIR(0.03, 0.1, 0.1, 0.5), 0.002, 0.03, 40_000, **loan))
    cost = outcome.sampled_cost
    assert abs(cost.value - outcome.expected_cost) < 4 * cost.stderr


@pytest.mark.parametrize(
    ("rates", "per_year", "years"),
    [(CIR(0.01, 0, 0, 0.4), 12, 1), (Vasicek(0.1, 0.01, 0.3, 1e-5), 1, 10)],
)
def test_a_grid_that_the_paths_contradict_is_warned_of(rates, per_year, years):
    loan = {"type": "annuity", "years": years, "payments_per_year": per_year, "options": 3}
    assert solve(case_of(rates, 0, 0.03, 5000, **loan)).warnings == (solver.AT_ODDS,)


@pytest.mark.parametrize("rates", [Hybrid(), SLOPED])
def test_a_finer_grid_and_ladder_change_little(rates):
    case = case_of(rates, 0.002, years=5, type="annuity")
    coarse, fine = (grid_policy.optimise(case, refinement) for refinement in (1, 2))
    assert coarse.cost(case, 4) == pytest.approx(fine.cost(case, 4), abs=1e-5)  # as documented
    assert fair_premium(case, coarse) == pytest.approx(fair_premium(case, fine), abs=5e-6)


def test_a_certain_rate_is_refinanced_on_the_best_two_dates():
    model = Vasicek(0.06, 0.0, 1.0, 0.0)
    case, rates = case_of(model, 0.001, years=2, options=2), 0.06 * np.exp(-np.arange(24) / 12)
    best = min(path_cost(case, rates, when, 0) for when in product(range(1, 25), repeat=2))
    outcome = solve(case)
    assert outcome.expected_cost == pytest.approx(best, abs=1e-13)
    assert outcome.sampled_cost.value == pytest.approx(best, abs=1e-13)


@pytest.mark.parametrize(
    "rates", [Lattice(0.01), Lattice(0.0, 0.0, 0.0), RandomWalk(sigma=0), CIR(0.0, 0.0)]
)
def test_a_rate_that_cannot_fall_keeps_every_option(rates):
    outcome = solve(case_of(rates, years=2))
    assert outcome.option_value == pytest.approx(0, abs=1e-13)
    assert outcome.premium == 0
    assert not outcome.refinance_distribution.any()


def test_the_threshold_explains_the_first_refinancing():
    lattice = Lattice(step=0.005)
    outcome = solve(case_of(lattice, 0.002, years=5))
    mass = np.eye(lattice.count)[lattice.start]
    for t, threshold in enumerate(outcome.threshold[-1]):
        leaves = lattice.levels() < threshold
        assert mass[leaves].sum() == pytest.approx(outcome.refinance_distribution[0, t], abs=1e-13)
        mass = np.convolve(mass * ~leaves * lattice.chances(), np.ones(3), "same")


def test_one_pass_serves_every_smaller_number_of_options_on_a_grid(monkeypatch):
    passes = []
    monkeypatch.setattr(solver, "optimise", lambda case: passes.append(case) or optimise(case))
    cases = [case_of(Vasicek(r0), years=2, options=n) for r0 in (0.03, 0.04) for n in (1, 3, 0)]
    outcomes = solve_all(cases)
    assert len(passes) == 2
    for case, outcome in zip(cases, outcomes, strict=True):
        np.testing.assert_equal(vars(outcome), vars(solve(replace(case))))


def test_the_answer_states_the_costs_the_first_threshold_and_the_premium():
    outcome = solve(case_of(Lattice()))
    assert f"pay {outcome.expected_cost:.1%} of the principal, against" in outcome.answer
    assert f"{outcome.cost_without_options:.1%} with none" in outcome.answer
    assert f"under {outcome.threshold[3, 12]:.2%}" in outcome.answer
    assert f"{1e4 * outcome.premium:.1f} bp" in outcome.answer


def test_the_answer_gives_no_advice_where_there_is_no_decision():
    assert "One year in" not in solve(case_of(Lattice(), years=1)).answer
    plain = solve(case_of(Lattice(), discount=0.03, options=0))
    assert plain.answer.endswith(f"{plain.expected_cost:.1%} of the principal in present value.")
