from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.equilibrium import MONTHLY, numpy_equilibrium, numpy_recursion
from models.equilibrium import decisions, solver
from models.equilibrium.case import Annuity, EquilibriumCase, Moving, RefinancingCost
from models.equilibrium.decisions import (
    competitive_rates,
    flows_of,
    hold_to_term_rates,
    policy_iteration,
    successive_approximation,
)
from models.equilibrium.intensity import cash_flow_value, swap_value
from models.equilibrium.market import Market, market_of
from models.equilibrium.solver import iterate, solve
from models.equilibrium.whole_loans import loan_step, whole_loan_cost
from models.rates.chain import Chain

EXACT = {"rtol": 0, "atol": 1e-11}  # every method is exact, up to rounding


def random_market(seed, size, payments):
    """A market, with rates on both sides of zero, and mortgage rates that are no equilibrium."""
    rng = np.random.default_rng(seed)
    short = np.sort(rng.uniform(-0.03, 0.12, size))
    transition = rng.dirichlet(np.ones(size), size)
    market = Market(short, transition, payments, rng.uniform(0, 0.01), rng.choice([1, 0.9]))
    return market, short + rng.uniform(0, 0.02, size)


def written_out(market, rates):
    """Costs and discounted moves of [state, action]. A state is (n − 1, r, origin)."""
    size = len(rates)
    shape = (market.payments, size, size)
    cost, move = np.zeros((*shape, 2)), np.zeros((*shape, 2, *shape))
    for *state, action in np.ndindex(cost.shape):
        r = state[1]
        n, origin = (market.payments, r) if action else (state[0] + 1, state[2])
        payment = 1 / sum((1 + rates[origin]) ** -t for t in range(1, n + 1))
        left, discount = 1 + rates[origin] - payment, 1 / (1 + market.short_rates[r])
        paid = payment + left * (1 - market.staying)
        cost[*state, action] = action * market.cost + discount * paid
        if n > 1:
            onward = discount * left * market.staying * market.transition[r]
            move[*state, action, n - 2, :, origin] = onward
    count = np.prod(shape)
    return cost.reshape(count, 2), move.reshape(count, 2, count)


def test_the_example_gives_the_independent_reference_values():
    found = solve(EquilibriumCase())
    rates = {"rtol": 0, "atol": 5e-7}  # half a unit of the last digit
    assert_allclose(
        100 * found.hold_to_term_rate, [2.473289, 3.077352, 3.906091, 4.520091], **rates
    )
    assert_allclose(100 * found.mortgage_rate, [2.473289, 3.077352, 3.982057, 4.546564], **rates)
    assert_allclose(found.borrower_cost, [1, 1, 1.00193944, 1.00063250], rtol=0, atol=5e-9)
    assert (found.iterations, found.converged) == (2, True)


@pytest.mark.parametrize("offered", [None, (0.024733, 0.030773, 0.039061, 0.045201)])
def test_refinancing_is_best_in_the_nine_states_of_the_paper(offered):
    found = solve(EquilibriumCase(mortgage=Annuity(rates=offered)))
    states = {(n + 1, origin + 2, r + 2) for n, origin, r in np.argwhere(found.refinance).tolist()}
    from_five = {(5, 5, 3), (4, 5, 3), (5, 5, 2), (4, 5, 2), (3, 5, 2), (2, 5, 2)}
    assert states == from_five | {(5, 4, 2), (4, 4, 2), (3, 4, 2)}


@pytest.mark.parametrize("seed", range(12))
def test_both_methods_and_the_chain_of_whole_loans_agree(seed):
    market, rates = random_market(seed, 2 + seed, 25)
    one, other = policy_iteration(market, rates), successive_approximation(market, rates)
    assert one.policy.any()
    assert_array_equal(one.policy, other.policy)
    assert_allclose(one.cost, other.cost, **EXACT)
    assert_allclose(whole_loan_cost(market, rates), one.cost, **EXACT)


