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
from models.equilibrium.kernels import Flows, Masks
from models.equilibrium.market import MARGIN, Market, Policy
from models.numerics.lanes import LANES, aligned_zeros
from models.results import Array

MOST_PASSES = 100_000
MOST_IMPROVEMENTS = 50


def flows_of(market: Market, annuities: Array, masks: Masks) -> Flows:
    size = len(market.short_rates)
    alive, funding = np.empty((2, market.payments, size))
    flows = Flows(alive, funding, np.empty((size, size)))
    kernels.follow(market.period, annuities, masks, _room(market), flows)
    return flows


def no_refinancing(market: Market) -> Masks:
    blocks = -(-len(market.short_rates) // LANES)
    return np.zeros((blocks, market.payments, len(market.period.discounts)), np.uint16)


def _room(market: Market) -> Array:
    return aligned_zeros(3, len(market.period.discounts), LANES, dtype=float)


def competitive_rates(market: Market, flows: Flows) -> Array:
    """The m(r), per period, at which each new loan is worth 1."""
    short = market.short_rates
    return kernels.par_rates(flows.alive, flows.funding, short.min(), short.max())


def hold_to_term_rates(market: Market) -> Array:
    """The competitive rates if nobody refinances. Turnover still ends loans."""
    any_schedule = market.annuities(market.short_rates)
    return competitive_rates(market, flows_of(market, any_schedule, no_refinancing(market)))


class Decisions(NamedTuple):
    masks: Masks
    cost: Array  # g
    flows: Flows

    @property
    def policy(self) -> Policy:
        size = len(self.cost)
        masks = self.masks[..., :size].transpose(1, 2, 0).astype("<u2", order="C")
        return np.unpackbits(masks.view(np.uint8), 2, size, "little").view(bool)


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
        cost = cost_of(market, flows, _profit(rates, annuities, flows))
        # Under negative rates a guessed policy can have no finite cost. Holding to term has one.
        better, cost = _improve(market, annuities, cost if (cost > 0).all() else unknown)
        if np.array_equal(better, policy):
            return Decisions(policy, cost, flows)
        policy = better
    # A saving that sits on the margin can flip a decision for ever.
    return successive_approximation(market, rates)


def _improve(market: Market, annuities: Array, cost: Array) -> tuple[Masks, Array]:
    restart = np.full((2, len(market.period.discounts)), np.inf)
    restart[:, : len(cost)] = market.cost + cost
    restart[1] += MARGIN
    masks, lower = no_refinancing(market), np.empty(len(cost))
    kernels.decide(market.period, annuities, restart, _room(market), masks, lower)
    return masks, lower


def _profit(rates: Array, annuities: Array, flows: Flows) -> Array:
    """V − 1."""
    alive, funding = (np.einsum("nm,nm->m", annuities[1:], own) for own in flows[:2])
    return (rates * alive - funding) / annuities[-1]


def cost_of(market: Market, flows: Flows, profit: Array | float) -> Array:
    """g = V + Q·(k + g − 1): the lender's value, and what each refinancing adds to the balance."""
    onward = flows.refinanced.T
    return 1 + np.linalg.solve(np.eye(len(onward)) - onward, profit + market.cost * onward.sum(1))
