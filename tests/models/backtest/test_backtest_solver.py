from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from models.backtest.case import BacktestCase
from models.backtest.solver import solve
from models.borrower import Behaviour
from models.contract import Fees, Mortgage
from models.engines.grid_pricing import PREMIUM_GOAL
from models.parameters import InputError
from models.premium.case import Engine, PremiumCase
from models.premium.pricing import price
from models.rates.history import History
from models.rates.one_factor import CIR, Hybrid

RATES = 0.04 + 0.012 * np.sin(np.arange(60) / 5) - np.arange(60) * 1e-4
SHORT = Mortgage(
    years=3, fixed_years=2, discount_rule="linear", term_discounts=((0, 0.002), (2, 0))
)
GIVEN = Behaviour(differential=0.004)


def monthly(rates):
    days = (np.datetime64("1990-01") + np.arange(len(rates))).astype("datetime64[D]")
    seen = ~np.isnan(rates)
    return History(days[seen], np.array(rates, float)[seen])


def on_grid(deal):
    groups = deal.rates, deal.mortgage, deal.behaviour, deal.fees
    return price(PremiumCase(*groups, Engine(engine="grid")))


def principal_paid(kind, owed, rate, left):
    level = owed / ((1 + rate / 12) ** np.arange(left)).sum()
    return {"interest_only": 0, "linear": owed / left, "annuity": level}[kind]


def by_hand(rates, kind, premium, penalty, shift=0.0, last=24, kept=1):
    """The profit, the month and whether it is open, for SHORT and GIVEN, payment by payment.

    What is owed after the `last` counts at par. A new loan pays `kept` times the premium.
    """
    r0, v, plan = rates[0], 1 / (1 + rates[0] / 12), [1.0]
    for k in range(24):
        plan.append(plan[-1] - principal_paid(kind, plan[-1], r0, 36 - k))
    owed, rate, value, month, offer = 1.0, r0 + premium, 0.0, np.nan, np.nan
    for d in range(1, last + 1):
        paid = principal_paid(kind, owed, rate, 37 - d)
        value, owed = value + v**d * (owed * rate / 12 + paid), owed - paid
        if d == month:
            value, rate = value + v**d * penalty * owed, offer + kept * premium
        if np.isnan(month) and d + 1 < 24 and d < len(rates):
            offer, e = rates[d] - 0.002 * d / 24, d + 1
            span = sum(plan[k - 1] / plan[e] * v ** (k - e) / 12 for k in range(e + 1, 25))
            threshold = r0 - 0.004 * np.sqrt(1 - (d / 24) ** 2) - penalty / span - shift
            month = e if offer < min(threshold, r0 + premium) else np.nan
    return value + v**last * owed - 1, month, np.isnan(month) and len(rates) <= 22


@pytest.mark.parametrize("kind", ["interest_only", "linear", "annuity"])
@pytest.mark.parametrize(
    ("penalty", "bias", "level"), [(0, 0, 0), (0.004, 0, -0.04), (0, -0.01, 0)]
)
def test_every_vintage_agrees_with_cash_flows_month_by_month(kind, penalty, bias, level):
    rates = RATES + level
    rates[13] = np.nan
    who, fees = replace(GIVEN, bias=bias), Fees(0.003, penalty)
    found = solve(BacktestCase(monthly(rates), Hybrid(), replace(SHORT, type=kind), who, fees))
    expected = [by_hand(rates[at:], kind, 0.003, penalty, bias) for at in range(60) if at != 13]
    results = np.array([found.realised_profit, found.refinance_month, found.open]).T
    np.testing.assert_allclose(results, expected, atol=1e-13)
    assert 0 < found.open.sum() < 59
    assert "no rate in 1 of its months, the first after 1991-01" in found.warnings[0]


@pytest.mark.parametrize("kind", ["interest_only", "linear", "annuity"])
@pytest.mark.parametrize(("reinvest", "kept"), [("with_premium", 1), ("without_premium", 0)])
def test_the_profit_to_date_counts_only_what_has_been_paid(kind, reinvest, kept):
    fees = Fees(0.003, 0.004, reinvest=reinvest)
    found = solve(BacktestCase(monthly(RATES), Hybrid(), replace(SHORT, type=kind), GIVEN, fees))
    expected = [
        by_hand(RATES[at:], kind, 0.003, 0.004, last=min(59 - at, 24), kept=kept)[0]
        for at in range(60)
    ]
    assert found.profit_to_date == pytest.approx(expected, abs=1e-13)
    assert (found.refinance_month[36:] < np.arange(23, -1, -1)).any()  # refinanced, and running


def test_a_pools_profit_to_date_is_the_mean_over_its_borrowers():
    rates, who = np.array([0.05, 0.03, 0.06, 0.02]), replace(GIVEN, attention=0.4)
    found = solve(BacktestCase(monthly(rates), Hybrid(), SHORT, who, Fees(0.003)))
    v = (1 + 0.05 / 12) ** -np.arange(1, 4)
    # Those who saw 3% pay it, less the term discount, in the third month. The 2% is yet to tell.
    expected = (0.003 * v.sum() - 0.4 * (0.02 + 0.002 / 24) * v[2]) / 12
    assert found.profit_to_date[0] == pytest.approx(expected, abs=1e-15)


