"""The two engines share the contract's arithmetic, and nothing of how they average it."""

from dataclasses import replace

import numpy as np
import pytest

from models.borrower import Behaviour
from models.contract import Fees, Mortgage
from models.engines.tails import PROBABILITIES
from models.premium.case import Engine, PremiumCase
from models.premium.pricing import price
from models.rates.one_factor import CIR, HullWhite, Hybrid, RandomWalk, Vasicek
from models.simulation import Risk

PATHS = 40_000
GIVEN_FEE = 0.002


def drawn(seed):
    """A cell in which each key leaves its default now and then."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(random.uniform(low, high))

    def one_of(*options):
        return options[random.integers(len(options))]

    def some(**keys):
        return {key: value for key, value in keys.items() if random.random() < 0.25}

    r0, theta, kappa = between(-0.005, 0.06), between(0, 0.05), one_of(0, *[between(0, 0.5)] * 4)
    noise = one_of(0, between(0, 0.2), *[between(0.3, 2.5)] * 8)
    curve = ((1, r0), (10, (r0 + theta) / 2), (30, theta))
    rates = one_of(
        Hybrid(r0, theta, kappa, 0.022 * noise, between(0, 0.04)),
        Vasicek(r0, theta, kappa, 0.004 * noise),
        CIR(abs(r0), theta, kappa, 0.04 * noise),
        RandomWalk(r0, 0.004 * noise),
        HullWhite(curve=curve, kappa=kappa, sigma=0.004 * noise),
    )
    years = one_of(3, 8, 12, 20, 30)
    mortgage = Mortgage(
        one_of("linear", "annuity", "interest_only"),
        years,
        **some(
            fixed_years=one_of(1, years // 2),
            term_discounts=((0, 0.004), (10, 0.002), (30, -0.001)),
            discount_rule=one_of("linear", "none"),
            lockout_months=one_of(6, 24, 60),
            window_months=one_of(3, 12, 60),
            floor=rates.r0 - between(0.008, 0.03),
            barrier=rates.r0 + between(-0.007, 0.005),
        ),
    )
    behaviour = Behaviour(
        rule=one_of("ellipse", "ellipse", "optimal"),
        differential=one_of("calibrate", between(0, 0.01)),
        spread=one_of(0, between(0, 0.01)),
        bias=one_of(0, between(-0.01, 0.01)),
        **some(lag_months=one_of(0, 3), tax_rate=between(0, 0.5), attention=between(0.02, 1)),
        **one_of({}, {}, {"turnover": between(0, 0.15)}, {"psa": between(50, 300)}),
    )
    given = some(
        penalty=between(0, 0.02),
        cost=between(0, 0.02),
        reinvest="without_premium",
        upfront=between(-0.005, 0.01),
        fixed_penalty=between(0, 0.005),
        fixed_cost=between(0, 0.005),
        compensation=one_of(1, between(0, 1), between(0, 1)),
        free_share=between(0, 0.3),
    )
    unknown = one_of(*[{"premium": "fair"}] * 3, {"upfront": "fair"}, {"penalty": "fair"}, {})
    fees = Fees(**{"premium": between(0, 0.003), **given, **unknown})
    risk = Risk(**some(confidence=between(0.8, 0.99)))
    return PremiumCase(rates, mortgage, behaviour, fees, Engine(PATHS, seed), risk)


def on_grid(case):
    return price(replace(case, simulation=Engine(engine="grid")))


def disagreements(case, other=None):
    """Each result that differs by more than four standard errors and the grid's own error."""
    sampled, exact = price(case), on_grid(other or case)
    if sampled.no_solution != exact.no_solution:
        return {"no_solution": (sampled.no_solution, exact.no_solution)}
    if exact.no_solution:  # which leaves no numbers, so compare those at a given fee
        return disagreements(case.with_fee(GIVEN_FEE))
    # A standard error says nothing of an event too rare for the sample, such as 10 paths in all.
    paths, alpha = case.simulation.paths, 1 - case.study.confidence
    rare = 10 / paths
    money = 2e-6 + exact.expected_profit_error + rare * 0.05
    slack = {
        "premium": money / 3,
        "penalty": 10 * money,
        "upfront": money,
        "expected_profit": money,
        "expected_shortfall": exact.expected_shortfall_error + money / alpha,
        "value_at_risk": exact.expected_shortfall_error + money / alpha,
        "refinance_probability": rare,
        "refinance_time": rare * len(case.years),
        "refinance_distribution": rare,
    }
    found = {}
    for name, allowed in slack.items():
        (value, stderr), truth = getattr(sampled, name), getattr(exact, name).value
        if not np.all(np.abs(value - truth) <= 4 * stderr + allowed):
            worst = np.argmax(np.abs(value - truth) - 4 * stderr)
            found[name] = [float(np.ravel(x)[worst]) for x in (value, truth, stderr)]
    # A sampled quantile lies between the true ones of the probabilities on either side, which are
    # more than four standard errors away. A solved fee shifts them all.
    shift = 2 * money + (8 * sampled.expected_profit.stderr if case.fees.unknown else 0)
    middle, true = sampled.profit_quantile[1:-1], exact.profit_quantile
    outside = np.maximum(true[:-2] - middle, middle - true[2:])
    if not outside.max() <= shift + exact.expected_shortfall_error:
        found["profit_quantile"] = [PROBABILITIES[outside.argmax() + 1], float(outside.max())]
    return found


