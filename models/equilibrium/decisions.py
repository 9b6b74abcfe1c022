"""The borrower's Markov decision chain (Pliska), for given mortgage rates m(·).

With n payments left at the rate m, the share s staying after each, and f(0) = 0,

    keep(n, m, r) = [1/a(n) + a(n − 1)/a(n)·(1 − s + s·E_r f(n − 1, m, R))] / (1 + r)
    f(n, m, r)    = min(keep(n, m, r), k + g(r)),     g(r) = keep(N, m(r), r).

Given g, one backward pass finds all of f, so both methods iterate on g alone.

Competing lenders set m from Pliska's swap form of a loan's value. With D the discount factor up to
the first of n remaining payments, and 0 if the loan has ended,

    V − 1 = Σ a(n)/a(N) · (m·E[D] − E[D·r]).

Given the policy, neither expectation depends on m. One forward pass serves the whole root search.
"""

from typing import NamedTuple

import numpy as np

from models.equilibrium import kernels
from models.equilibrium.market import MARGIN, Market, Policy
from models.numerics.lanes import LANES
from models.results import Array

MOST_PASSES = 100_000
MOST_IMPROVEMENTS = 50


class Flows(NamedTuple):
    """What becomes of a new loan under a policy. The last axis is its origin."""

    alive: Array  # [n − 1]: E[D]
    funding: Array  # [n − 1]: E[D·r]
    refinanced: Array  # [r]: the present value of the balance that is refinanced at r


def flows_of(market: Market, annuities: Array, policy: Policy) -> Flows:
    flat = np.append(policy, np.zeros(LANES, bool))
    flows = kernels.follow(market.behind, market.short_rates, annuities, market.staying, flat)
    return Flows(*map(np.ascontiguousarray, flows))


def competitive_rates(market: Market, flows: Flows) -> Array:
    """The m(r), per period, at which each new loan is worth 1."""
    short = market.short_rates
    return kernels.par_rates(flows.alive, flows.funding, short.min(), short.max())


def hold_to_term_rates(market: Market) -> Array:
    """The competitive rates if nobody refinances. Turnover still ends loans."""
    any_schedule = market.annuities(market.short_rates)
    return competitive_rates(market, flows_of(market, any_schedule, market.holding_to_term()))


class Decisions(NamedTuple):
    policy: Policy
    cost: Array  # g
    flows: Flows


class UnsettledError(ArithmeticError):
    """An iteration reached its limit."""


def successive_approximation(market: Market, rates: Array) -> Decisions:
    """Allow one more refinancing with each pass. The cost falls until rounding stops it."""
    annuities, cost = market.annuities(rates), np.full(len(rates), np.inf)
    for _ in range(MOST_PASSES):
        policy, lower = _improve(market, annuities, cost)
        if (cost - lower).max() < 1e-15:
            return Decisions(policy, lower, flows_of(market, annuities, policy))
        cost = lower
    raise UnsettledError(f"The borrower's cost had not settled after {MOST_PASSES:,} passes.")


def policy_iteration(market: Market, rates: Array, guess: Array | None = None) -> Decisions:
    """Value a policy exactly and improve it, until it stays. `guess` is a g to start from."""
    annuities, unknown = market.annuities(rates), np.full(len(rates), np.inf)
    policy, _ = _improve(market, annuities, unknown if guess is None else guess)
    for _ in range(MOST_IMPROVEMENTS):
        flows = flows_of(market, annuities, policy)
        cost = _cost_of(market, rates, annuities, flows)
        # Under negative rates a guessed policy can have no finite cost. Holding to term has one.
        better, cost = _improve(market, annuities, cost if (cost > 0).all() else unknown)
        if np.array_equal(better, policy):
            return Decisions(policy, cost, flows)
        policy = better
    # A saving that sits on the margin can flip a decision for ever.
    return successive_approximation(market, rates)


def _improve(market: Market, annuities: Array, cost: Array) -> tuple[Policy, Array]:
    restart = market.cost + cost
    return kernels.decide(
        market.ahead, market.short_rates, annuities, market.staying, restart, MARGIN
    )


def _cost_of(market: Market, rates: Array, annuities: Array, flows: Flows) -> Array:
    """g = V + Q·(k + g − 1): the lender's value, and what each refinancing adds to the balance."""
    profit = (annuities[1:] * (rates * flows.alive - flows.funding)).sum(0) / annuities[-1]
    onward = flows.refinanced.T
    return 1 + np.linalg.solve(np.eye(len(rates)) - onward, profit + market.cost * onward.sum(1))
