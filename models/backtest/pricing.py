"""The terms of each vintage: its fair fee and its differential, at its own starting rate.

A few rates are each priced by the grid engine. Many take two short cuts, and each
is checked against that engine on the cell itself: the calibrated differential is interpolated in
r0, and the fair premium at that differential is solved on the coarsest grid alone.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from models.engines.deal import Deal
from models.engines.differential import PER_UNIT, differential_of
from models.engines.grid_pricing import PREMIUM_GOAL, fair_fee, price
from models.engines.passage import Chain

FEW = 60  # distinct starting rates
WIDEST = 0.005  # the longest span of r0 that a midpoint vouches for
CHECKS = 5  # vintages, from the lowest rate to the highest, that vouch for the coarsest grid


class Priced(NamedTuple):
    loan: Deal  # with a number for each fee and the differential, if there is a solution
    no_solution: str = ""
    unsettled: bool = False  # the finest grid did not reach its goal


def price_all(loans: Sequence[Deal]) -> Iterator[Priced]:
    """The loans differ in r0 alone, which rises."""
    fees = loans[0].fees
    if len(loans) <= FEW or fees.penalty == "fair":
        return map(_in_full, loans)
    if loans[0].behaviour.calibrated:
        loans = list(map(Deal.with_differential, loans, _differentials(loans)))
    checked = np.linspace(0, len(loans) - 1, CHECKS).astype(int)
    quick = fees.premium == "fair" and all(_coarse_will_do(loans[at]) for at in checked)
    return map(_coarse if quick else _in_full, loans)


def _in_full(loan: Deal) -> Priced:
    found, unsettled = price(loan) if loan.fees.unknown else None, False
    if isinstance(found, str):
        return Priced(loan, found)
    if found:
        loan = found.case.with_fee(found.level.fee)
        unsettled = not (found.settled and found.timed) and found.errors[0] >= PREMIUM_GOAL
    if loan.behaviour.calibrated:
        loan = loan.with_differential(differential_of(loan))
    return Priced(loan, unsettled=unsettled)


def _coarse(loan: Deal) -> Priced:
    root = fair_fee(loan, Chain(loan, 1.0))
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