@pytest.mark.parametrize("seed", range(6))
def test_no_policy_at_all_is_cheaper(seed):
    market, rates = random_market(seed, 2, 3)
    cost, move = written_out(market, rates)
    policies, states = np.array(list(product([0, 1], repeat=12))), np.arange(12)
    values = np.linalg.solve(np.eye(12) - move[states, policies], cost[states, policies, None])
    best = values.min(0).reshape(3, 2, 2)[-1].diagonal()
    for method in policy_iteration, successive_approximation:
        assert_allclose(method(market, rates).cost, best, **EXACT)


@pytest.mark.parametrize("turnover", [0, 0.1])
def test_quantecon_finds_the_same_policy_and_cost(turnover):
    from quantecon.markov import DiscreteDP

    case = EquilibriumCase(behaviour=Moving(turnover))
    found = solve(case)
    cost, move = written_out(market_of(case), found.mortgage_rate)
    # DiscreteDP has one discount factor. The rest of the discounting leads to a state of no cost.
    beta = 0.99
    chances = np.pad(move / beta, ((0, 1), (0, 0), (0, 1)))
    chances[..., -1] = 1 - chances.sum(-1)
    peer = DiscreteDP(-np.pad(cost, ((0, 1), (0, 0))), chances, beta).solve("policy_iteration")
    assert_allclose(-peer.v[:-1].reshape(5, 4, 4)[-1].diagonal(), found.borrower_cost, **EXACT)
    assert_array_equal(peer.sigma[:-1].reshape(5, 4, 4).transpose(0, 2, 1), found.refinance)


@pytest.mark.parametrize("seed", range(4))
def test_both_forms_of_the_value_equal_a_sum_over_all_paths(seed):
    market, (rate, *_) = random_market(seed, 3, 4)
    intensity = np.random.default_rng(seed).uniform(size=(3, 3, 3))
    payment, expected = rate / (1 - (1 + rate) ** -4), np.zeros(3)
    for path in product(range(3), repeat=4):
        weight, owed = market.transition[path[:-1], path[1:]].prod(), 1
        for t, state in enumerate(path):
            weight, owed = weight / (1 + market.short_rates[state]), owed * (1 + rate) - payment
            stays = market.staying * (1 - intensity[t, state, path[t + 1]]) if t < 3 else 0
            expected[path[0]] += weight * (payment + (1 - stays) * owed)
            weight *= stays
    for form in cash_flow_value, swap_value:
        assert_allclose(form(market, rate, intensity), expected, **EXACT)


@pytest.mark.parametrize("seed", range(6))
def test_a_loan_at_the_competitive_rate_is_worth_par_under_any_policy(seed):
    market, rates = random_market(seed, 4, 40)
    policy = np.random.default_rng(seed).uniform(size=(40, 4, 4)) < 0.1
    policy[-1] = False
    masks = (policy @ 2 ** np.arange(4)).astype(np.uint16)[None]
    par = competitive_rates(market, flows_of(market, market.annuities(rates), masks))
    for origin, form in product(range(4), [cash_flow_value, swap_value]):
        value = form(market, par[origin], policy[-2::-1, None, :, origin])
        assert_allclose(value[origin], 1, **EXACT)


def test_the_monthly_equilibrium_passes_every_independent_check():
    found, market = solve(MONTHLY), market_of(MONTHLY)
    rates, cost, policy, rounds = numpy_equilibrium(market)
    assert (found.converged, found.iterations) == (True, rounds)
    assert_array_equal(found.refinance, policy.transpose(0, 2, 1))
    assert_allclose(found.mortgage_rate, 12 * rates, **EXACT)
    assert_allclose(numpy_recursion(market), rates, **EXACT)
    assert_allclose(found.borrower_cost, cost, **EXACT)
    assert_allclose(whole_loan_cost(market, rates), cost, **EXACT)
    assert_allclose(successive_approximation(market, rates).cost, cost, **EXACT)
    value = cash_flow_value(market, rates[24], policy[-2::-1, None, :, 24])
    assert_allclose(value[24], 1, **EXACT)


@pytest.mark.parametrize("rate", [-0.2, -1e-12, 0, 1e-12, 0.5])
@pytest.mark.parametrize("years", [1 / 12, 30])
def test_a_constant_short_rate_is_the_mortgage_rate(rate, years):
    found = solve(EquilibriumCase(Chain((rate,), ((1,),)), Annuity(years, 12)))
    assert_allclose([found.mortgage_rate[0], found.borrower_cost[0]], [rate, 1], **EXACT)
    assert not found.refinance.any()


