"""Pliska's second decision chain: a step is one whole loan, and an action is a stopping rule τ.

The state is the short rate at which a loan starts. With c(r, τ) the present value of its payments
and of the cost of ending it, and Q(r, r', τ) that of the balance which is refinanced at r',

    g(r) = min over τ of  c(r, τ) + Σ Q(r, r', τ)·g(r').

It shares no pass with the main solver, and so checks it.
"""

from typing import NamedTuple

import numpy as np

from models.equilibrium.decisions import UnsettledError
from models.equilibrium.market import Market, Policy
from models.results import Array

MOST_IMPROVEMENTS = 200


class LoanStep(NamedTuple):
    cost: Array  # c
    transition: Array  # Q


def loan_step(market: Market, rates: Array, rules: Policy) -> LoanStep:
    """One step from each state r, under the rule `rules[:, :, r]` and at the rate `rates[r]`."""
    annuities = market.annuities(rates)
    owed, size = annuities / annuities[-1], len(rates)
    mass, cost, onward = np.eye(size), np.zeros(size), np.zeros((size, size))
    for n in range(market.payments, 0, -1):
        if n < market.payments:
            stopping = mass * rules[n - 1].T
            onward += owed[n, :, None] * stopping
            mass = mass - stopping
        mass = mass / (1 + market.short_rates)
        cost += mass.sum(1) * (1 / annuities[-1] + (1 - market.staying) * owed[n - 1])
        mass = market.staying * mass @ market.transition
    return LoanStep(cost + market.cost * onward.sum(1), onward)


def whole_loan_cost(market: Market, rates: Array) -> Array:
    """g for the mortgage rates `rates`, per period, by policy iteration over stopping rules."""
    rules, last = market.holding_to_term(), np.full(len(rates), np.inf)
    for _ in range(MOST_IMPROVEMENTS):
        cost, onward = loan_step(market, rates, rules)
        value = np.linalg.solve(np.eye(len(rates)) - onward, cost)
        if (last - value).max() < 1e-13:
            return np.asarray(value, float)
        rules, last = _best_rules(market, rates, market.cost + value), value
    raise UnsettledError(f"The stopping rules had not settled after {MOST_IMPROVEMENTS} steps.")


def _best_rules(market: Market, rates: Array, restart: Array) -> Policy:
    """Optimal stopping, for loans that pay 1 a period."""
    annuities, rules = market.annuities(rates), market.holding_to_term()
    value = np.zeros(market.transition.shape)
    for n in range(1, market.payments):
        later = (1 - market.staying) * annuities[n - 1] + market.staying * market.transition @ value
        keep, stop = (
            (1 + later) / (1 + market.short_rates[:, None]),
            np.outer(restart, annuities[n]),
        )
        rules[n - 1], value = stop < keep, np.minimum(stop, keep)
    return rules
