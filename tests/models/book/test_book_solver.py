from dataclasses import fields, replace
from itertools import pairwise

import numpy as np
import pytest

from benchmarks.book import market_of, numpy_losses, random_case
from models.book.case import BookCase, BookOutcome
from models.book.sampling import items, key_of, simulate
from models.book.solver import solve, summarise
from models.borrower import Behaviour
from models.contract import Charges, Loan
from models.contract.loan import DISCOUNTS
from models.contract.tape import Loans
from models.numerics.shocks import BORROWER_STREAM, normals
from models.rates.one_factor import ONE_FACTOR, Vasicek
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
        return owed / ((1 + rate / 12) ** np.arange(left)[:, None]).sum(axis=0)
    return owed / left if kind == "linear" else owed * (left == 1)


def month_by_month(case):
    """Cash flows, one month at a time: losses and more over (loan, path), and the yearly CPR."""
    book, habits, r0, paths = case.book, case.behaviour, case.rates.r0, case.simulation.paths
    market = rate_paths(case.rates, case.simulation.seed, 0, paths, case.months)
    fee = case.fees.penalty + case.fees.cost / (1 - habits.tax_rate)
    loss, earned, done = np.zeros((3, len(book.ids), paths))
    prepaid, exposed = np.zeros((2, len(case.years)))
    for i, name in enumerate(book.ids):
        kind, c, term, fixed = (
            book.kind[i],
            book.rate[i],
            book.months_left[i],
            book.fixed_months_left[i],
        )
        z = normals(key_of(name) ^ case.simulation.seed, BORROWER_STREAM, 0, paths // 4, 4)
        x, plan = habits.bias + habits.spread * z.T.ravel().astype(float), [np.ones(1)]
        for k in range(fixed):
            plan.append(plan[k] - repaid(kind, plan[k], c, term - k))
        plan = np.concatenate(plan)
        owed, rate, offer = np.ones(paths), np.full(paths, c), np.zeros(paths)
        due = np.full(paths, fixed)
        for d in range(1, fixed + 1):
            v, last, e = (1 + r0 / 12) ** -d, d == fixed, d + habits.lag_months
            earned[i] += v * plan[d - 1] / 12 * (due >= d)
            part = owed if last else repaid(kind, owed, rate, term - d + 1)
            old = plan[d - 1] * (1 + c / 12) - (0 if last else plan[d])
            loss[i] += v * (old - owed * rate / 12 - part)
            owed = owed - part
            if e < fixed:
                a = market[d] - [f for years, f in DISCOUNTS if 12 * years < fixed - d][-1]
                own = (1 + c / 12) ** -np.arange(1, fixed - e + 1)
                fall = habits.differential * np.sqrt(1 - (d / fixed) ** 2)
                fall += fee / (plan[e:fixed] @ own / plan[e] / 12)
                now = (due == fixed) & (a < np.minimum(c - fall - x, c))
                due[now], offer[now] = e, a[now]
            if not last:
                rate = np.where(due == d, offer, rate)
                loss[i] -= v * case.fees.penalty * owed * (due == d)
                prepaid[(d - 1) // 12] += book.balance[i] * plan[d] * (due == d).sum()
                exposed[(d - 1) // 12] += book.balance[i] * plan[d] * (due >= d).sum()
        done[i] = due < fixed
    size = book.balance[:, None]
    return (
        size * loss,
        size * earned,
        done,
        1 - (1 - prepaid / np.where(exposed > 0, exposed, np.nan)) ** 12,
    )


@pytest.mark.parametrize(("r0", "lag"), [(0.03, 1), (0.0, 0), (-0.005, 3)])
def test_results_are_those_of_cash_flows_month_by_month(r0, lag):
    case = BookCase(
        AWKWARD,
        Vasicek(r0=r0),
        behaviour=Behaviour("ellipse", 0.004, -0.001, 0.006, lag, 0.3),
        fees=Charges(0.004, 0.002),
        simulation=Simulation(600),
    )
    loss, earned, done, cpr = month_by_month(case)
    outcome, total = solve(case), loss.sum(axis=0)
    worst = np.argsort(-total)[:30]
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


def test_cuts_change_nothing_and_contributions_sum_to_the_shortfall():
    case = random_case(300, 4507)
    whole, size = solve(case), items(case)
    for cuts in (range(size + 1), (0, 1, size - 2, size)):
        assert_same(whole, summarise(case, [simulate(case, *cut) for cut in pairwise(cuts)]))
    shortfall = whole.book_expected_shortfall.value
    assert whole.shortfall_contribution.value.sum() == pytest.approx(shortfall, rel=1e-12)


def test_the_order_of_rows_changes_nothing():
    case, order = random_case(200, 500), np.random.default_rng(0).permutation(200)
    ids, *columns = (
        np.array(getattr(case.book, field.name))[order] for field in fields(Loans)[:-1]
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
    with pytest.raises(ValueError, match="n0 has fixed_months_left=13 and months_left=12"):
        BookCase(loans((1.0, 0.03, "linear", 12, 13)))
