from dataclasses import fields, replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.special import exprel

from benchmarks.book import market_of, numpy_losses, random_case
from models.book import sampling
from models.book.case import BookCase, BookOutcome
from models.book.order import keys_of, order_of
from models.book.sampling import items, simulate
from models.book.solver import solve, summarise
from models.borrower import Behaviour
from models.contract import Charges, Fees, Loan
from models.contract.loan import DISCOUNTS
from models.contract.tape import Loans
from models.numerics.shocks import ATTENTION_STREAM, BORROWER_STREAM, fill_uniforms, normals
from models.parameters import HIGHEST_RATE, InputError
from models.premium.case import Engine, PremiumCase
from models.premium.pricing import price
from models.rates.one_factor import ONE_FACTOR, Hybrid, Vasicek
from models.rates.paths import rate_paths
from models.simulation import Simulation

RESULTS = [field.name for field in fields(BookOutcome) if not field.kw_only]


def loans(*rows):
    return Loans(tuple(f"n{k}" for k in range(len(rows))), *map(np.array, zip(*rows, strict=True)))


AWKWARD = loans(
    (1e5, 0.035, "annuity", 300, 70),
    (2e5, 0.03, "annuity", 130, 130),
    (5e4, 0.0, "annuity", 48, 25),
    (7e4, -0.004, "linear", 90, 61),
    (3e5, 0.025, "interest_only", 200, 97),
    (0.0, 0.04, "linear", 60, 60),
    (9e4, 0.05, "annuity", 1, 1),
    (9e4, 0.05, "linear", 3, 3),
)


def repaid(kind, owed, rate, left):
    if kind == "annuity":
        growth = np.log1p(np.atleast_1d(rate) / 12)  # the sum of `left` powers of 1 + rate/12
        return owed * exprel(growth) / (left * exprel(left * growth))
    return owed / left if kind == "linear" else owed * (left == 1)


def receipts(case, i, age, after, rate):
    """The value after a payment of what loan i then pays on a balance of 1 at `rate`."""
    book, owed, value = case.book, 1.0, 0.0
    for k in range(after + 1, book.fixed_months_left[i] + 1):
        left = owed - repaid(book.kind[i], owed, rate, book.months_left[i] - k + 1)
        left = left * stays(case, age, k) * (k < book.fixed_months_left[i])
        value = value + (owed * (1 + rate / 12) - left) / (1 + case.rates.r0 / 12) ** (k - after)
        owed = left
    return value


def stays(case, age, k):
    """The share that turnover leaves with the k-th payment from today."""
    who, month = case.behaviour, k + (case.pool.calendar_month or 0)
    season = 1 + who.seasonality * np.cos(2 * np.pi * (month - who.peak_month) / 12)
    return (1 - season * (who.turnover + who.psa * 2e-5 * min(age + k, 30))) ** (1 / 12)


