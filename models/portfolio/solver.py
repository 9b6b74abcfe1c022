"""A book's value on today's curve and on 27 others, and what follows from them.

Loans that differ only in balance are valued once, and a large book is cut into parts, which fan out
on the cluster. Payment k falls at k/12 years, and the two flows of principal sum to the balance.

The benchmark's 100,000 loans take 6 times as long with yearly windows, 20 times with a lockout of
60 months, and 15 times at σ = 0. Each distinct loan still within its penalty steps adds 11 ms.

>>> found = solve(PortfolioCase())
>>> round(found.value, 6), round(1e4 * found.oas, 1), round(found.duration, 2)
(1.0, 162.5, 4.41)
"""

from collections.abc import Sequence, Sized
from dataclasses import fields, replace
from math import isnan, nan
from typing import Any, get_args

import numpy as np

from models.engines import risk
from models.engines.cash_flows import INTEREST, PENALTY, PREPAID, SCHEDULED
from models.engines.market_value import Values, arrivals, doubts, value_pool
from models.portfolio.answer import answer_of, warnings_of
from models.portfolio.case import PortfolioCase, PortfolioOutcome
from models.portfolio.hedge import Hedge, hedge_of
from models.rates.curve_shocks import KEY_TENORS, SHOCKS, parallel, supervisory, triangle
from models.rates.outlook import Outlook
from models.results import Array

# The places of the curves in `outlooks_of`.
BASE, UP, DOWN, VEGA = range(4)
SHOCKED, KEYS_UP, KEYS_DOWN = slice(4, 10), slice(10, 19), slice(19, 28)
EACH = np.eye(KEYS_DOWN.stop)
PER_LOAN = np.array([EACH[BASE], EACH[DOWN] - EACH[UP]])


def outlooks_of(case: PortfolioCase) -> list[Outlook]:
    base, study = Outlook(case.rates), case.study
    shocks = [supervisory(name, study.sizes, study.shock_floor == "eu") for name in SHOCKS]
    shocks += [triangle(tenor, sign * study.shift) for sign in (1, -1) for tenor in KEY_TENORS]
    up, down = (base.shocked(parallel(sign * study.shift)) for sign in (1, -1))
    wilder = Outlook(case.rates.unchecked(sigma=case.rates.sigma + 1e-4))
    return [base, up, down, wilder, *map(base.shocked, shocks)]


def solve(case: PortfolioCase) -> PortfolioOutcome:
    return summarise(case, [value_part(case, 0, items(case))])


def items(case: PortfolioCase) -> int:
    return len(case.pool.book.distinct.rows)


def value_part(case: PortfolioCase, start: int, stop: int) -> Values:
    """Some of the distinct loans. Their own values wait if the spread needs the whole book."""
    spread = None if case.is_priced else _given_spread(case)
    mixes = None if spread is None else PER_LOAN
    part = slice(start, stop)
    return value_pool(case.pool, case.offer, outlooks_of(case), mixes, spread or 0.0, part)