def test_the_answer_keeps_open_vintages_apart():
    found = solve(BacktestCase(monthly(RATES), Hybrid(), SHORT, GIVEN, Fees(0.003)))
    is_open, whole = found.open == 1, found.realised_profit
    settled, running = found.answer.split(f"The {is_open.sum()} still open")
    assert f"lifetime profit is {whole[~is_open].mean():.2%}" in settled
    assert f"earned {found.profit_to_date[is_open].mean():.2%} so far" in running
    assert f"projected to earn {whole[is_open].mean():.2%}" in running


def test_a_spread_gives_the_mean_over_borrowers():
    who, count = replace(GIVEN, spread=0.005), 1001
    loan = replace(SHORT, type="linear")
    found = solve(BacktestCase(monthly(RATES), Hybrid(), loan, who, Fees(0.003)))
    shifts = 0.005 * norm.ppf((np.arange(count) + 0.5) / count)
    profit, month, _ = np.transpose([by_hand(RATES[8:], "linear", 0.003, 0, x) for x in shifts])
    # The midpoint rule is off by at most the total variation over the count.
    error = np.abs(np.diff(profit)).sum() / count
    assert found.realised_profit[8] == pytest.approx(profit.mean(), abs=error)
    assert found.refinance_month[8] == month[count // 2]


def test_inattention_gives_the_mean_over_the_months_of_looking():
    rates, who = np.array([0.05, 0.03, 0.06, 0.02]), replace(GIVEN, attention=0.4)
    found = solve(BacktestCase(monthly(rates), Hybrid(), SHORT, who, Fees(0.003)))
    seen = rates, [0.05, np.nan, np.nan, 0.02], [0.05]
    profits = [by_hand(path, "interest_only", 0.003, 0)[0] for path in seen]
    assert found.realised_profit[0] == pytest.approx(np.dot([0.4, 0.24, 0.36], profits))
    assert (found.refinance_month[0], found.open[0]) == (4, 1)
    assert found.refinanced_share[0] == pytest.approx(0.64)


def test_the_observed_borrower_pays_as_a_pool_month_by_month():
    traits = {"attention": 0.4, "inert": 0.3, "psa": 900, "seasonality": 0.5, "peak_month": 2}
    who, loan = Behaviour("flat", bias=0.002, **traits), replace(SHORT, discount_rule="none")
    rates = RATES.round(3)  # so that one rate starts vintages in several months of the year
    found = solve(BacktestCase(monthly(rates), Hybrid(), loan, who, Fees(0.003, 0.004)))
    for start, r0 in enumerate(rates):
        v, value = (1 + r0 / 12) ** -np.arange(25), -1.0
        hurdle, offers = 0.002 + 0.004 / (v[1:].sum() / 12), rates[start:]
        pool, coupons = np.array([0.3, 0.7]), np.array([r0, r0])  # the inert, and the others
        for k in range(1, 25):
            season = 1 + 0.5 * np.cos((start + k + 1 - 2) * np.pi / 6)
            stay = (1 - 9 * 0.002 * k * season) ** (1 / 12) * (k < 24)
            value, pool = value + v[k] * pool @ ((coupons + 0.003) / 12 + 1 - stay), pool * stay
            if 1 < k <= len(offers) and r0 - offers[k - 1] > hurdle:
                pool, coupons = np.append(pool, 0.4 * pool[1]), np.append(coupons, offers[k - 1])
                pool[1], value = 0.6 * pool[1], value + v[k] * 0.004 * pool[-1]
        assert found.realised_profit[start] == pytest.approx(value, abs=1e-13)
    assert 0.69 < found.refinanced_share.max() <= 0.7
    assert np.isnan(found.differential).all()


def test_a_vintage_at_three_percent_has_the_independent_reference_premiums():
    history = monthly([0.03, 0.02])
    for who, premium in (Behaviour(differential=0.006), 29.20), (Behaviour(rule="optimal"), 30.13):
        found = solve(BacktestCase(history, behaviour=who))
        assert found.premium[0] * 1e4 == pytest.approx(premium, abs=0.03)


def test_dense_vintages_keep_to_the_premium_study():
    rates = np.random.default_rng(1).uniform(0.0, 0.1, 300)
    case = BacktestCase(monthly(rates))
    found = solve(case)
    for at in range(0, 300, 4):
        exact = on_grid(case.vintage(rates[at]))
        assert abs(round((found.differential[at] - exact.differential) * 1e4)) <= 1
        assert found.premium[at] == pytest.approx(exact.premium.value, abs=PREMIUM_GOAL)


def test_a_fair_upfront_fee_is_earned():
    case = BacktestCase(monthly(RATES[:3]), Hybrid(), SHORT, GIVEN, Fees(0.0, upfront="fair"))
    found = solve(case)
    assert found.upfront[0] == on_grid(case.vintage(RATES[0])).upfront.value > 0
    assert found.realised_profit == pytest.approx(found.upfront)


def test_vintages_without_a_fair_fee_are_named():
    case = BacktestCase(monthly([0.08, 0.01]), behaviour=GIVEN, fees=Fees(0.003, "fair"))
    found = solve(case)
    assert np.isnan(found.realised_profit).tolist() == [False, True]
    assert "1 of 2 vintages have no fair fee" in found.warnings[0]
    assert solve(replace(case, fees=Fees(0.0, "fair"))).no_solution


def test_the_history_sets_the_starting_rate():
    found = solve(BacktestCase(monthly([0.04]), Hybrid(r0=0.05), SHORT))
    assert found.premium == solve(BacktestCase(monthly([0.04]), Hybrid(), SHORT)).premium
    with pytest.raises(InputError, match="vintage of 1990-02"):
        BacktestCase(monthly([0.01, -0.001]), CIR())
