"""Swaptions, swaps and loans without the option, against QuantLib on a curve that is not flat."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from models.borrower import Behaviour
from models.market.case import MarketCase
from models.market.solver import solve as market
from models.parameters import InputError
from models.portfolio.case import NEW_ANNUITY, PortfolioCase, Risk
from models.portfolio.solver import KEYS_DOWN, KEYS_UP, SHOCKED, outlooks_of, solve
from models.rates.curve_shocks import KEY_TENORS
from models.rates.one_factor import HullWhite
from models.rates.outlook import Outlook
from models.rates.swaptions import BOTH, Quote, Swaps, doubts, implied, normal_volatilities

TODAY, BASIS, NO_HOLIDAYS = ql.Date(15, 1, 2025), ql.SimpleDayCounter(), ql.NullCalendar()
FLAT = HullWhite(((30, 0.04),), 0.03, 0.01)
RISING = HullWhite(((1, 0.02), (5, 0.028), (10, 0.036), (30, 0.033)), 0.08, 0.012)
NEGATIVE = HullWhite(((1, -0.008), (10, -0.003), (30, 0.001)), 0.01, 0.006)
TIMES = 1, 2, 5, 10, 20
# From the Open Source Risk Engine's examples, in bp: expiries down, and tenors across.
POINTS = [
    [102.49, 104.00, 102.23, 98.11, 89.82],
    [107.77, 106.96, 102.89, 97.91, 91.17],
    [102.94, 101.28, 98.26, 94.31, 88.49],
    [93.37, 91.64, 89.37, 85.82, 80.59],
    [77.55, 76.37, 73.40, 70.27, 67.53],
]
QUOTES = tuple(
    Quote(e, t, POINTS[i][j] / 1e4) for i, e in enumerate(TIMES) for j, t in enumerate(TIMES)
)


@pytest.fixture(autouse=True)
def today():
    settings = ql.Settings.instance()
    before, settings.evaluationDate = settings.evaluationDate, TODAY
    yield
    settings.evaluationDate = before


def day(months):
    return TODAY + ql.Period(months, ql.Months)


def curve_of(outlook):
    factors = outlook.discount(np.arange(601) / 12).tolist()
    return ql.YieldTermStructureHandle(ql.DiscountCurve(list(map(day, range(601))), factors, BASIS))


def schedule(first, last, months):
    return ql.MakeSchedule(day(first), day(last), ql.Period(months, ql.Months))


def swap(curve, side, start, tenor, rate=0.0):
    year = ql.Period(1, ql.Years)
    index = ql.IborIndex("", year, 0, ql.EURCurrency(), NO_HOLIDAYS, 4, False, BASIS, curve)
    dates = schedule(round(12 * start), round(12 * (start + tenor)), 12)
    made = ql.VanillaSwap(side, 1.0, dates, rate, BASIS, dates, index, 0.0, BASIS)
    made.setPricingEngine(ql.DiscountingSwapEngine(curve))
    return made


def swaption(curve, model, start, tenor, rate):
    underlying = swap(curve, ql.Swap.Receiver, start, tenor, rate)
    made = ql.Swaption(underlying, ql.EuropeanExercise(day(round(12 * start))))
    made.setPricingEngine(
        ql.JamshidianSwaptionEngine(ql.HullWhite(curve, model.kappa, model.sigma))
    )
    return made


@pytest.mark.parametrize("model", [FLAT, RISING, NEGATIVE], ids=["flat", "rising", "negative"])
@pytest.mark.parametrize(("expiry", "tenor"), [(1, 10), (0.25, 1), (5, 5), (10, 20)])
def test_a_swaption_has_quantlibs_price_and_normal_volatility(model, expiry, tenor):
    outlook = Outlook(model)
    curve, own = curve_of(outlook), Swaps.at_par(outlook, [expiry, 3], [tenor, 25])
    rate = swap(curve, ql.Swap.Receiver, expiry, tenor).fairRate()
    peer = swaption(curve, model, expiry, tenor, rate)
    assert own.rates[0] == pytest.approx(rate, abs=1e-12)
    assert own.receiver_swaptions(outlook)[0] == pytest.approx(peer.NPV(), abs=1e-7)  # its root's
    price, (volatility,) = peer.NPV(), normal_volatilities(model, (Quote(expiry, tenor, 0.01),))
    peer.setPricingEngine(ql.BachelierSwaptionEngine(curve, ql.makeQuoteHandle(volatility), BASIS))
    assert peer.NPV() == pytest.approx(price, abs=1e-7)


def test_the_reference_swaptions():
    outlook = Outlook(FLAT)
    price = Swaps.at_par(outlook, [1], [10]).receiver_swaptions(outlook)
    assert price == pytest.approx(0.02769289, abs=5e-9)
    found = normal_volatilities(FLAT, (Quote(1, 10, 0), Quote(5, 5, 0), Quote(10, 20, 0)))
    assert 1e4 * found == pytest.approx([89.44, 90.02, 70.08], abs=0.005)


def test_the_reference_quotes_imply_their_model():
    found = market(MarketCase(swaptions=QUOTES))
    assert found.kappa == pytest.approx(0.0283, abs=5e-5)
    assert found.sigma == pytest.approx(0.010656, abs=5e-7)
    assert found.volatility_rmse == pytest.approx(3.84e-4, abs=0.005e-4)
    assert 1e4 * found.quoted_volatility == pytest.approx(np.array(POINTS))


@pytest.mark.parametrize("model", [RISING, NEGATIVE, replace(RISING, kappa=0.9)])
@pytest.mark.parametrize("free", [BOTH, ("kappa",), ("sigma",)])
def test_a_models_own_volatilities_imply_that_model(model, free):
    own = normal_volatilities(model, QUOTES)
    quotes = tuple(quote._replace(volatility=v) for quote, v in zip(QUOTES, own, strict=True))
    found = implied(replace(model, **dict.fromkeys(free, 0.05)), quotes, free)
    assert (found.kappa, found.sigma) == pytest.approx((model.kappa, model.sigma), rel=1e-7)
    assert not doubts(found, quotes, free)


@pytest.mark.parametrize("kappa", [-0.01, -0.1])
@pytest.mark.parametrize("free", [BOTH, ("kappa",)], ids=["both", "kappa"])
def test_volatilities_that_rise_with_time_imply_a_negative_kappa(kappa, free):
    model = replace(RISING, kappa=kappa, sigma=0.003)
    own = normal_volatilities(model, QUOTES)
    quotes = tuple(quote._replace(volatility=v) for quote, v in zip(QUOTES, own, strict=True))
    found = implied(replace(model, **dict.fromkeys(free, 0.05)), quotes, free)
    assert (found.kappa, found.sigma) == pytest.approx((kappa, 0.003), rel=1e-7)
    assert not doubts(found, quotes, free)


def test_a_swaption_under_a_negative_kappa_has_the_price_of_quantlibs_gsr():
    outlook = Outlook(replace(RISING, kappa=-0.1))
    curve, own = curve_of(outlook), Swaps.at_par(outlook, [1], [10])
    peer = swaption(curve, RISING, 1, 10, own.rates[0])
    model = ql.Gsr(curve, [], [ql.makeQuoteHandle(RISING.sigma)], [ql.makeQuoteHandle(-0.1)], 11)
    peer.setPricingEngine(ql.Gaussian1dSwaptionEngine(model, 4096))  # its 64 points are 5e-5 off
    assert own.receiver_swaptions(outlook)[0] == pytest.approx(peer.NPV(), abs=1e-7)


def test_a_fit_says_where_it_falls_short():
    rising = Quote(1, 1, 0.004), Quote(2, 2, 0.016)
    found = market(MarketCase(swaptions=rising))
    assert found.kappa == -0.3 and np.isnan(found.model_volatility[0, 1])
    assert "rates.kappa under -0.3" in found.warnings[0] and "misses" in found.warnings[1]
    with pytest.raises(InputError, match="one quote"):
        MarketCase(swaptions=rising[:1])


def test_the_hedge_has_quantlibs_value_on_every_curve():
    case = PortfolioCase(rates=RISING, study=Risk(hedge="swaps_and_swaptions"))
    found, curves = solve(case), list(map(curve_of, outlooks_of(case)))
    rates = [swap(curves[0], ql.Swap.Payer, 0, tenor).fairRate() for tenor in KEY_TENORS]
    strike = swap(curves[0], ql.Swap.Receiver, 1, 10).fairRate()

    def hedge(curve):
        legs = zip(KEY_TENORS, rates, strict=True)
        swaps = [swap(curve, ql.Swap.Payer, 0, tenor, rate).NPV() for tenor, rate in legs]
        option = swaption(curve, RISING, 1, 10, strike).NPV()
        return found.hedge_notional @ swaps + found.swaption_notional * option

    values = np.array(list(map(hedge, curves)))
    assert values[0] == pytest.approx(found.hedge_cost, abs=1e-7)
    gains = found.hedged_shock_change - found.shock_change
    assert values[SHOCKED] - values[0] == pytest.approx(gains, abs=1e-7)
    durations = (values[KEYS_DOWN] - values[KEYS_UP]) / (2 * case.study.shift * found.value)
    assert durations == pytest.approx(-found.key_rate_duration, abs=1e-4)


@pytest.mark.parametrize("kind", ["annuity", "linear", "interest_only"])
def test_a_loan_without_the_option_is_quantlibs_amortising_bond(kind):
    terms = replace(NEW_ANNUITY, type=kind, years=20)
    case = PortfolioCase(rates=RISING, mortgage=terms, behaviour=Behaviour("flat", bias=0.005))
    owed = {
        "annuity": ql.sinkingNotionals(ql.Period(20, ql.Years), ql.Monthly, 0.06, 1.0),
        "linear": np.linspace(1, 0, 241).tolist(),
        "interest_only": [1.0],
    }[kind]
    peer = ql.AmortizingFixedRateBond(0, owed, schedule(0, 240, 1), [0.06], BASIS)
    found = solve(case)
    curve = ql.ZeroSpreadedTermStructure(curve_of(Outlook(RISING)), ql.makeQuoteHandle(found.oas))
    peer.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
    assert found.option_free_value == pytest.approx(peer.NPV(), abs=1e-12)
