"""From the policy to a cell's results.

A policy's `carry` moves a unit of balance forwards, and returns what is refinanced, over (option,
period), and what is paid in each period. With a balance that never falls, the first is a chance.
The fair premium p solves, under the policy of no premium and with v = 1/(1 + r0/q),

    Σ_t v^t·(φ·refinanced_t(p) + v·paid_t(p)) = 1.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from math import isnan

import numpy as np

from models.flexible import grid_policy, lattice_policy
from models.flexible.case import PREMIUMS, FlexibleCase, FlexibleOutcome
from models.flexible.sampling import sample
from models.numerics.roots import secant
from models.rates.lattice import Lattice
from models.results import Array

Policy = lattice_policy.LatticePolicy | grid_policy.GridPolicy
NO_PREMIUM = "No premium from {:.0%} to {:.0%} is fair to the lender.".format(*PREMIUMS)
UNRESOLVED = "The grid does not resolve the rate's steps: compare with the sampled results."
AT_ODDS = (
    "The grid's results and the sampled ones differ by more than noise: the rate lies at zero too "
    "often for the grid, or drifts far more than it spreads. Rely on the sampled ones."
)


def solve(case: FlexibleCase) -> FlexibleOutcome:
    """
    >>> round(solve(FlexibleCase()).expected_cost, 8)
    1.44965127
    """
    return solve_all([case])[0]


def solve_all(cases: Sequence[FlexibleCase]) -> list[FlexibleOutcome]:
    """Cases that differ only in N, the simulation and a lattice's r0 share a backward pass."""
    groups: dict[object, list[int]] = {}
    for index, case in enumerate(cases):
        rates = case.rates
        if isinstance(rates, Lattice):  # a one-factor model's grid moves with r0
            rates = replace(rates, r0=rates.lowest)
        key = rates, replace(case.mortgage, options=0), case.fees, case.study
        groups.setdefault(key, []).append(index)
    outcomes: dict[int, FlexibleOutcome] = {}
    for members in groups.values():
        policy = optimise(max((cases[i] for i in members), key=lambda c: c.mortgage.options))
        outcomes |= {index: _outcome(cases[index], policy) for index in members}
    return [outcomes[index] for index in range(len(cases))]


def optimise(case: FlexibleCase) -> Policy:
    if isinstance(case.rates, Lattice):
        return lattice_policy.optimise(case)
    return grid_policy.optimise(case)


def _outcome(case: FlexibleCase, policy: Policy) -> FlexibleOutcome:
    plain = policy.cost(case, 0)
    cost = min(policy.cost(case, case.mortgage.options), plain)  # a grid's weights can be negative
    whole = np.ones((case.mortgage.periods, len(policy.contracts)))
    chances, _ = policy.carry(case, whole, whole)
    shares, sampled_cost = sample(case, policy.exercise, cost)
    premium = fair_premium(case, policy)
    outcome = FlexibleOutcome(
        expected_cost=cost,
        cost_without_options=plain,
        option_value=plain - cost,
        premium=premium,
        refinance_distribution=chances.clip(0, 1),
        sampled_distribution=shares,
        sampled_cost=sampled_cost,
        threshold=policy.threshold(case),
        no_solution=NO_PREMIUM if isnan(premium) else "",
    )
    if isinstance(policy, grid_policy.GridPolicy):
        warnings = (UNRESOLVED,) * (not policy.grid.resolved) + (AT_ODDS,) * _at_odds(case, outcome)
        outcome = replace(outcome, warnings=warnings)
    return outcome if outcome.no_solution else replace(outcome, answer=_answer(case, outcome))


def _at_odds(case: FlexibleCase, outcome: FlexibleOutcome) -> bool:
    """Five standard errors apart, and by enough to matter. They say nothing of a few paths."""
    paths, (cost, stderr) = case.simulation.paths, outcome.sampled_cost
    exact = outcome.refinance_distribution.cumsum(1).clip(max=1)
    gap = abs(outcome.sampled_distribution.value.cumsum(1) - exact)
    return bool(
        abs(cost - outcome.expected_cost) > 5 * stderr + (1e-4 + 2 / paths) * abs(cost)
        or (gap > 5 * np.sqrt(exact * (1 - exact) / paths) + 0.01 + 10 / paths).any()
    )


def _answer(case: FlexibleCase, outcome: FlexibleOutcome) -> str:
    loan, count = case.mortgage, case.mortgage.options
    cost = f"{outcome.expected_cost:.1%} of the principal"
    cost += " in present value" if case.study.discount_rate else ""
    if not count:
        return f"With no option to refinance, the borrower pays {cost}."
    advice = ""
    if loan.payments_per_year in case.periods and not isnan(
        rate := outcome.threshold[-1, loan.payments_per_year]
    ):
        advice = (
            " One year in, a borrower who has not yet refinanced should do so if the market "
            f"rate is under {rate:z.2%}."
        )
    return (
        f"With {count} option{'s' * (count != 1)} to refinance, the borrower can expect to pay "
        f"{cost}, against {outcome.cost_without_options:.1%} with none.{advice} The lender "
        f"breaks even at a premium of {1e4 * outcome.premium:z.1f} bp on the rate."
    )


def fair_premium(case: FlexibleCase, policy: Policy) -> float:
    """By the secant method: the profit rises with the premium, and is nearly linear in it."""
    loan, penalty = case.mortgage, float(case.fees.penalty)
    discounts = loan.discount(case.rates.r0) ** np.arange(loan.periods + 1.0)

    @cache
    def receipts(premium: float) -> tuple[Array, Array]:
        return policy.carry(case, *loan.flows(policy.contracts + premium))

    def profit(premium: float) -> float:
        used, paid = receipts(premium)
        return float(penalty * used.sum(0) @ discounts[:-1] + paid @ discounts[1:]) - 1

    # A loan that stays at r0 is worth par.
    return secant(profit, 0.0, 0.001, *PREMIUMS) if receipts(0.0)[0].any() else 0.0
