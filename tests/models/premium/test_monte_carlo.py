"""The engine against a twin that walks every path month by month, and at its edges."""

from dataclasses import asdict, replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import norm

from models.borrower import Behaviour
from models.contract import Fees, Mortgage
from models.contract.schedule import SERIES_ERROR
from models.engines.deal import profits
from models.engines.fair import ALWAYS_A_LOSS, JUMPS, NO_PENALTY_ENOUGH, NO_PENALTY_NEEDED
from models.engines.optimal import differential_of, optimal_threshold
from models.engines.tails import PROBABILITIES
from models.numerics.roots import first_zero
from models.numerics.shocks import ATTENTION_STREAM, BORROWER_STREAM, normals
from models.parameters import InputError
from models.premium import band
from models.premium.band import trial_of
from models.premium.block import Paths
from models.premium.case import Engine, PremiumCase
from models.premium.decisions import Borrowers, Rule, decide
from models.premium.margins import Conditions
from models.premium.monte_carlo import PRECISION, price, simulate, summarise
from models.premium.outcome import fee_moves_decisions
from models.premium.records import joined
from models.premium.sample import under_cap
from models.premium.sampling import simulated
from models.rates.one_factor import CIR, Hybrid, RandomWalk, Vasicek
from models.rates.paths import rate_paths
from tests.draws import uniforms

PATHS = 1000
SINGLE = 2e-7  # what rates and profits in single precision leave, as a share of the principal


def cell(rates=None, mortgage=None, fees=None, seed=1, **behaviour):
    behaviour = Behaviour(**{"differential": 0.005, **behaviour})
    groups = rates or Hybrid(), mortgage or Mortgage(), behaviour, fees or Fees()
    return PremiumCase(*groups, Engine(PATHS, seed))


def pay(case, k, owed, rate):
    """Payment k on a balance, with turnover, and the balance after it."""
    loan, who, left = case.mortgage, case.behaviour, case.mortgage.months - k + 1
    if k == loan.fixed_months:
        share = 1.0
    elif loan.type == "annuity":
        monthly = np.where(rate == 0, 1e-30, rate / 12)
        share = monthly / np.expm1(left * np.log1p(monthly))
    else:
        share = (loan.type == "linear") / left
    cpr = who.turnover + who.psa / 100 * 0.002 * min(k, 30)
    after = owed * (1 - share) * (1 - cpr) ** (1 / 12)
    return owed * rate / 12 + owed - after, after


def worth(case, e, rate):
    """The value after payment e of the receipts on a balance of 1."""
    owed, value = 1.0, 0.0
    for k in range(e + 1, case.mortgage.fixed_months + 1):
        payment, owed = pay(case, k, owed, rate)
        value = value + payment / (1 + case.rates.r0 / 12) ** (k - e)
    return value


