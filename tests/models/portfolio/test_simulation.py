"""The ladder against a plain simulation, path by path, and the sums that must hold in any book."""

import pickle
from dataclasses import fields, replace

import numpy as np
import pytest

from benchmarks.portfolio import paths_of, random_case, simulated_values
from models.borrower import Behaviour
from models.contract import Fees
from models.contract.tape import Loans
from models.engines import market_value
from models.engines.forward import survival
from models.engines.ladder import chain_of, survivals
from models.portfolio.case import NEW_ANNUITY, PortfolioCase, Risk
from models.portfolio.solver import items, solve, summarise, value_part
from models.rates.grid import grid_of
from models.rates.history import History
from models.rates.one_factor import HullWhite, Vasicek
from models.rates.zero_curve import read_curve

PATHS, TODAY = 20_000, np.datetime64("2024-09")
MONTHS = TODAY - np.arange(80)[::-1]
# Terms of the loan, of the fees, and of the borrower.
DESIGNS = {
    "plain": ({}, {}, {}),
    "fees": ({}, {"penalty": 0.02, "cost": 0.01, "free_share": 0.2}, {"tax_rate": 0.3}),
    "fixed fees": ({}, {"fixed_penalty": 0.01, "fixed_cost": 0.005}, {"psa": 0, "turnover": 0.1}),
    "steps": ({}, {"penalty_steps": (0.05, 0.03, 0.03, 0.01, 0.02)}, {}),
    "lockout": ({"lockout_months": 48, "window_months": 3}, {}, {"attention": 0.5}),
    "limits": ({"floor": 0.035, "barrier": 0.048}, {}, {"attention": 0.3}),
    "canada": ({"compounding": "semiannual", "delay_days": 75, "index_years": 5}, {}, {}),
    "alike": ({}, {}, {"spread": 0.0, "attention": 0.3}),
    "watchful": ({}, {}, {"attention": 1.0, "spread": 0.01, "inert": 0.0, "bias": 0.015}),
}


def drawn(seed, design="plain", count=4, sigma=None):
    random, (terms, fees, traits) = np.random.default_rng(seed), DESIGNS[design]
    left = random.integers(60, 300, count)
    book = Loans(
        tuple(f"L{i}" for i in range(count)),
        random.uniform(1e4, 5e5, count),
        random.uniform(0.045, 0.07, count),
        random.choice(["annuity", "linear", "interest_only"], count),
        left,
        np.minimum(left, random.integers(30, 130, count)),
        random.integers(0, 60, count) * (np.arange(count) > 0.0) * 1.0,
        TODAY,
    )
    zeros = random.uniform(0.02, 0.04) + random.uniform(-0.006, 0.003, 5).cumsum()
    curve = tuple(zip((1, 3, 7, 15, 30), zeros.tolist(), strict=True))
    kappa, drawn_sigma = random.uniform([0, 0.005], [0.15, 0.015]).tolist()
    names = "attention", "bias", "spread", "inert", "psa", "seasonality"
    numbers = random.uniform([0.02, 0, 0.001, 0, 50, 0], [0.2, 0.01, 0.008, 0.4, 250, 0.5])
    return PortfolioCase(
        book,
        HullWhite(curve, kappa, drawn_sigma if sigma is None else sigma),
        replace(NEW_ANNUITY, offer=0.047, **terms),
        Behaviour("flat", **dict(zip(names, numbers.tolist(), strict=True)) | traits),
        Fees(**fees),
        Risk(spread=random.uniform(0, 0.02), hedge="swaps_and_swaptions"),
        History(MONTHS.astype("M8[D]"), 0.055 + 0.008 * np.sin(np.arange(80) / 9 + seed)),
    )


def bond(model, t, years, rate):
    """Hull and White's zero bond at the time t, by the textbook."""
    kappa, (integral, forward) = model.kappa, read_curve(model.curve, np.array([t, t + years]))
    weight = (1 - np.exp(-kappa * years)) / kappa
    bend = model.sigma**2 / (4 * kappa) * (1 - np.exp(-2 * kappa * t)) * weight**2
    return np.exp(integral[0] - integral[1] + weight * (forward[0] - rate) - bend)