def observed(seed):
    """Such a cell with inert borrowers, under the flat rule three times in four."""
    case, random = drawn(seed), np.random.default_rng([seed, 1])
    rule = "flat" if seed % 4 else case.behaviour.rule
    traits = {"inert": random.uniform(0, 0.6), "attention": random.choice([0.035, 0.3, 1])}
    return replace(case, behaviour=replace(case.behaviour, rule=rule, **traits))


def with_refinancing(seed, drawn=drawn):
    """The first cell from this seed on in which the option is used, as the grid alone judges."""
    for attempt in range(20):
        case = drawn(seed + 1000 * attempt)
        exact = on_grid(case)
        exact = on_grid(case.with_fee(GIVEN_FEE)) if exact.no_solution else exact
        if exact.refinance_probability.value > 0.05:
            return case
    pytest.fail("No cell with refinancing was drawn.")


@pytest.mark.parametrize("seed", range(30))
def test_engines_agree_within_four_standard_errors(seed):
    assert disagreements(with_refinancing(seed)) == {}


@pytest.mark.parametrize("seed", range(200, 216))
def test_engines_agree_on_the_observed_borrower(seed):
    assert disagreements(with_refinancing(seed, observed)) == {}


def test_the_comparison_sees_a_small_difference():
    case = PremiumCase(behaviour=Behaviour(differential=0.006), simulation=Engine(PATHS))
    assert disagreements(case) == {}
    found = disagreements(case, replace(case, rates=Hybrid(theta=0.0405)))
    assert {"premium", "refinance_time"} <= set(found)


@pytest.mark.parametrize(
    ("rates", "loan"),
    [
        (Vasicek(0.016, 0.005, 0.2, 0.0067), Mortgage(floor=0, discount_rule="none")),
        (CIR(0.007, 0.016, 0.004, 0.055), Mortgage("annuity")),
    ],
)
def test_engines_agree_where_the_spread_sets_the_month_in_which_a_floor_is_cleared(rates, loan):
    who = Behaviour(differential=0.005, bias=0.007, spread=0.005)
    case = PremiumCase(rates, loan, who, Fees(0.001), Engine(200_000))
    assert disagreements(case) == {}
    assert not on_grid(case).warnings


@pytest.mark.parametrize("seed", range(100, 125))
def test_no_ellipse_needs_a_higher_premium_than_the_optimal_rule(seed):
    """Without third-party costs, the borrower's gain is the lender's loss. The rule is optimal at
    p = 0, and the premium adds the same to every path, or nearly so for an annuity."""
    case = drawn(seed)
    fees = replace(case.fees, premium=0, penalty=seed % 2 * 0.01, upfront=0, cost=0, fixed_cost=0)
    fees = replace(fees, premium="fair", reinvest="with_premium")
    who = replace(case.behaviour, bias=0, spread=0, rule="optimal")
    case = replace(case, fees=fees, behaviour=who)
    best = on_grid(case)
    for differential in ("calibrate", 0, 0.003, 0.01):
        ellipse = replace(who, rule="ellipse", differential=differential)
        other = on_grid(replace(case, behaviour=ellipse))
        assert other.premium.value <= best.premium.value + best.premium_error + other.premium_error