def twin(case, premium):
    """Each path's profit and month of execution (T for never), from its cash flows."""
    loan, who, fees, r0 = case.mortgage, case.behaviour, case.fees, case.rates.r0
    months, lag, v = loan.fixed_months, who.lag_months, 1 / (1 + r0 / 12)
    seed, due = case.simulation.seed, 1 - fees.free_share
    market = rate_paths(case.rates, seed, 0, PATHS, months)
    available = market - loan.term_discount()[:, None]
    extra = who.bias + who.spread * normals(seed, BORROWER_STREAM, 0, PATHS, 1)[0].astype(float)
    allowed = uniforms(seed, ATTENTION_STREAM, 0, PATHS, months + 1) < who.attention
    allowed &= (market > (loan.floor or -np.inf)) & (market < (loan.barrier or np.inf))
    allowed &= available < r0 + (min(premium, 0) if who.rule == "flat" else premium)
    allowed &= normals(seed, BORROWER_STREAM, 0, PATHS, 2)[1] >= norm.ppf(who.inert)
    plan, staying = [1.0], replace(case, behaviour=Behaviour())
    for k in range(1, months):
        plan.append(pay(staying, k, plan[-1], r0)[1])

    execution, new_rate, loss = np.full(PATHS, months), np.zeros(PATHS), np.zeros(PATHS)
    for d in range(loan.lockout_months + 1, months - lag):
        if d % loan.window_months:
            continue
        e, waiting = d + lag, (execution == months) & allowed[d]
        new_rate[waiting] = available[d, waiting] + premium * (fees.reinvest == "with_premium")
        if fees.compensation:
            values = worth(case, e, np.append(r0 + premium, new_rate[waiting]))
            loss[waiting] = np.maximum(values[0] - values[1:], 0)
        if who.rule == "optimal":
            threshold = optimal_threshold(replace(case, fees=replace(fees, premium=0.0)))[d]
        else:
            at, fall = e, who.differential * np.sqrt(1 - (d / months) ** 2)
            at, fall = (0, 0) if who.rule == "flat" else (at, fall)
            duration = np.dot(plan[at:], v ** np.arange(1, months - at + 1)) / plan[at] / 12
            fee = due * (fees.penalty + fees.fixed_penalty / plan[at] + fees.compensation * loss)
            fee += (fees.cost + fees.fixed_cost / plan[at]) / (1 - who.tax_rate)
            threshold = r0 - fall - fee / duration
        execution[waiting & (available[d] < threshold - extra)] = e

    owed, rate, value = np.ones(PATHS), np.full(PATHS, r0 + premium), fees.upfront
    left = 1.0  # the share of borrowers whom turnover has not taken, and who owe a fixed penalty
    for k in range(1, months + 1):
        payment, owed = pay(case, k, owed, rate)
        left *= (1 - who.turnover - who.psa / 100 * 0.002 * min(k, 30)) ** (1 / 12)
        fee = due * ((fees.penalty + fees.compensation * loss) * owed + fees.fixed_penalty * left)
        value = value + v**k * (payment + fee * (execution == k) * (k < months))
        rate = np.where(execution == k, new_rate, rate)
    return value - 1, execution


def twin_at(case, fee):
    """The twin, with `fee` for the fair one."""
    case = case.with_fee(fee)
    return twin(case, case.fees.premium)


