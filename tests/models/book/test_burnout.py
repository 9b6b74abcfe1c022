from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from models.book.case import BookCase
from models.book.solver import solve
from models.borrower import Behaviour
from models.contract import Fees, Loan
from models.contract.tape import Loans
from models.parameters import InputError
from models.rates.history import History
from models.rates.one_factor import Vasicek
from models.simulation import Simulation

AGES, RATES = np.array([0, 5, 30, 47, np.nan]), np.array([0.05, 0.052, 0.048, 0.055, 0.05])
TERMS = np.full(5, "interest_only"), np.full(5, 40), np.full(5, 40)
BOOK = Loans(tuple("abcde"), np.ones(5), RATES, *TERMS, AGES, np.datetime64("2023-12"))
OFFERS = 0.045 + 0.01 * np.sin(np.arange(48) / 4)  # from 2020-01, so the last is not yet seen
HISTORY = History((np.datetime64("2020-01") + np.arange(48)).astype("M8[D]") + 14, OFFERS)
WHO = Behaviour("flat", bias=0.007, spread=0.005, attention=0.1, inert=0.2)
CASE = BookCase(
    BOOK,
    Vasicek(r0=0.04, theta=0.04, sigma=0),
    Loan(discount_rule="none"),
    WHO,
    Fees(penalty=0.005),
    Simulation(40_000),
    history=HISTORY,
)


def by_hand(who, rate, age):
    """The chance to refinance in the 38 months left, at a certain 4%."""
    fee = 0.005 / ((1 + rate / 12) ** -np.arange(1, 41) / 12).sum()
    hurdles = np.maximum(who.bias + who.spread * norm.ppf(np.arange(0.5, 20_000) / 20_000) + fee, 0)
    past = rate - OFFERS[47 - int(np.nan_to_num(age)) : 47]
    weights = (1 - who.inert) * (1 - who.attention) ** (past[:, None] > hurdles).sum(axis=0)
    acting = (weights * (rate - 0.04 > hurdles)).mean() * (1 - (1 - who.attention) ** 38)
    return acting and acting / (who.inert + weights.mean())


@pytest.mark.parametrize(
    "traits",
    [{}, {"inert": 0}, {"spread": 0}, {"attention": 1}, {"bias": -0.004}, {"attention": 0.6}],
    ids=str,
)
def test_survivors_have_the_weight_of_the_chances_that_they_let_pass(traits):
    who = replace(WHO, **traits)
    value, stderr = solve(replace(CASE, behaviour=who)).refinance_probability
    expected = [by_hand(who, rate, age) for rate, age in zip(RATES, AGES, strict=True)]
    assert np.all(np.abs(value - expected) <= 4 * stderr + 2e-4)


def test_a_loan_that_leaves_nobody_is_inert():
    who = Behaviour("flat", bias=0.002)
    assert solve(replace(CASE, behaviour=who)).refinance_probability.value.tolist() == [
        1,
        0,
        0,
        0,
        1,
    ]


def test_a_seasoned_book_with_a_history_refinances_less():
    case = replace(CASE, rates=Vasicek(r0=0.045))
    burnt, fresh = solve(case), solve(replace(case, history=None))
    less = burnt.refinance_probability.value - fresh.refinance_probability.value
    assert np.all(less[1:4] < -0.01)
    assert np.abs(less[[0, 4]]).max() < 1e-3  # a new loan, and one of unknown age
    assert burnt.book_expected_loss.value < 0.9 * fresh.book_expected_loss.value


def test_a_book_that_goes_without_burnout_or_seasons_says_so():
    def warnings(**changes):
        return " ".join(solve(replace(CASE, simulation=Simulation(400), **changes)).warnings)

    assert "1 of 5 loans have no age" in warnings() and "seasoned" not in warnings()
    assert "3 of 5 loans are seasoned, but have no burnout without a hist" in warnings(history=None)
    undated = warnings(book=replace(BOOK, month=None), behaviour=replace(WHO, seasonality=0.1))
    assert "seasonality counts as 0" in undated and "burnout without the book's date" in undated
    assert "only under flat" in warnings(behaviour=Behaviour(differential=0.006))


def test_a_history_that_begins_after_a_loan_is_refused():
    with pytest.raises(InputError, match=r"loan d, 47 months old in 2023-12, needs .* of 2020-01"):
        replace(CASE, history=History(HISTORY.dates[1:], OFFERS[1:]))
