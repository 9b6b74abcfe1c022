"""Each month's loan, run along the rates that followed."""

from dataclasses import fields
from math import nan

import numpy as np
from numpy.typing import NDArray

from models.backtest.case import BacktestCase, BacktestOutcome
from models.backtest.pricing import Priced, price_all
from models.contract.fees import SOLVABLE
from models.engines.deal import Deal, decision_months, profits, rate_limits, term_discount
from models.engines.rules import highest_hurdle
from models.rates.one_factor import TIE
from models.results import Array

NOBODY = 1e-6  # a smaller share of a pool does not keep its vintage open
RESULTS = [key.name for key in fields(BacktestOutcome) if not key.kw_only]


def solve(case: BacktestCase) -> BacktestOutcome:
    months, rates = case.history.monthly()
    starts = np.flatnonzero(~np.isnan(rates))
    distinct, which = np.unique(rates[starts], return_inverse=True)
    by_rate, by_start = [], {}
    # Follow each loan as soon as it is priced, while its rule and its schedule are still cached.
    for terms in price_all([case.vintage(r0) for r0 in distinct.tolist()]):
        by_rate.append(terms)
        for start in np.flatnonzero(rates == terms.loan.rates.r0):
            followed = {} if terms.no_solution else _follow(terms.loan, rates[start:])
            by_start[start] = _given(terms.loan) | followed
    vintages, rows = [by_rate[at] for at in which], [by_start[start] for start in starts]
    results = {name: np.array([row.get(name, nan) for row in rows], float) for name in RESULTS}
    priced = any(not terms.no_solution for terms in vintages)
    return BacktestOutcome(
        **results,
        no_solution="" if priced else vintages[0].no_solution,
        warnings=_warnings(case, months[starts], vintages) if priced else (),
        answer=_answer(months[starts], results) if priced else "",
    )


def _given(loan: Deal) -> dict[str, float]:
    terms = {name: getattr(loan.fees, name) for name in SOLVABLE} | {"start_rate": loan.rates.r0}
    if loan.behaviour.rule == "ellipse":
        terms["differential"] = loan.behaviour.differential
    return {name: value for name, value in terms.items() if not isinstance(value, str)}


def _follow(loan: Deal, rates: Array) -> dict[str, float]:
    """`rates` begins with the loan's own month, and is NaN in a gap."""
    r0, premium, who = loan.rates.r0, float(loan.fees.premium), loan.behaviour
    market = np.full(loan.horizon + 1, nan)
    market[: len(rates)] = rates[: len(market)]
    available = (np.where(np.isnan(market), r0, market) - term_discount(loan.mortgage))[:, None]
    floor, barrier = rate_limits(loan)
    allowed = ~np.isnan(market) & (available[:, 0] > floor + TIE)
    allowed &= available[:, 0] < np.minimum(barrier, r0 + premium) - TIE
    left = who.waiting(np.where(allowed, highest_hurdle(loan, available)[:, 0] - TIE, -np.inf))

    shares = -np.diff(left, prepend=1.0)
    shares[-1] = left[-1]  # the month T stands for never
    half = np.flatnonzero(left <= 0.5)
    undecided = left[-1] > NOBODY and who.attention > 0
    to_come = decision_months(loan)[len(rates) :]
    return {
        "realised_profit": float(shares @ profits(loan, premium, available - r0)[:, 0]),
        "refinance_month": half[0] + who.lag_months if len(half) else nan,
        "refinanced_share": 1 - left[-1],
        "open": float(undecided and to_come.any()),
    }


def _warnings(
    case: BacktestCase, months: NDArray[np.datetime64], vintages: list[Priced]
) -> tuple[str, ...]:
    warnings = []
    if unpriced := [at for at, terms in enumerate(vintages) if terms.no_solution]:
        warnings.append(
            f"{len(unpriced):,} of {len(months):,} vintages have no fair fee, and so no results. "
            f"The first is {months[unpriced[0]]}. {vintages[unpriced[0]].no_solution}"
        )
    if any(terms.unsettled for terms in vintages):
        warnings.append("The grid did not settle some premiums to 0.03 bp.")
    if (missing := np.diff(months).astype(int) - 1).any():
        warnings.append(
            f"The history has no rate in {missing.sum():,} of its months, the first after "
            f"{months[(missing > 0).argmax()]}. No loan starts and nobody decides in those; "
            "history.gaps=hold keeps the last rate instead."
        )
    return tuple(warnings)


def _answer(months: NDArray[np.datetime64], results: dict[str, Array]) -> str:
    profit, settled = results["realised_profit"], results["open"] == 0
    words = [
        f"Of {len(months):,} vintages from {months[0]} to {months[-1]}, the history settles "
        f"{settled.sum():,}."
    ]
    if settled.any():
        worst = np.where(settled, profit, np.inf).argmin()
        words.append(
            f"Their mean profit is {profit[settled].mean():z.2%} of the principal, and "
            f"{(profit[settled] < -1e-12).sum():,} made a loss. The worst is {months[worst]}, "
            f"at {profit[worst]:z.2%}."
        )
    if count := (results["open"] == 1).sum():
        words.append(
            f"With the {count:,} still open valued as never refinanced, the "
            f"mean of all is {np.nanmean(profit):z.2%}."
        )
    return " ".join(words)
