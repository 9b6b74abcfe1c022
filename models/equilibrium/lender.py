"""Competitive mortgage rates, from Pliska's swap form of a loan's value.

With D the discount factor up to the first of n remaining payments, and 0 if the loan has ended,

    V − 1 = Σ a(n)/a(N) · (m·E[D] − E[D·r]).

Given the policy, neither expectation depends on m. One forward pass serves the whole root search.
"""

from typing import NamedTuple

import numpy as np

from models.equilibrium import kernels
from models.equilibrium.market import Market, Policy
from models.numerics.compiler import LANES
from models.results import Array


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
    return competitive_rates(market, flows_of(market, any_schedule, market.never()))