def market(case, random):
    """The offers and the discount factors of the months 0..T, over paths."""
    model, terms, months = case.rates, case.mortgage, len(case.months)
    step, (offset, weight) = model.step(months), model.discount(months)
    rate, factor, offers, factors = np.full(PATHS, model.r0), 1.0, [], []
    for month in range(months + 1):
        offers.append(-np.log(bond(model, month / 12, terms.index_years, rate)) / terms.index_years)
        late = bond(model, month / 12, terms.delay_days / 360, rate)
        spread = np.exp(-case.study.spread * (month / 12 + terms.delay_days / 360))
        factors.append(factor * late * spread)
        if month < months:
            shock = np.sqrt(step.variance) * random.standard_normal(PATHS)
            following = step.drift[month] + step.decay * rate + shock
            factor, rate = factor * np.exp(-offset[month] - weight * (rate + following)), following
    return terms.offer + (np.array(offers) - offers[0]), factors


def simulate(case, row, offers, factors, random):
    """For one loan per unit of balance: each path's weight, value, value with no option, and
    prepayments. A path has one borrower, and follows the chance that they still have the loan."""
    book, who, terms, fees = case.book, case.behaviour, case.mortgage, case.fees
    rate, age, last = book.rate[row], int(book.age[row]), book.fixed_months_left[row]
    monthly = (1 + rate / 2) ** (1 / 6) - 1 if terms.compounding == "semiannual" else rate / 12
    owed = [1.0]
    for left in range(book.months_left[row], book.months_left[row] - last, -1):
        level = monthly / (1 - (1 + monthly) ** -left) - monthly
        repaid = {"annuity": level, "linear": 1 / left, "interest_only": 0}[book.kind[row]]
        owed.append(owed[-1] * (1 - repaid))
    owed[-1] = 0.0
    duration = sum(owed[k] / 12 / (1 + monthly) ** (k + 1) for k in range(last))
    x = who.bias + who.spread * random.standard_normal(PATHS)
    x[random.random(PATHS) < who.inert] = np.inf

    def penalty(payment):
        steps = [*fees.penalty_steps, *[fees.penalty] * 50]
        return (1 - fees.free_share) * steps[max(age + payment - 1, 0) // 12]

    def hurdle(payment):
        costs = (fees.cost + fees.fixed_cost) / (1 - who.tax_rate)
        return np.maximum(0, x + (penalty(payment) + fees.fixed_penalty + costs) / duration)

    weight = np.ones(PATHS)
    for seen in case.history.rates[::-1][1 : age + 1]:
        weight *= 1 - who.attention * (rate - seen > hurdle(0))
    alive, staying, value, free, prepaid = np.ones(PATHS), 1.0, 0.0, 0.0, 0.0
    for k in range(1, last + 1):
        offer, month = offers[k - 1], max(age + k - 1, 1)
        acts = (rate - offer > hurdle(k)) & ((terms.floor or -1) < offer)
        acts &= (offer < (terms.barrier or 1)) & (k < last)
        acts &= month > terms.lockout_months and month % terms.window_months == 0
        season = 1 + who.seasonality * np.cos(np.pi / 6 * (9 + k - who.peak_month))
        stays = (1 - (who.turnover + who.psa / 100 * 0.002 * min(age + k, 30)) * season) ** (1 / 12)
        due = staying * (owed[k - 1] * (1 + monthly) - stays * owed[k])
        leaves = alive * who.attention * acts
        payoff = staying * stays * (owed[k] * (1 + penalty(k)) + fees.fixed_penalty)
        value, free = value + factors[k] * (alive * due + leaves * payoff), free + factors[k] * due
        prepaid += staying * owed[k] * (alive * (1 - stays) + leaves * stays)
        alive, staying = alive - leaves, staying * stays
    return weight / weight.mean(), value, free, prepaid


@pytest.mark.parametrize(
    ("seed", "design", "sigma"),
    [
        *((seed, design, None) for seed, design in enumerate(DESIGNS)),
        *((seed, design, 0.0) for seed, design in enumerate(["plain", "steps", "limits"], 20)),
    ],
)
def test_a_plain_simulation_agrees_within_its_standard_error(seed, design, sigma):
    case, random = drawn(seed, design, sigma=sigma), np.random.default_rng(seed)
    found, paths = solve(case), market(case, random)
    expected = np.array([found.value, found.option_value, found.prepayment.sum()])
    estimate, noise = 0.0, 0.0
    for row, balance in enumerate(case.book.balance):
        weight, value, free, prepaid = simulate(case, row, *paths, random)
        figures = balance * np.array([value, free - value, prepaid])
        means = (weight * figures).mean(axis=1, keepdims=True)
        estimate, noise = estimate + means[:, 0], noise + weight * (figures - means)
    errors = noise.std(axis=1) / np.sqrt(PATHS)
    assert (abs(estimate - expected) < 4 * errors).all()  # 36 figures: a false alarm in 400
    assert errors[1] < 0.05 * abs(found.option_value)  # so the option shows


def test_the_benchmarks_peer_gives_the_same_values():
    """Its 2,048 paths leave a standard error of about 0.03% of the value."""
    case = replace(random_case(6), study=Risk(spread=0.01))
    found, values = solve(case), simulated_values(case, *paths_of(case, 0.01, 2048))
    assert values[0] == pytest.approx(found.value, rel=1e-3)
    assert values[4:10] - values[0] == pytest.approx(found.shock_change, abs=2e-3 * found.value)


@pytest.mark.parametrize(("seed", "design"), list(enumerate(DESIGNS, 100)))
def test_the_parts_of_a_book_sum_to_the_whole(seed, design):
    case = drawn(seed, design, count=12)
    found, book = solve(case), case.book
    for parts in found.present_value, found.loan_value, found.coupon_value:
        assert parts.sum() == pytest.approx(found.value, rel=1e-12)
    repaid = found.scheduled_principal + found.prepayment
    assert repaid.sum() == pytest.approx(book.balance.sum(), rel=1e-12)
    assert found.remaining_balance == pytest.approx(found.balance - repaid.cumsum(), abs=1e-6)
    assert found.loan_duration @ found.loan_value == pytest.approx(found.duration * found.value)
    assert found.hedged_shock_change[:2].sum() == pytest.approx(0, abs=1e-9 * found.value)
    assert (found.penalty_income.sum() > 0) == (design in ("fees", "fixed fees", "steps"))
    # Both are central differences, which part by the shift squared: 25 times less at a fifth of it.
    assert found.key_rate_duration.sum() == pytest.approx(found.duration, abs=0.06)
    fine = solve(replace(case, study=replace(case.study, shift=0.0005)))
    assert fine.key_rate_duration.sum() == pytest.approx(fine.duration, abs=0.06 / 25)


@pytest.mark.parametrize(
    ("design", "sigma", "price"), [("lockout", None, None), ("plain", 0.0, None), ("fees", None, 1)]
)
def test_no_cut_of_the_book_changes_a_result(design, sigma, price, monkeypatch):
    case = drawn(7, design, count=9, sigma=sigma)
    if price:
        case = replace(case, mortgage=replace(case.mortgage, price=price), study=Risk())
    whole = solve(case)
    monkeypatch.setattr(market_value, "BLOCK", 2)
    cut = summarise(case, [value_part(case, *ends) for ends in [(0, 1), (1, 6), (6, items(case))]])
    for name in "value", "shock_change", "prepayment", "loan_value", "loan_duration":
        assert getattr(cut, name) == pytest.approx(getattr(whole, name), rel=1e-11, abs=1e-8)


def test_a_loan_is_worth_the_same_alone_and_twice():
    case = drawn(8, count=6)
    book, rows = case.book, np.array([3, 3])
    columns = book.balance, book.rate, book.kind, book.months_left, book.fixed_months_left, book.age
    twins = solve(replace(case, book=Loans(("a", "b"), *(own[rows] for own in columns), TODAY)))
    # The grid reaches as far as the book's longest loan needs, and leaves out 1e-6 of the paths.
    assert twins.loan_value == pytest.approx(solve(case).loan_value[rows], rel=1e-6)
    assert twins.coupon_loans.tolist() == [2]


def test_loans_reach_a_worker_unchanged():
    book = drawn(3, count=30).book
    sent = pickle.loads(pickle.dumps(book))
    for field in fields(book):
        assert np.array_equal(getattr(sent, field.name), getattr(book, field.name))


def test_a_rung_is_the_forward_pass_at_that_threshold():
    tops, months = np.linspace(-0.03, 0.01, 20), 120
    found = survivals(
        chain_of(0.05, 0.01, months, None), np.full(months, -0.02), np.tile(tops, (months, 1)), 0.3
    )
    grid = grid_of(Vasicek(0, 0, 0.05, 0.01), months - 1)
    for top, (_, after) in zip(tops, found, strict=True):
        alive = survival(grid, np.tile([[-0.02], [top]], months), 0.3, None)
        assert after == pytest.approx(alive, abs=2e-6)  # the ladder stops at 5 deviations


@pytest.mark.parametrize(("design", "error"), [("plain", 2e-6), ("steps", 2e-6), ("alike", 2e-5)])
def test_a_finer_ladder_changes_little(design, error, monkeypatch):
    case = drawn(9, design)
    usual = solve(case)
    monkeypatch.setattr(market_value, "PANEL", market_value.PANEL / 3)
    assert solve(case).loan_value == pytest.approx(usual.loan_value, rel=error)


def test_with_certain_rates_a_loan_at_the_offer_is_never_refinanced_and_one_over_it_at_once():
    certain = PortfolioCase(
        rates=HullWhite(((30, 0.04),), 0.03, 0.0),
        behaviour=Behaviour("flat"),
        study=Risk(0.0025, 0),
    )
    assert solve(certain).option_value == pytest.approx(0, abs=1e-12)
    over = solve(replace(certain, mortgage=replace(NEW_ANNUITY, rate=0.0601)))
    assert over.value == pytest.approx((1 + 0.0601 / 12) * np.exp(-0.04 / 12), abs=1e-12)
    assert over.cpr[0] == 1 and np.isnan(over.cpr[1:]).all()


def test_a_pool_that_burnout_has_emptied_is_inert():
    low = History(MONTHS.astype("M8[D]"), np.full(80, 0.02))
    terms, who = replace(NEW_ANNUITY, age_months=24), Behaviour("flat", bias=0.005)
    case = PortfolioCase(Loans.none(TODAY), mortgage=terms, behaviour=who, history=low)
    assert solve(case).option_value == pytest.approx(0, abs=1e-12)


def test_turnover_alone_is_the_cpr():
    found = solve(PortfolioCase(behaviour=Behaviour("flat", attention=0, turnover=0.08)))
    assert found.cpr[:-1] == pytest.approx(0.08, abs=1e-12)


@pytest.mark.parametrize(
    ("kappa", "sigma", "words"), [(0.03, 1e-4, "valued roughly"), (0.0, 0.04, "under the grid")]
)
def test_a_volatility_beyond_the_method_is_a_warning(kappa, sigma, words):
    assert words in solve(PortfolioCase(rates=HullWhite(((30, 0.04),), kappa, sigma))).warnings[0]


def test_key_rates_that_miss_the_duration_are_a_warning_that_a_smaller_shift_ends():
    calm, loan = HullWhite(((30, 0.04),), 0.03, 0.003), replace(NEW_ANNUITY, rate=0.065)
    case = PortfolioCase(rates=calm, mortgage=loan, behaviour=Behaviour("flat", bias=0.005))
    assert "miss the duration" in solve(replace(case, study=Risk(0.0025, 0))).warnings[0]
    assert not solve(replace(case, study=Risk(0.0002, 0))).warnings
