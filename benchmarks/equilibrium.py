"""The equilibrium for 360 monthly payments, against two peers in vectorised NumPy.

The first runs the paper's recursion: successive approximation for the borrower, and the lender's
value backwards, with secant steps for all rates at once. Each round starts from the last. The
second takes every shortcut that ours does: policy iteration, and one forward pass for the whole
search of the rates. So the first ratio is method and kernels together, and the second is the
kernels alone.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import paired, product
from benchmarks.table import Benchmark, Row
from models.equilibrium.case import Annuity, EquilibriumCase
from models.equilibrium.decisions import hold_to_term_rates
from models.equilibrium.market import MARGIN, Market, Policy, market_of
from models.equilibrium.solver import iterate
from models.rates.one_factor import Hybrid
from models.results import Array

MONTHLY = EquilibriumCase(Hybrid(), Annuity(30, 12))


def numpy_recursion(market: Market) -> Array:
    """The rates, once a policy comes again."""
    policy, cost = market.holding_to_term(), np.ones(len(market.short_rates))
    rates, seen = market.short_rates, set()
    while (key := np.packbits(policy).tobytes()) not in seen:
        seen.add(key)
        rates = _secant_rates(market, policy, rates)
        annuities, change = market.annuities(rates), np.inf
        while change > MARGIN / 10:
            last, (policy, cost) = cost, _backwards(market, annuities, cost)
            change = np.abs(cost - last).max()
    return rates


def _secant_rates(market: Market, policy: Policy, guess: Array) -> Array:
    def excess(rates: Array) -> Array:
        paid, carried, discount = _coefficients(market, market.annuities(rates))
        value = np.zeros(market.transition.shape)
        for n in range(market.payments):
            keep = (paid[n] + carried[n] * (market.transition @ value)) * discount
            value = np.where(policy[n], 1.0, keep)
        return keep.diagonal() - 1

    rates, value, slope = guess, excess(guess), np.full(len(guess), market.payments / 4)
    while (unsolved := np.abs(value) > MARGIN / 10).any():
        step = -value / slope * unsolved
        rates, last, value = rates + step, value, excess(rates + step)
        np.divide(value - last, step, out=slope, where=unsolved)
    return rates


def numpy_equilibrium(market: Market) -> tuple[Array, Array, Policy, int]:
    """The rates, the borrower's cost, the policy and the rounds, once a policy comes again."""
    policy = market.holding_to_term()
    alive, funding, onward = _follow(market, market.annuities(market.short_rates), policy)
    seen = set()
    while (key := np.packbits(policy).tobytes()) not in seen:
        seen.add(key)
        rates = _par_rates(market, alive, funding)
        annuities = market.annuities(rates)
        cost = 1 + np.linalg.solve(np.eye(len(rates)) - onward, market.cost * onward.sum(1))
        better = _backwards(market, annuities, cost)[0]
        while True:
            policy = better
            alive, funding, onward = _follow(market, annuities, policy)
            profit = (annuities[1:] * (rates * alive - funding)).sum(0) / annuities[-1]
            extra = profit + market.cost * onward.sum(1)
            cost = 1 + np.linalg.solve(np.eye(len(rates)) - onward, extra)
            better = _backwards(market, annuities, cost)[0]
            if np.array_equal(better, policy):
                break
    return rates, cost, policy, len(seen)


def _coefficients(market: Market, annuities: Array) -> tuple[Array, Array, Array]:
    left = annuities[:-1] / annuities[1:]
    paid, carried = 1 / annuities[1:] + left * (1 - market.staying), left * market.staying
    return paid, carried, 1 / (1 + market.short_rates[:, None])


def _backwards(market: Market, annuities: Array, cost: Array) -> tuple[Policy, Array]:
    """The best policy if a new loan costs `cost`, and what a new loan costs under it."""
    paid, carried, discount = _coefficients(market, annuities)
    restart = market.cost + cost[:, None]
    policy, value, hurdle = (
        market.holding_to_term(),
        np.zeros(market.transition.shape),
        restart + MARGIN,
    )
    for n in range(market.payments):
        keep = (paid[n] + carried[n] * (market.transition @ value)) * discount
        policy[n], value = keep > hurdle, np.minimum(keep, restart)
    np.fill_diagonal(policy[-1], False)
    return policy, keep.diagonal()


def _follow(market: Market, annuities: Array, policy: Policy) -> tuple[Array, Array, Array]:
    owed, discount = annuities[1:] / annuities[-1], 1 / (1 + market.short_rates)
    weights = np.array([discount, discount * market.short_rates])
    move = market.staying * market.transition.T * discount
    mass, ended = np.eye(len(discount)), np.zeros(move.shape)
    sums = np.empty((market.payments, *weights.shape))
    for n in reversed(range(market.payments)):
        leaving = mass * policy[n]
        ended += leaving * owed[n]
        mass -= leaving
        sums[n], mass = weights @ mass, move @ mass
    return sums[:, 0], sums[:, 1], ended.T


def _par_rates(market: Market, alive: Array, funding: Array) -> Array:
    """Each rate is a mean of short rates, with weights that depend little on it."""
    rates = market.short_rates
    while True:
        owed = market.annuities(rates)[1:]
        rates, last = (owed * funding).sum(0) / (owed * alive).sum(0), rates
        if np.abs(rates - last).max() < 1e-15:
            return rates


def measure() -> Iterator[Row]:
    market = market_of(MONTHLY)
    own, plain, tuned = paired(
        lambda: iterate(market, hold_to_term_rates(market)),
        lambda: numpy_recursion(market),
        lambda: numpy_equilibrium(market),
        runs=3,
    )
    name = "An equilibrium, 360 months and 41 states, against"
    yield Row(f"{name} the paper's recursion in NumPy", own, plain, 25, 50)
    yield Row(f"{name} our own method in NumPy", own, tuned, None)
    words = "+sweep=equilibrium_monthly", "fees.cost=3%", "study.short_rates=0%..10%/5bp"
    peak = product(*words, watch_memory=True).megabytes
    yield Row("Peak memory of an equilibrium, 201 states", peak, None, 1000, None, "MB", True)


BENCHMARKS: dict[str, Benchmark] = {"equilibrium": measure}