def random_design(seed):
    """Each term is on in about half of the cells. Every type meets every unknown."""
    pick, case = np.random.default_rng([1, seed]), random_cell(seed)

    def some(**ranges):
        drawn = {key: type(low)(pick.uniform(low, high)) for key, (low, high) in ranges.items()}
        return {key: value for key, value in drawn.items() if pick.random() < 0.5}

    r0, fixed = case.rates.r0, int(pick.integers(3, 7))
    loan = some(lockout_months=(1, 20), window_months=(2, 7), floor=(r0 - 0.02, r0 - 0.01))
    loan |= some(barrier=(r0 - 0.004, r0 + 0.005))
    fees = some(penalty=(0.0, 0.004), cost=(0.0, 0.003), fixed_cost=(0.0, 0.002))
    fees |= some(fixed_penalty=(0.0, 0.002), upfront=(-0.001, 0.001), free_share=(0.0, 0.5))
    fees |= {"premium": 0.0002, "compensation": pick.uniform(0.2, 0.9) * (seed // 12 % 3 > 0)}
    fees |= [{}, {"premium": "fair"}, {"upfront": "fair"}, {"penalty": "fair"}][seed // 3 % 4]
    fees["reinvest"] = ["with_premium", "without_premium"][pick.random() < 0.3]
    who = some(attention=(0.1, 0.9), tax_rate=(0.1, 0.5))
    who |= some(turnover=(0.01, 0.2)) or some(psa=(50.0, 400.0))
    who |= {"bias": pick.uniform(-0.004, 0.002), "differential": pick.uniform(0, 0.004)}
    who["rule"] = ["ellipse", "optimal"][pick.random() < 0.2]
    return replace(
        case,
        mortgage=replace(case.mortgage, years=fixed + 10 * (seed % 2), fixed_years=fixed, **loan),
        fees=Fees(**fees),
        behaviour=replace(case.behaviour, spread=case.behaviour.spread / 4, **who),
    )


def observed(case, rule):
    return replace(case, behaviour=replace(case.behaviour, rule=rule, inert=0.3))


def random_cell(seed):
    pick = np.random.default_rng(seed)
    model = [Hybrid(), Vasicek(r0=-0.005, theta=0, sigma=0.02), CIR(sigma=0.2), RandomWalk(r0=0)]
    years = int(pick.integers(2, 20))
    kind = ["linear", "annuity", "interest_only"][seed % 3]
    return cell(
        model[seed % 4],
        Mortgage(kind, years, int(pick.integers(1, years + 1)), discount_rule="linear"),
        Fees(["fair", 0.002][seed % 5 == 0], *pick.uniform(0, 0.02, 2)),
        seed,
        bias=pick.uniform(-0.015, 0.005),
        spread=pick.uniform(0, 0.01),
        lag_months=int(pick.integers(0, 4)),
    )


CELLS = [
    cell(),
    cell(bias=-0.012),
    cell(mortgage=Mortgage("annuity"), spread=0.01),
    cell(mortgage=Mortgage("linear"), fees=Fees(reinvest="without_premium"), spread=0.005),
    cell(Hybrid(theta=0.059), fees=Fees(penalty=0.05), bias=-0.02),
    cell(fees=Fees(-0.004), lag_months=0),
    cell(RandomWalk(sigma=0.1), Mortgage("annuity", 60), Fees(0.03), spread=0.1),
    *map(random_cell, range(12)),
]
DESIGNS = [random_design(seed) for seed in range(36)]
DESIGNS += [observed(case, "flat") for case in DESIGNS[::2]] + [observed(CELLS[1], "optimal")]


@pytest.mark.parametrize("case", CELLS + DESIGNS)
def test_results_equal_those_of_the_cash_flows(case):
    outcome = price(case)
    fee = getattr(outcome, case.fees.unknown or "premium").value
    if outcome.no_solution == NO_PENALTY_NEEDED:
        assert twin_at(case, 0.0)[0].mean() > 0
        return
    if outcome.no_solution == NO_PENALTY_ENOUGH:
        assert all(twin_at(case, penalty)[0].mean() < 0 for penalty in (0.0, 0.02, 0.25))
        return
    profit, execution = twin_at(case, fee)
    done, worst = execution < case.mortgage.fixed_months, np.sort(profit)[: PATHS // 20]
    quantiles = np.quantile(profit, np.array(PROBABILITIES) - 1e-12, method="inverted_cdf")
    by_year = [np.mean(done & (np.ceil(execution / 12) == year)) for year in case.years]
    assert outcome.expected_profit.value == pytest.approx(profit.mean(), abs=SINGLE)
    assert outcome.expected_profit.stderr == pytest.approx(profit.std(ddof=1) / PATHS**0.5, 1e-5)
    assert outcome.expected_shortfall.value == pytest.approx(-worst.mean(), abs=SINGLE)
    assert outcome.value_at_risk.value == pytest.approx(-worst[-1], abs=SINGLE)
    assert outcome.profit_quantile == pytest.approx(quantiles, abs=SINGLE)
    assert outcome.refinance_probability.value == pytest.approx(done.mean())
    assert outcome.refinance_time.value == pytest.approx(execution.mean() / 12)
    assert outcome.refinance_distribution.value == pytest.approx(by_year)
    if case.fees.unknown:
        near = 1e-7 if case in CELLS else PRECISION
        below, above = (twin_at(case, fee + step)[0].mean() for step in (-near, near))
        assert below < 0 < above


def test_a_penalty_on_eager_borrowers_makes_the_premium_negative():
    assert price(CELLS[4]).premium.value < -1e-4


def test_a_cell_depends_neither_on_its_company_nor_on_the_cuts():
    cuts = [0, 1, 1, 193, 700, PATHS]
    cases = [*CELLS, *DESIGNS, CELLS[0]]
    together = summarise(cases, [simulate(cases, a, b) for a, b in pairwise(cuts)])
    for case, outcome in zip(cases, together, strict=True):
        np.testing.assert_equal(asdict(outcome), asdict(price(case)))


def test_batches_within_a_part_leave_no_trace(monkeypatch):
    case = replace(CELLS[2], simulation=Engine(10_000))
    whole = price(case)
    monkeypatch.setattr("models.premium.decisions.BATCH", 1)
    np.testing.assert_equal(asdict(price(case)), asdict(whole))


MOVING = [case for case in DESIGNS if fee_moves_decisions(case)]


@pytest.mark.parametrize("case", MOVING)
def test_a_trial_within_a_band_finds_what_a_simulation_does(case):
    case = replace(case, simulation=Engine(5000, case.simulation.seed))
    record = joined([simulate([case], a, b).cells[0] for a, b in [(0, 1700), (1700, 5000)]])
    low, high = record.band[:2] if record.band else (0.0, 0.0)
    for fee in low, (2 * low + high) / 3, high, min(high + 0.01, 0.2):
        found, direct = trial_of(case, record, case.with_fee(fee)), simulated(case.with_fee(fee))
        assert np.array_equal(found.share, direct.share)
        assert found.mean == pytest.approx(direct.mean, abs=SERIES_ERROR)


@pytest.mark.parametrize(
    "case",
    [
        cell(fees=Fees(0.0005, penalty="fair"), differential="calibrate", spread=0.003),
        cell(Hybrid(theta=0), fees=Fees(0.0005, penalty="fair")),  # none is enough
        cell(fees=Fees(0.01, penalty="fair")),  # none is needed
        cell(mortgage=Mortgage("annuity"), fees=Fees(compensation=0.5), spread=0.005),
        cell(fees=Fees(compensation=0.5, reinvest="without_premium"), attention=0.5),
    ],
)
def test_a_band_gives_the_same_fee_without_simulating_all_paths_again(case, monkeypatch):
    case, sizes = replace(case, simulation=Engine(8000)), []
    monkeypatch.setattr(
        band, "simulated", lambda trial: sizes.append(trial.simulation.paths) or simulated(trial)
    )
    found = price(case)
    assert max(sizes) < 8000
    monkeypatch.setattr(band, "MOST_IN_ALL", -1)
    direct = price(case)
    assert max(sizes) == 8000
    assert found.no_solution == direct.no_solution
    fee, expected = (getattr(outcome, case.fees.unknown) for outcome in (found, direct))
    # Each path that changes its month makes a step in the profit, and so perhaps another zero.
    assert fee == pytest.approx(expected, abs=np.nan_to_num(expected.stderr) / 10, nan_ok=True)


@pytest.mark.parametrize("seed", range(25, 31))
def test_a_fair_penalty_comes_with_its_own_differential_or_not_at_all(seed):
    groups = Mortgage("annuity", 10), Behaviour(spread=0.001), Fees(0.0, penalty="fair")
    case = PremiumCase(Hybrid(), *groups, Engine(2000, seed))
    outcome = price(case)
    own = outcome.no_solution or differential_of(case.with_fee(outcome.penalty.value))
    assert own in (NO_PENALTY_ENOUGH, pytest.approx(outcome.differential, abs=1.5e-4))


def test_paths_that_are_dropped_early_change_nothing():
    lingering = cell(bias=0.2)  # it never refinances, so that every path is drawn to its end
    for case in cell(), cell(spread=0.01, attention=0.3), cell(mortgage=Mortgage(floor=0.02)):
        alone, together = (
            summarise(some, [simulate(some, 0, PATHS)])[0] for some in ([case], [case, lingering])
        )
        np.testing.assert_equal(asdict(alone), asdict(together))


def test_parts_that_miss_or_swap_paths_are_refused():
    first, second = simulate([cell()], 0, 400), simulate([cell()], 400, PATHS)
    for parts in [first], [second, first], []:
        with pytest.raises(InputError, match=r"must cover simulation\.paths=1000"):
            summarise([cell()], parts)


@pytest.mark.parametrize("months", [1, 15, 16, 17, 100])
@pytest.mark.parametrize("cap", [-0.002, 0.0, 0.003])
def test_any_rule_over_the_months_gives_the_first_month_that_passes(months, cap):
    pick, model = np.random.default_rng(months), RandomWalk(sigma=0.01)
    rows = pick.normal([[0], [0], [-0.01], [0.01]], 0.003, (4, months + 1))
    rule = Rule(*rows.astype(np.float32))
    rule.threshold[(pick.random(months + 1) < 0.3) | (np.arange(months + 1) == 0)] = -np.inf
    traits = np.float32([[-0.004], [0], [-np.inf], [-0.002]])
    borrower = Borrowers(*np.array([[0], [0], [months]]), *traits)
    paths = Paths(model.step(months), 0.03, 1, 0, PATHS)
    [([settled], [candidates], _)] = decide(paths, [Conditions(rule)], borrower)

    a = (rate_paths(model, 1, 0, PATHS, months) - 0.03).T - rule.discount
    passes = (rule.floor < a) & (a < rule.ceiling) & (a < rule.threshold + 0.004) & (a < cap)
    passes[:, months] = True
    capped, _ = under_cap(candidates, -0.002, cap)
    found = [*np.repeat(range(months), np.diff(settled.edges)), *capped]
    assert sorted([*found, *[months] * (PATHS - len(found))]) == sorted(passes.argmax(axis=1))


@pytest.mark.parametrize(
    "case", [cell(mortgage=Mortgage("annuity", 1 / 12)), cell(lag_months=400), cell(bias=0.2)]
)
def test_an_option_that_is_never_used_is_free(case):
    outcome = price(case)
    assert outcome.premium == outcome.expected_shortfall == outcome.refinance_probability == (0, 0)
    assert outcome.refinance_time == (case.mortgage.years, 0)


def test_without_volatility_every_path_is_the_same():
    case = cell(Hybrid(theta=0.01, sigma=0), Mortgage("annuity"))
    outcome = price(case)
    assert twin(case, outcome.premium.value)[0] == pytest.approx(0, abs=SINGLE)
    assert outcome.premium.value > 0.003
    assert outcome.premium.stderr == outcome.refinance_time.stderr == 0


@pytest.mark.parametrize("rate", [-0.01, 0, 0.013, 0.03, 0.07])
def test_a_rate_that_sits_on_the_threshold_is_not_under_it(rate):
    flat = Vasicek(r0=rate, theta=rate, sigma=0)
    case = cell(flat, Mortgage(discount_rule="none"), Fees(0.001), differential=0)
    assert price(case).refinance_probability == (0, 0)


def test_threshold_is_the_capped_market_rate():
    plain = price(cell(bias=0.001)).threshold
    assert plain[179] == pytest.approx(0.03 - 0.005 * np.sqrt(0.75) - 0.001 + 0.006)
    assert np.isnan(plain).nonzero()[0].tolist() == [358, 359]
    assert price(cell(fees=Fees(0.002), bias=-0.02)).threshold[0] == pytest.approx(0.0325)


def test_a_loss_at_every_premium_is_no_solution_and_keeps_the_rest():
    case = cell(Hybrid(theta=-0.05, kappa=2), fees=Fees(reinvest="without_premium"), bias=0.001)
    outcome = price(case)
    assert outcome.no_solution == ALWAYS_A_LOSS
    assert np.isnan([*outcome.premium, *outcome.value_at_risk, *outcome.profit_quantile]).all()
    assert outcome.refinance_time.value == pytest.approx(twin(case, 0.2)[1].mean() / 12)
    assert np.isfinite(outcome.threshold[:358]).all()


def test_a_profit_that_jumps_over_zero_is_no_solution():
    # The rate stays 4 bp under r0: the borrower pays the penalty at once, or never.
    rates = Hybrid(theta=0.0296, kappa=12, sigma=0)
    case = cell(rates, Mortgage(discount_rule="none"), Fees(penalty=0.05), bias=-0.02)
    outcome = price(case)
    assert twin(case, -4.01e-4)[0].mean() < -0.005 < 0.005 < twin(case, -3.99e-4)[0].mean()
    assert outcome.no_solution == JUMPS
    assert np.isnan([outcome.premium.value, outcome.refinance_time.value]).all()


def test_the_search_climbs_through_a_fall_to_the_first_zero():
    def profit(p):
        return np.interp(
            p, [0, 0.002, 0.01, 0.05, 0.15, 0.2], [-0.02, -0.01, -0.03, 0.01, 0.01, -1]
        )

    assert first_zero(profit, 0.0, 20.0, 0.2, 1e-8) == pytest.approx(0.04, abs=1e-7)


def test_six_month_example_of_the_thesis():
    case = cell(Hybrid(r0=0.031), Mortgage(years=0.5))
    value = 100_000 * (1 + profits(case, 0.005, np.array([0.022 - 0.031]))[1, 0])
    assert value == pytest.approx(99_951.22, abs=0.005)
