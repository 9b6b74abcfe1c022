"""Each month's loan, priced at its own starting rate and run along the rates that followed.

A few starting rates are each priced by the grid engine. Many take two short cuts, and each is
checked against that engine on the cell itself: the calibrated differential is interpolated in r0,
and the fair premium at that differential is solved on the coarsest grid alone.

The short cuts apply from 61 distinct rates on, unless the penalty is the fair fee. At the defaults,
for r0 from 0 to 10%, the tests hold the differential to 1 bp of the premium study's, and the
premium to 0.03 bp. That 1 bp can move a decision where a rate falls just on the threshold. With a
bias of 50 bp and a cost of 1%, it moves an annuity's premium by up to 0.3 bp. The premium is always
the fair one for the differential reported.

The optimal rule is found anew for each starting rate, and a spread needs a quadrature for each.
They take about 10 and 15 times as long as the defaults.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import fields
from math import nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.backtest.case import BacktestCase, BacktestOutcome
from models.contract.fees import SOLVABLE
from models.engines.deal import Deal, decision_months, kink, profits, rate_limits, term_discount
from models.engines.distribution import Pricer
from models.engines.grid_pricing import PREMIUM_GOAL, fair_fee, price
from models.engines.optimal import PER_UNIT, differential_of
from models.engines.rules import highest_hurdle
from models.rates.history import calendar_month
from models.rates.one_factor import TIE
from models.results import Array

FEW = 60  # distinct starting rates
WIDEST = 0.005  # the longest span of r0 that a midpoint vouches for
CHECKS = 5  # vintages, from the lowest rate to the highest, that vouch for the coarsest grid
NOBODY = 1e-6  # a smaller share of a pool does not keep its vintage open
RESULTS = [key.name for key in fields(BacktestOutcome) if not key.kw_only]


class Priced(NamedTuple):
    loan: Deal  # with a number for each fee and the differential, if there is a solution
    no_solution: str = ""
    unsettled: bool = False  # the finest grid did not reach its goal


def price_all(loans: Sequence[Deal]) -> Iterator[Priced]:
    """The loans differ in r0, which never falls, and in the month of the year."""
    fees = loans[0].fees
    if len(loans) <= FEW or fees.penalty == "fair":
        return map(_in_full, loans)
    if loans[0].behaviour.calibrated:
        loans = list(map(Deal.with_differential, loans, _differentials(loans)))
    checked = np.linspace(0, len(loans) - 1, CHECKS).astype(int)
    quick = fees.premium == "fair" and all(_coarse_will_do(loans[at]) for at in checked)
    return map(_coarse if quick else _in_full, loans)


def _in_full(loan: Deal) -> Priced:
    loan, found = price(loan) if loan.fees.unknown else (loan, {})
    if "no_solution" in found:
        return Priced(loan, found["no_solution"])
    loan = loan.with_fee(found["fee"].value) if found else loan
    unsettled = bool(found.get("warnings")) and found["premium_error"] >= PREMIUM_GOAL
    if loan.behaviour.calibrated:
        loan = loan.with_differential(differential_of(loan))
    return Priced(loan, unsettled=unsettled)


def _coarse(loan: Deal) -> Priced:
    root = fair_fee(loan, Pricer(loan, 1.0))
    return Priced(loan, root) if isinstance(root, str) else Priced(loan.with_fee(root.fee))


def _coarse_will_do(loan: Deal) -> bool:
    quick, full = _coarse(loan), _in_full(loan)
    if quick.no_solution or full.no_solution or full.unsettled:
        return False
    return abs(float(quick.loan.fees.premium) - float(full.loan.fees.premium)) < PREMIUM_GOAL


def _differentials(loans: Sequence[Deal]) -> list[float]:
    """Halve each span of r0 until it is short, and its middle within 1 bp of its chord."""
    rates, last = np.array([loan.rates.r0 for loan in loans]), len(loans) - 1
    known = {at: differential_of(loans[at]) for at in (0, last)}
    spans = [(0, last)]
    while spans:
        low, high = spans.pop()
        if high - low > 1:
            middle = (low + high) // 2
            known[middle] = differential_of(loans[middle])
            chord = np.interp(rates[middle], rates[[low, high]], [known[low], known[high]])
            if rates[high] - rates[low] > WIDEST or abs(known[middle] - chord) * PER_UNIT >= 1:
                spans += [(low, middle), (middle, high)]
    order = sorted(known)
    between = np.interp(rates, rates[order], [known[at] for at in order])
    return ((between * PER_UNIT).round() / PER_UNIT).tolist()


def solve(case: BacktestCase) -> BacktestOutcome:
    months, rates = case.history.monthly()
    starts = np.flatnonzero(~np.isnan(rates))
    seasons = calendar_month(months) if case.behaviour.seasonality else np.full(len(months), None)
    alike = defaultdict(list)
    for start in starts:
        alike[float(rates[start]), seasons[start]].append(start)
    distinct, by_start = sorted(alike), {}
    # Follow each loan as soon as it is priced, while its rule and its schedule are still cached.
    for own, terms in zip(distinct, price_all([case.vintage(*k) for k in distinct]), strict=True):
        for start in alike[own]:
            followed = {} if terms.no_solution else _follow(terms.loan, rates[start:])
            by_start[start] = terms, _given(terms.loan) | followed
    vintages, rows = zip(*(by_start[start] for start in starts), strict=True)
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
    allowed &= available[:, 0] < np.minimum(barrier, r0 + who.cap(premium)) - TIE
    left = who.waiting(np.where(allowed, highest_hurdle(loan, available)[:, 0] - TIE, -np.inf))

    shares = -np.diff(left, prepend=1.0)
    shares[-1] = left[-1]  # the month T stands for never
    half = np.flatnonzero(left <= 0.5)
    undecided = left[-1] - who.inert > NOBODY and who.attention > 0
    to_come = decision_months(loan)[len(rates) :]
    each = profits(loan, premium, available - r0)[:, 0]
    return {
        "realised_profit": float(shares @ each),
        "profit_to_date": _to_date(loan, len(rates) - 1, shares, each, available[:, 0] - r0),
        "refinance_month": half[0] + who.lag_months if len(half) else nan,
        "refinanced_share": 1 - left[-1],
        "open": float(undecided and to_come.any()),
    }


def _to_date(loan: Deal, paid: int, shares: Array, each: Array, changes: Array) -> float:
    """The profit less the margin on what is owed after `paid` payments. The arrays lie over the
    month of the decision, and a loan that is refinanced later has earned as if it never were."""
    if paid >= loan.horizon:
        return float(shares @ each)
    premium, lag = float(loan.fees.premium), loan.behaviour.lag_months
    d = np.flatnonzero(shares[: max(paid + 1 - lag, 0)])
    margins = changes[d] + premium - kink(loan, premium)
    old, new = loan.schedule.plan(premium), loan.schedule.plans(margins)
    owed = old.owed[d + lag] * new.owed[paid] / new.owed[d + lag, np.arange(len(d))]
    refinanced = each[d] - margins * owed * new.duration[paid]
    kept = each[-1] - premium * old.owed[paid] * old.duration[paid]
    return float(kept + shares[d] @ (refinanced - kept))


def _warnings(
    case: BacktestCase, months: NDArray[np.datetime64], vintages: Sequence[Priced]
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
            f"Their mean lifetime profit is {profit[settled].mean():z.2%} of the principal, and "
            f"{(profit[settled] < -1e-12).sum():,} made a loss. The worst is {months[worst]}, "
            f"at {profit[worst]:z.2%}."
        )
    if (is_open := results["open"] == 1).any():
        words.append(
            f"The {is_open.sum():,} still open are counted apart: on average they have earned "
            f"{results['profit_to_date'][is_open].mean():z.2%} so far, and are projected to earn "
            f"{profit[is_open].mean():z.2%} in all if nobody else refinances."
        )
    return " ".join(words)
