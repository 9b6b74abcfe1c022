"""The equilibrium iteration (Pliska): borrowers answer the rates, and lenders the policy.

It starts from the rates for loans held to term, and has converged when a policy equals the last
one. A policy equal to an earlier one is a cycle. After a cycle, or 500 rounds, the cell keeps only
`hold_to_term_rate`, `iterations` and `converged`. With given rates, `iterations` is 0.

The policy covers every state, reachable or not, and refinances where that saves over 1e-10.

Of several equilibria it finds the one that this start leads to, so the rate can jump between two
costs. Closer states make such jumps smaller. In `equilibrium_monthly`, spacings from 10 to 50 bp
move the rate at the long-term mean by 5 bp at a cost of 3%. At a short rate of 8% and a cost of 1%,
they move it by 59 bp.
"""

from hashlib import sha256
from typing import NamedTuple

import numpy as np

from models.equilibrium.case import EquilibriumCase, EquilibriumOutcome
from models.equilibrium.decisions import (
    Decisions,
    UnsettledError,
    competitive_rates,
    cost_of,
    hold_to_term_rates,
    no_refinancing,
    policy_iteration,
)
from models.equilibrium.kernels import Masks
from models.equilibrium.market import Market, market_of
from models.rates.curve_answer import at_both_ends, at_short_rate, curve_answer
from models.results import Array

MOST_ROUNDS = 500
CYCLE = (
    "The iteration cycles: the borrowers return to an earlier policy, so it finds no equilibrium. "
    "Another fees.cost or other states may give one."
)


class Search(NamedTuple):
    """Where the iteration stopped. It is an equilibrium only if `failure` is empty."""

    rates: Array
    decisions: Decisions | None
    rounds: int
    failure: str = ""


def solve(case: EquilibriumCase) -> EquilibriumOutcome:
    """
    >>> (100 * solve(EquilibriumCase()).mortgage_rate).round(4).tolist()
    [2.4733, 3.0774, 3.9821, 4.5466]
    """
    market, per_year = market_of(case), case.mortgage.payments_per_year
    held = hold_to_term_rates(market)
    given = None if case.mortgage.rates is None else np.array(case.mortgage.rates, float)
    search = iterate(market, held if given is None else given / per_year, given is not None)
    rates = search.rates * per_year if given is None else given
    found, unknown = search.decisions, np.full(len(held), np.nan)
    shape = (market.payments, len(held), len(held))
    return EquilibriumOutcome(
        mortgage_rate=rates if found else unknown,
        hold_to_term_rate=held * per_year,
        borrower_cost=found.cost if found else unknown,
        refinance=found.policy.transpose(0, 2, 1) if found else np.broadcast_to(np.nan, shape),
        iterations=search.rounds,
        converged=not search.failure,
        no_solution=search.failure,
        warnings=market.warnings,
        answer=_answer(case, rates, held * per_year, found.cost) if found else "",
    )


def _answer(case: EquilibriumCase, rates: Array, held: Array, cost: Array) -> str:
    def place(at: int) -> str:
        return at_short_rate(case.states[at])

    if case.mortgage.rates is None:
        curve = curve_answer(rates, held, "The right to refinance", place)
        return f"{curve} This is one equilibrium, and there may be others."
    return (
        "The mortgage rates are given, so they need not be an equilibrium. As a share of the "
        "principal, all that a new borrower pays has a present value of "
        f"{at_both_ends(cost, place)}."
    )


def iterate(market: Market, rates: Array, fixed: bool = False) -> Search:
    """Alternate from `rates` until a policy comes again. If `fixed`, only borrowers answer."""
    cost = None if fixed else np.ones(len(rates))
    seen = {_digest(no_refinancing(market)): 0}
    for count in [0] if fixed else range(1, MOST_ROUNDS + 1):
        try:
            decisions = policy_iteration(market, rates, cost)
        except UnsettledError as error:
            return Search(rates, None, count, str(error))
        earlier = seen.setdefault(_digest(decisions.masks), count)
        if fixed or earlier == count - 1:
            return Search(rates, decisions, count)
        if earlier < count:
            return Search(rates, None, count, CYCLE)
        # At the new rates the old policy leaves no profit, so its cost is a close guess.
        rates, cost = (
            competitive_rates(market, decisions.flows),
            cost_of(market, decisions.flows, 0.0),
        )
    failure = f"The iteration had neither settled nor cycled after {MOST_ROUNDS} rounds."
    return Search(rates, None, MOST_ROUNDS, failure)


def _digest(masks: Masks) -> bytes:
    return sha256(masks.data).digest()