def test_turnover_is_a_yearly_share():
    market = market_of(EquilibriumCase(mortgage=Annuity(5, 4), behaviour=Moving(0.1)))
    assert market.staying**4 == pytest.approx(0.9)


def test_a_reported_cycle_goes_on_for_ever():
    market = market_of(EquilibriumCase(mortgage=Annuity(15), fees=RefinancingCost(0.01)))
    rates = [hold_to_term_rates(market)]
    assert iterate(market, rates[0]).failure == solver.CYCLE
    for _ in range(8):
        rates.append(competitive_rates(market, successive_approximation(market, rates[-1]).flows))
    assert any(np.array_equal(rates[-1], earlier) for earlier in rates[:-2])
    assert np.abs(rates[-1] - rates[-2]).max() > 1e-6


def test_a_limit_on_an_iteration_is_no_solution(monkeypatch):
    monkeypatch.setattr(solver, "MOST_ROUNDS", 1)
    assert "neither settled nor cycled" in solve(EquilibriumCase()).no_solution
    monkeypatch.setattr(decisions, "MOST_IMPROVEMENTS", 0)
    monkeypatch.setattr(decisions, "MOST_PASSES", 1)
    for offered in None, (0.02, 0.03, 0.04, 0.05):
        found = solve(EquilibriumCase(mortgage=Annuity(rates=offered)))
        assert "had not settled" in found.no_solution
        assert np.isnan(found.borrower_cost).all()


def test_the_answer_states_the_ends_of_the_curve_and_what_refinancing_adds():
    outcome = solve(EquilibriumCase())
    rates, added = outcome.mortgage_rate, 1e4 * (outcome.mortgage_rate - outcome.hold_to_term_rate)
    assert f"{rates[0]:.2%} at a short rate of 2% and {rates[-1]:.2%} at" in outcome.answer
    assert f"between {round(added.min())} and {round(added.max())} bp" in outcome.answer
    assert f"most at a short rate of {Chain().states[added.argmax()]:.0%}." in outcome.answer


def test_given_rates_are_answered_with_the_borrowers_cost():
    outcome = solve(EquilibriumCase(mortgage=Annuity(rates=(0.03, 0.04, 0.05, 0.06))))
    assert (
        f"present value of {outcome.borrower_cost[0]:.2%} at a short rate of 2%" in outcome.answer
    )


def test_a_search_that_fails_has_no_answer(monkeypatch):
    monkeypatch.setattr(solver, "MOST_ROUNDS", 1)
    outcome = solve(EquilibriumCase())
    assert outcome.no_solution
    assert not outcome.answer


def test_a_monthly_market_has_several_equilibria():
    """Which is why the rate that the iteration finds need not fall as the cost rises."""
    market, dearer = (market_of(replace(MONTHLY, fees=RefinancingCost(k))) for k in (0.01, 0.015))
    held = hold_to_term_rates(market)
    searches = iterate(market, held), iterate(market, iterate(dearer, held).rates)
    for rates, found, _, failure in searches:
        assert not failure
        assert_allclose(found.cost, whole_loan_cost(market, rates), **EXACT)
        repaying = found.policy[-2::-1, None, :, 20]
        assert_allclose(cash_flow_value(market, rates[20], repaying)[20], 1, **EXACT)
    assert 12 * (searches[0].rates[20] - searches[1].rates[20]) > 0.003  # at a short rate of 5%


def test_loans_are_followed_where_the_low_rates_are_empty_or_never_reached():
    market, rates = random_market(0, 19, 12)
    near = np.triu(np.tril(market.transition, 2), -1)
    near[:, 4:8] = 0
    near[:, 18] += 1e-3
    market = replace(market, transition=near / near.sum(1, keepdims=True), cost=0.0)
    best = policy_iteration(market, rates)
    assert best.policy[:-1, 0, 16:].all()
    assert_allclose(best.flows.refinanced.T, loan_step(market, rates, best.policy)[1], **EXACT)
    assert_allclose(best.cost, whole_loan_cost(market, rates), **EXACT)
