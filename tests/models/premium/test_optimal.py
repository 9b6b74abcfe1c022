from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from models.borrower import Behaviour
from models.contract import Fees, Mortgage
from models.engines.optimal import differential_of, optimal_threshold, outlay_changes
from models.premium.case import Engine, PremiumCase
from models.premium.pricing import price
from models.rates.one_factor import Vasicek

LOAN = Mortgage("annuity", 12)
CASES = [
    PremiumCase(Vasicek(), LOAN),
    PremiumCase(Vasicek(), replace(LOAN, window_months=6, lockout_months=20)),
    PremiumCase(Vasicek(), replace(LOAN, barrier=0.021), Behaviour(attention=0.2, lag_months=3)),
    PremiumCase(Vasicek(), LOAN, Behaviour(turnover=0.1), Fees(penalty=0.01, compensation=0.4)),
]


@pytest.mark.parametrize("case", CASES)
def test_threshold_is_that_of_a_plain_fine_chain(case):
    """The chain has cells of 2 bp, with the barrier on an edge."""
    step, loan, width = case.rates.step(144), case.mortgage, 2e-4
    rates = np.arange(-0.05, 0.09, width) + width / 2
    edges = np.concatenate([[-1], rates[1:] - width / 2, [1]])
    deviation = np.sqrt(step.variance - width**2 / 12)  # Sheppard
    chain = np.diff(ndtr((edges - (step.drift[0] + step.decay * rates)[:, None]) / deviation))
    change, value = outlay_changes(case, rates), np.zeros(len(rates))
    found = optimal_threshold(case) + loan.term_discount()
    for d in range(143 - case.behaviour.lag_months, 0, -1):
        value = chain @ value
        if not loan.open_months(144)[d]:
            assert found[d] == -np.inf
            continue
        excess = change[d] - value
        if excess[100] < 0:
            j = np.flatnonzero(excess < 0)[-1]
            crossing = np.interp(0, excess[j : j + 2], rates[j : j + 2])
            assert found[d] == pytest.approx(crossing, abs=width / 2)
        value += case.behaviour.attention * np.minimum(excess, 0) * (rates < (loan.barrier or 1))


@pytest.mark.parametrize("engine", ["grid", "monte_carlo"])
@pytest.mark.parametrize(
    ("rates", "loan"),
    [
        (Vasicek(theta=0.01, sigma=0), LOAN),
        (Vasicek(0.044, 0.0376, 0.34, 0), Mortgage(discount_rule="none")),  # a flat optimum
    ],
)
def test_without_volatility_the_borrower_takes_the_best_month(rates, loan, engine):
    case = PremiumCase(rates, loan, Behaviour(rule="optimal"), Fees(0), Engine(1000, engine=engine))
    years = np.arange(loan.months + 1) / 12
    path = rates.theta + (rates.r0 - rates.theta) * np.exp(-rates.kappa * years)
    best = outlay_changes(case, path[:, None]).min()
    assert price(case).expected_profit.value == pytest.approx(best, abs=1e-7)  # LEAST_ERROR


def test_threshold_off_the_grid_tends_to_that_of_a_certain_rate():
    certain, nearly = (
        optimal_threshold(PremiumCase(Vasicek(theta=0.01, sigma=sigma), LOAN))[1:143]
        for sigma in (0, 1e-5)
    )
    assert nearly == pytest.approx(certain, abs=1e-4)


@pytest.mark.parametrize("case", [*CASES, PremiumCase(Vasicek(), replace(LOAN, floor=0.02))])
def test_calibration_beats_other_ellipses_and_the_optimal_rule_beats_it(case):
    """At p = 0 and with no costs, the borrower's outlay is the lender's profit."""

    def outlay(**rule):
        who, fees = replace(case.behaviour, **rule), replace(case.fees, premium=0)
        found = price(replace(case, behaviour=who, fees=fees, simulation=Engine(engine="grid")))
        return found.expected_profit.value, found.expected_profit_error

    best, error = outlay()
    assert outlay(rule="optimal")[0] < best + error  # equal where a barrier binds both
    for other in np.abs(differential_of(case) + np.array([-30, -3, 3, 30]) / 1e4):
        assert outlay(differential=float(other))[0] > best - error


def test_full_compensation_leaves_nothing_to_gain():
    assert (optimal_threshold(PremiumCase(fees=Fees(compensation=1))) == -np.inf).all()


def test_the_threshold_holds_when_turnover_has_left_almost_nobody():
    """Constant turnover has no memory, so a loan's last years are those of a short loan."""
    who, loans = Behaviour(turnover=0.6), (Mortgage(years=n, discount_rule="none") for n in (30, 5))
    long, short = (optimal_threshold(PremiumCase(Vasicek(), loan, who)) for loan in loans)
    assert long[-36:-2] == pytest.approx(short[-36:-2], abs=1e-5)  # two grids, each good to 0.05 bp