def month_by_month(case):
    """Cash flows, one month at a time: losses and more over (loan, path), and the yearly CPR."""
    book, who, fees, terms = case.book, case.behaviour, case.fees, case.mortgage
    r0, paths, due = case.rates.r0, case.simulation.paths, 1 - fees.free_share
    market = rate_paths(case.rates, case.simulation.seed, 0, paths, case.months)
    loss, earned, done = np.zeros((3, len(book.ids), paths))
    prepaid, exposed = np.zeros((2, len(case.years)))
    for i, name in enumerate(book.ids):
        c, fixed = book.rate[i], book.fixed_months_left[i]
        age = 30 if book.age is None else int(book.age[i])
        key, uniforms = int(keys_of([name])[0]) ^ case.simulation.seed, np.empty((4, paths))
        z = normals(key, BORROWER_STREAM, 0, paths // 4, 4)
        x, plan = who.bias + who.spread * z.T.ravel().astype(float), [np.ones(1)]
        fill_uniforms(uniforms, key, ATTENTION_STREAM, 0, 0)
        x[uniforms[1] < who.inert] = np.inf
        missed = np.log(uniforms[0]) // np.log(max(1 - who.attention, 1e-300))
        for k in range(fixed):
            plan.append(plan[k] - repaid(book.kind[i], plan[k], c, book.months_left[i] - k))
        plan, execution = np.concatenate(plan), np.full(paths, fixed)
        left = np.cumprod([1, *(stays(case, age, k) for k in range(1, fixed + 1))])
        for d in range(1, fixed - who.lag_months):
            if age + d <= terms.lockout_months or (age + d) % terms.window_months:
                continue
            e, a = (
                d + who.lag_months,
                market[d] - [f for y, f in DISCOUNTS if 12 * y < fixed - d][-1],
            )
            flat = who.rule == "flat"
            limit = c - (not flat) * who.differential * np.sqrt(1 - (d / fixed) ** 2) - x
            now = (execution == fixed) & (a < np.minimum(limit, c))
            now &= (market[d] > (terms.floor or -1)) & (market[d] < (terms.barrier or 1))
            if not now.any():
                continue
            old, *new = receipts(case, i, age, e, np.append(c, a[now]))
            lost = old - np.array(new)
            fee = due * (fees.penalty + fees.fixed_penalty / plan[e])
            fee += due * fees.compensation * np.maximum(lost, 0)
            cost = (fees.cost + fees.fixed_cost / plan[e]) / (1 - who.tax_rate)
            duration = plan[e:fixed] @ (1 + c / 12) ** -np.arange(1, fixed - e + 1) / plan[e] / 12
            hurdle = (fee + cost) / duration
            if flat:  # as on the first day, but for the loss that is compensated
                costs = (fees.cost + fees.fixed_cost) / (1 - who.tax_rate)
                hurdle = costs + due * (fees.penalty + fees.fixed_penalty)
                hurdle += due * fees.compensation * np.maximum(lost, 0)
                hurdle /= plan[:fixed] @ (1 + c / 12) ** -np.arange(1, fixed + 1) / 12
            pays = a[now] < limit[now] - hurdle
            missed[np.flatnonzero(now)[pays]] -= 1
            pays &= missed[now] < 0
            chosen = np.flatnonzero(now)[pays]
            execution[chosen] = e
            loss[i, chosen] = ((lost - fee) * plan[e] * left[e] / (1 + r0 / 12) ** e)[pays]
        for k in range(1, fixed + 1):
            earned[i] += (1 + r0 / 12) ** -k * plan[k - 1] * left[k - 1] / 12 * (execution >= k)
            running = book.balance[i] * plan[k] * (k < fixed) * (execution >= k)
            exposed[(k - 1) // 12] += running.sum() * left[k - 1]
            prepaid[(k - 1) // 12] += running @ (left[k - 1] - left[k] * (execution > k))
        done[i] = execution < fixed
    cpr = 1 - (1 - prepaid / np.where(exposed > 0, exposed, np.nan)) ** 12
    return book.balance[:, None] * loss, book.balance[:, None] * earned, done, cpr


AGED = replace(AWKWARD, age=np.array([0.0, 7, 29, 3, 100, 0, 359, 11]))
DATED = replace(AGED, month=np.datetime64("2024-10"))
SEASONS = {"seasonality": 0.6, "peak_month": 4.5}
DESIGNS = {
    "plain": (AWKWARD, Loan(), {}, {}),
    "dates": (AGED, Loan(lockout_months=18, window_months=5), {"turnover": 0.08}, {}),
    "band": (AGED, Loan(floor=-0.012, barrier=0.028), {"psa": 250}, {"fixed_cost": 0.001}),
    "dutch": (AGED, Loan(), {"psa": 120}, {"compensation": 0.6, "free_share": 0.1}),
    "flat": (DATED, Loan(), {"rule": "flat", "psa": 200, **SEASONS}, {"fixed_cost": 0.002}),
    "flat dutch": (
        DATED,
        Loan(),
        {"rule": "flat", "attention": 0.5},
        {"compensation": 0.6, "free_share": 0.1},
    ),
    "slow": (AGED, Loan(), {"attention": 0.2, "inert": 0.1}, {}),
    "no age": (AWKWARD, Loan(), {"psa": 300}, {"compensation": 0.3, "fixed_penalty": 0.002}),
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(("r0", "lag"), [(0.03, 1), (0.0, 0), (-0.005, 3)])
def test_results_are_those_of_cash_flows_month_by_month(design, r0, lag):
    book, terms, traits, fees = DESIGNS[design]
    who = replace(Behaviour("ellipse", 0.004, -0.001, 0.006, lag, 0.3), **traits)
    case = BookCase(
        book, Vasicek(r0=r0), terms, who, Charges(0.004, 0.002, **fees), Simulation(600)
    )
    loss, earned, done, cpr = month_by_month(case)
    outcome, total = solve(case), loss.sum(axis=0)
    worst = np.argsort(-total)[:30]
    assert 0.05 < done.mean() < 0.95
    for found, expected in [
        (outcome.expected_loss.value, loss.mean(axis=1)),
        (outcome.expected_loss.stderr, loss.std(axis=1, ddof=1) / 600**0.5),
        (outcome.refinance_probability.value, done.mean(axis=1)),
        (outcome.shortfall_contribution.value, loss[:, worst].mean(axis=1)),
        (outcome.book_expected_loss.value, total.mean()),
        (outcome.book_expected_shortfall.value, total[worst].mean()),
        (outcome.premium.value, total.sum() / earned.sum()),
        (outcome.cpr.value, cpr),
    ]:
        # Rates have single precision.
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-9)


def assert_same(one, other, order=slice(None)):
    for name in RESULTS:
        found = np.array(getattr(one, name))
        found = found[:, order] if found.shape == (2, len(one.expected_loss.value)) else found
        np.testing.assert_allclose(found, getattr(other, name), rtol=1e-12, err_msg=name)


@pytest.mark.parametrize(("attention", "compensation"), [(1, 0), (0.2, 0.4)])
def test_cuts_change_nothing_and_contributions_sum_to_the_shortfall(
    monkeypatch, attention, compensation
):
    monkeypatch.setattr(sampling, "LOANS", 128)
    case = random_case(300, 4507)
    who, fees = replace(case.behaviour, attention=attention), Charges(compensation=compensation)
    case = replace(case, behaviour=who, fees=fees)
    whole, size = solve(case), items(case)
    for cuts in (range(size + 1), (0, 1, size - 2, size)):
        assert_same(whole, summarise(case, [simulate(case, *cut) for cut in pairwise(cuts)]))
    shortfall = whole.book_expected_shortfall.value
    assert whole.shortfall_contribution.value.sum() == pytest.approx(shortfall, rel=1e-12)


def test_the_order_of_rows_changes_nothing():
    case, order = random_case(200, 500), np.random.default_rng(0).permutation(200)
    ids, *columns = (
        np.array(getattr(case.book, field.name))[order] for field in fields(Loans)[:-2]
    )
    shuffled = replace(case, book=Loans(tuple(ids.tolist()), *columns))
    assert_same(solve(case), solve(shuffled), order)


def test_standard_errors_match_the_scatter_over_seeds():
    case = random_case(6)
    runs = [solve(replace(case, simulation=Simulation(2000, seed))) for seed in range(200)]
    for name in RESULTS:
        values, errors = np.array([getattr(run, name) for run in runs]).swapaxes(0, 1)
        if name == "cpr":  # later years have too few refinancings for a normal law
            values, errors = values[:, :5], errors[:, :5]
        # A deviation from 200 runs is good to 5%: allow four times that.
        np.testing.assert_allclose(
            np.sqrt((errors**2).mean(axis=0)), values.std(axis=0, ddof=1), rtol=0.2, err_msg=name
        )


@pytest.mark.parametrize("rates", ONE_FACTOR, ids=lambda model: model.name)
def test_the_benchmarks_peer_finds_the_same_loss(rates):
    case = replace(
        random_case(30, 400), rates=rates, behaviour=Behaviour(differential=0.006, bias=-0.008)
    )
    peer = numpy_losses(case, market_of(case)).mean()
    assert solve(case).book_expected_loss.value == pytest.approx(peer, rel=1e-5)  # single precision


def test_a_book_that_cannot_refinance_loses_nothing():
    for row, lag in [((0.0, 0.05, "annuity", 1, 1), 1), ((1e5, 0.05, "annuity", 24, 24), 1200)]:
        case = BookCase(
            loans(row),
            behaviour=Behaviour(differential=0.006, lag_months=lag),
            simulation=Simulation(400),
        )
        outcome = solve(case)
        assert outcome.book_expected_shortfall == outcome.premium == (0, 0)


def test_a_certain_rate_on_the_threshold_does_not_refinance():
    book, flat = loans((1e5, 0.03, "linear", 60, 60)), Vasicek(r0=0.03, theta=0.03, sigma=0)
    case = BookCase(
        book,
        flat,
        Loan(discount_rule="none"),
        Behaviour(differential=0),
        simulation=Simulation(400),
    )
    assert solve(case).refinance_probability.value == 0


def test_a_fixed_period_beyond_the_term_is_refused():
    with pytest.raises(InputError, match="n0 has fixed_months_left=13 and months_left=12"):
        BookCase(loans((1.0, 0.03, "linear", 12, 13)))


def one_new_loan(kind, term=240, fixed=240):
    return replace(loans((1.0, 0.03, kind, term, fixed)), age=np.zeros(1))


@pytest.mark.parametrize("kind", ["linear", "annuity", "interest_only"])
@pytest.mark.parametrize(
    ("terms", "who", "fees"),
    [
        ({"lockout_months": 36}, {"attention": 0.1, "turnover": 0.06}, {}),
        ({"window_months": 6}, {"attention": 0.4, "spread": 0.004}, {"compensation": 0.5}),
        ({"floor": 0.02}, {"rule": "optimal", "psa": 150}, {"compensation": 0.2, "cost": 0.005}),
        ({"barrier": 0.025}, {"differential": "calibrate", "attention": 0.5}, {"penalty": 0.01}),
        ({}, {"rule": "flat", "attention": 0.04, "inert": 0.3, "spread": 0.004}, {"cost": 0.01}),
        ({}, {"rule": "flat", "inert": 0.2, "psa": 160}, {"compensation": 0.4}),
    ],
)
def test_a_book_of_one_new_loan_is_the_premium_studys_grid(kind, terms, who, fees):
    """The book draws its attention in another way than any engine of the premium study."""
    who, loan = Behaviour(**{"differential": 0.005} | who), Loan(discount_rule="none", **terms)
    book = solve(
        BookCase(one_new_loan(kind), Hybrid(), loan, who, Fees(**fees), Simulation(40_000))
    )
    groups = replace(loan, type=kind, years=20), who, Fees(0.0, **fees), Engine(engine="grid")
    exact = price(PremiumCase(Hybrid(), *groups))
    for (value, stderr), expected in [
        (book.book_expected_loss, -exact.expected_profit.value),
        (book.book_expected_shortfall, exact.expected_shortfall.value),
        (np.ravel(book.refinance_probability), exact.refinance_probability.value),
    ]:
        assert expected > 20 * stderr
        assert value == pytest.approx(expected, abs=4 * stderr + exact.expected_shortfall_error)


@pytest.mark.parametrize("kind", ["linear", "annuity", "interest_only"])
@pytest.mark.parametrize("rate", [0.02, 0.034])
def test_under_a_certain_rate_the_optimal_rule_takes_a_seasoned_loans_best_month(kind, rate):
    book = replace(loans((1.0, rate, kind, 200, 100)), age=np.array([10.0]))
    rates, who = Vasicek(0.03, 0.005, 0.4, 0), Behaviour("optimal", psa=200)
    terms = Loan(lockout_months=14, discount_rule="linear")
    case = BookCase(book, rates, terms, who, Fees(penalty=0.003), Simulation(400))
    path, years = rate_paths(rates, 0, 0, 1, 100)[:, 0], np.array(DISCOUNTS).T
    owed, losses = 1.0, []
    for e in range(1, 100):
        owed = (owed - repaid(kind, owed, rate, 201 - e)) * stays(case, 10, e)
        a = path[e - 1] - np.interp((101 - e) / 12, *years)
        old, new = receipts(case, 0, 10, e, np.array([rate, a]))
        losses.append(np.sum((old - new - 0.003) * owed / 1.0025**e) * (10 + e - 1 > 14))
    assert 5 < np.argmax(losses) < 90
    assert solve(case).book_expected_loss.value == pytest.approx(max(losses), rel=1e-5)


def test_a_seasoned_loan_costs_most_under_the_optimal_rule_and_then_the_calibrated_one():
    """Without costs the borrower's gain is the lender's loss. All runs share their paths."""
    book = replace(loans((1.0, 0.024, "annuity", 300, 180)), age=np.array([60.0]))

    def loss(**rule):
        case = BookCase(book, behaviour=Behaviour(**rule), simulation=Simulation(20_000))
        return solve(case).book_expected_loss.value

    others = [loss(differential=differential) for differential in (0.0, 0.008, 0.016)]
    assert max(others) < loss(differential="calibrate") < loss(rule="optimal")


def test_a_borrower_who_never_looks_never_refinances():
    case = BookCase(
        AWKWARD, behaviour=Behaviour(differential=0, attention=0), simulation=Simulation(400)
    )
    assert not solve(case).refinance_probability.value.any()


def test_a_loan_of_unknown_age_is_seasoned_past_the_lockout_and_counted():
    book = loans((1.0, 0.035, "annuity", 100, 100), (1.0, 0.03, "linear", 90, 50))
    who, few = Behaviour(differential=0.004, psa=150), Simulation(400)

    def priced(ages, who=who, **terms):
        return solve(BookCase(replace(book, age=ages), Hybrid(), Loan(**terms), who, Fees(), few))

    unknown = priced(np.array([np.nan, 200]), lockout_months=60, window_months=12)
    # The first loan's windows count back from the end of its fixed period: 20 + 100 is 10 years.
    assert_same(unknown, priced(np.array([80.0, 200]), window_months=12))
    assert_same(priced(None), priced(np.array([30.0, 30])))
    assert unknown.warnings[0].startswith("1 of 2 loans have no age.")
    assert priced(None).warnings and priced(None, Behaviour(), lockout_months=1200).warnings
    assert not priced(None, Behaviour(differential=0, turnover=0.1), floor=0.01).warnings
    assert not priced(np.zeros(2), lockout_months=1).warnings


def test_the_premium_is_that_of_the_premium_study_whose_new_loan_pays_none():
    rates, who = Hybrid(r0=0.05), Behaviour(differential=0.006)
    book = loans((1.0, 0.05, "interest_only", 360, 360))
    found = solve(BookCase(book, rates, simulation=Simulation(20_000)))
    kept, lost = (
        price(PremiumCase(rates, Loan(), who, Fees(reinvest=way), Engine(engine="grid"))).premium
        for way in ("with_premium", "without_premium")
    )
    assert found.premium.value == pytest.approx(lost.value, abs=4 * found.premium.stderr)
    assert lost.value > 4 * kept.value
    assert "for as long as that loan is not refinanced" in found.answer


def crowded(count=150, paths=600):
    """Loans with nearly one fixed period, as in the blocks of a large book."""
    case, random = random_case(count, paths), np.random.default_rng(3)
    fixed, ages = random.integers(129, 131, count), random.integers(0, 40, count).astype(float)
    term = fixed + random.integers(0, 200, count)
    return replace(
        case, book=replace(case.book, months_left=term, fixed_months_left=fixed, age=ages)
    )


@pytest.mark.parametrize(
    ("terms", "fees"),
    [
        ({}, {"fixed_cost": 0.003}),
        ({"lockout_months": 24, "window_months": 3}, {"penalty_steps": (0.03, 0.0, 0.02, 0.01)}),
        ({"floor": 0.02, "discount_rule": "linear"}, {}),
        ({"barrier": 0.025, "term_discounts": ((0, 0.0), (5, 0.01))}, {}),
    ],
)
def test_no_month_is_skipped_that_is_some_loans_first(terms, fees):
    """All months are tried for borrowers who could miss one. These never do."""
    case = replace(crowded(), mortgage=Loan(**terms), fees=Fees(**fees))
    assert_same(
        solve(case), solve(replace(case, behaviour=replace(case.behaviour, attention=1 - 1e-15)))
    )


@pytest.mark.parametrize("compensation", [0, 0.9])
@pytest.mark.parametrize("rates", [Hybrid(), Vasicek(kappa=0, sigma=0.03)], ids=["calm", "wild"])
def test_an_annuitys_loss_is_the_same_interpolated_and_month_by_month(
    monkeypatch, rates, compensation
):
    case = replace(crowded(), rates=rates, fees=Fees(compensation=compensation))
    case = replace(case, behaviour=replace(case.behaviour, attention=0.05))  # who see deep falls
    interpolated = solve(case)
    monkeypatch.setattr("models.book.terms.LOWEST_RATE", 1.0)
    monkeypatch.setattr("models.book.terms.LEAST_REACH", 1e-4)
    exact = solve(case)
    # Single precision, in which a rare path may also cross in another month.
    close = np.isclose(interpolated.expected_loss.value, exact.expected_loss.value, 2e-6, 0)
    assert close.mean() > 0.98
    assert not np.array_equal(interpolated.expected_loss.value, exact.expected_loss.value)


def test_the_longest_annuity_at_the_highest_rate_in_wild_rates_has_its_loss():
    book = loans((1.0, HIGHEST_RATE, "annuity", 1200, 60), (1.0, 0.03, "annuity", 1200, 60))
    who = Behaviour(differential=0.006, attention=0.05)
    case = BookCase(book, Vasicek(sigma=0.15), behaviour=who, simulation=Simulation(400))
    expected = month_by_month(case)[0].mean(axis=1)
    np.testing.assert_allclose(solve(case).expected_loss.value, expected, rtol=1e-5)


def repeated(book, times):
    columns = [np.tile(getattr(book, field.name), times) for field in fields(Loans)[1:-2]]
    columns[0] = columns[0] * np.linspace(0.5, 2, len(columns[0]))
    return Loans(tuple(f"n{k}" for k in range(len(columns[0]))), *columns)


def test_like_loans_that_draw_nothing_are_followed_once_and_give_the_same(monkeypatch):
    monkeypatch.setattr(sampling, "LOANS", 64)
    case = BookCase(repeated(random_case(70).book, 5), simulation=Simulation(2500))
    apart = replace(case, behaviour=replace(case.behaviour, spread=1e-30))
    assert [len(order_of(own).rows) for own in (case, apart)] == [70, 350]
    assert items(case) == items(apart)  # so that both can be cells of one tile
    shared = summarise(case, [simulate(case, item, item + 1) for item in range(items(case))])
    expected = solve(apart)
    for name in RESULTS:  # in another block, single precision rounds in another way
        np.testing.assert_allclose(
            getattr(shared, name), getattr(expected, name), 1e-5, err_msg=name
        )


@pytest.mark.parametrize("trait", [{"spread": 0.005}, {"attention": 0.02}, {"inert": 0.5}])
def test_like_loans_that_draw_do_so_independently(trait):
    """Under a certain rate, the variance of the book's loss is then the sum of the loans'."""
    book, who = (
        repeated(loans((1.0, 0.04, "annuity", 90, 40)), 9),
        Behaviour("flat", bias=0.015, **trait),
    )
    outcome = solve(
        BookCase(book, Vasicek(0.03, 0.03, sigma=0), behaviour=who, simulation=Simulation(4000))
    )
    expected = np.linalg.norm(outcome.expected_loss.stderr)
    assert expected > 0
    # A deviation from 4,000 paths is good to 1.1%, and shared draws would nearly treble it.
    assert outcome.book_expected_loss.stderr == pytest.approx(expected, rel=0.045)