def summarise(case: PortfolioCase, parts: Sequence[Values]) -> PortfolioOutcome:
    """The outcome, from parts that cover the distinct loans once, in order."""
    pool, study, outlooks = case.pool, case.study, outlooks_of(case)
    present, option_free, flows = (np.sum([part[k] for part in parts], axis=0) for k in range(3))
    times, balance = arrivals(pool), float(pool.book.balance.sum())
    if not balance > 0:
        return _unsolved(case, "The loans have no balance.")
    if case.is_priced:
        spread = risk.spread_at(present[BASE] / balance, times, case.mortgage.price or 0.0)
        loans = value_pool(pool, case.offer, outlooks[:VEGA], PER_LOAN[:, :VEGA], spread).loans
    else:
        spread, loans = _given_spread(case), np.hstack([part.loans for part in parts])
    if isnan(spread):
        return _unsolved(case, risk.NO_SPREAD if case.is_priced else risk.NO_PAR_SPREAD)
    carry = np.exp(-spread * times)
    values, free = present @ carry, float(option_free @ carry)
    value, up, down = values[:VEGA].tolist()
    hedge = _hedge(case, values, outlooks)
    changes, hedged = values[SHOCKED] - value, (values + hedge.changes)[SHOCKED] - value
    moves = [own.integral([1, 10]) - outlooks[BASE].integral([1, 10]) for own in outlooks[SHOCKED]]
    near, far = (np.array(moves) / [1, 10]).round(12).T
    found = PortfolioOutcome(
        balance=balance,
        value=value,
        price=value / balance,
        oas=spread,
        option_free_value=free,
        option_value=free - value,
        duration=study.duration(value, up, down),
        convexity=study.convexity(value, up, down),
        vega=float(values[VEGA] - value),
        average_life=risk.average_life(flows, times),
        key_rate_duration=(values[KEYS_DOWN] - values[KEYS_UP]) / (2 * study.shift * value),
        shock_change=changes,
        hedged_shock_change=hedged,
        worst_shock_change=float(changes.min()),
        worst_hedged_change=float(hedged.min()),
        shock_at_1_year=near,
        shock_at_10_years=far,
        hedge_notional=hedge.notionals,
        swaption_notional=hedge.swaption,
        hedge_cost=hedge.cost,
        interest=flows[INTEREST],
        scheduled_principal=flows[SCHEDULED],
        prepayment=flows[PREPAID],
        penalty_income=flows[PENALTY],
        remaining_balance=risk.run_off(flows),
        present_value=present[BASE] * carry,
        cpr=risk.yearly_cpr(flows),
        **_by_loan(case, loans[0], loans[1] / (2 * study.shift)),
    )
    warnings = *pool.warnings, *doubts(pool, outlooks[BASE]), *warnings_of(case, found)
    return replace(found, answer=answer_of(case, found), warnings=warnings)


def _given_spread(case: PortfolioCase) -> float:
    if isinstance(case.study.spread, str):
        return risk.par_spread(case.pool, case.offer, Outlook(case.rates))
    return float(case.study.spread)


def _hedge(case: PortfolioCase, values: Array, outlooks: list[Outlook]) -> Hedge:
    if case.study.hedge == "none":
        return Hedge(np.full(len(KEY_TENORS), nan), nan, nan, np.full(len(values), nan))
    conditions = EACH[KEYS_DOWN] - EACH[KEYS_UP]
    if case.study.hedge == "swaps_and_swaptions":
        conditions = np.vstack([conditions, EACH[SHOCKED][:2].sum(axis=0) - 2 * EACH[BASE]])
    return hedge_of(values, outlooks, conditions)


def _by_loan(case: PortfolioCase, prices: Array, slopes: Array) -> dict[str, Any]:
    """From each distinct loan's value, and its fall with rates, per unit of balance."""
    book, (_, place, balances) = case.pool.book, case.pool.book.distinct
    coupon = np.searchsorted(case.coupons, case.distinct_coupons)
    owed, value, slope = (np.bincount(coupon, balances * own) for own in (1.0, prices, slopes))
    some = np.where(owed > 0, 1.0, nan)
    return {
        "coupon_loans": np.bincount(coupon, np.bincount(place)),
        "coupon_balance": owed,
        "coupon_value": value,
        "coupon_price": value / (some * owed),
        "coupon_duration": slope / (some * value),
        "loan_balance": book.balance,
        "loan_rate": book.rate,
        "loan_value": book.balance * prices[place],
        "loan_duration": (slopes / prices)[place],
    }


def _unsolved(case: PortfolioCase, reason: str) -> PortfolioOutcome:
    labels: dict[str, Sized] = {"tenor": KEY_TENORS, "shock": SHOCKS, "loan": case.pool.book.ids}
    labels |= {"month": case.months, "year": case.years, "coupon": case.coupons}
    results: dict[str, Any] = {
        field.name: np.full([len(labels[dim]) for dim in get_args(field.type)[1].dims], nan)[()]
        for field in fields(PortfolioOutcome)
        if not field.kw_only
    }
    return PortfolioOutcome(**results, no_solution=reason)
