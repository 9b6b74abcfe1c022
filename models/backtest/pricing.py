"""The terms of each vintage: its fair fee and its differential, at its own starting rate.

A few rates are each priced by the premium study's grid engine. Many take two short cuts, and each
is checked against that engine on the cell itself: the calibrated differential is interpolated in
r0, and the fair premium at that differential is solved on the coarsest grid alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isnan
from typing import NamedTuple

import numpy as np

from models.premium.calibration import PER_UNIT, differential_of
from models.premium.case import PremiumCase
from models.premium.fair import with_fee
from models.premium.grid_engine import PREMIUM_GOAL, fair_fee, price
from models.premium.passage import Chain

FEW = 60  # distinct starting rates
WIDEST = 0.005  # the longest span of r0 that a midpoint vouches for
CHECKS = 5  # vintages, from the lowest rate to the highest, that vouch for the coarsest grid


class Priced(NamedTuple):
    loan: PremiumCase  # with a number for each fee and the differential, if there is a solution
    no_solution: str = ""
    unsettled: bool = False  # the finest grid did not reach its goal


def price_all(loans: Sequence[PremiumCase]) -> Iterator[Priced]:
    """The loans differ in r0 alone, which rises."""
    fees, who = loans[0].fees, loans[0].behaviour
    if len(loans) <= FEW or fees.penalty == "fair":
        return map(_in_full, loans)
    if who.rule == "ellipse" and who.differential == "calibrate":
        loans = list(map(_with_differential, loans, _differentials(loans)))
    checked = np.linspace(0, len(loans) - 1, CHECKS).astype(int)
    quick = fees.premium == "fair" and all(_coarse_will_do(loans[at]) for at in checked)
    return map(_coarse if quick else _in_full, loans)


def _with_differential(loan: PremiumCase, differential: float) -> PremiumCase:
    if isnan(differential):
        return loan
    return replace(loan, behaviour=replace(loan.behaviour, differential=differential))


def _in_full(loan: PremiumCase) -> Priced:
    if not loan.fees.unknown:
        ellipse = loan.behaviour.rule == "ellipse"
        return Priced(_with_differential(loan, differential_of(loan)) if ellipse else loan)
    found = price(loan)
    if found.no_solution:
        return Priced(loan, found.no_solution)
    loan = with_fee(loan, getattr(found, loan.fees.unknown).value)
    unsettled = bool(found.warnings) and found.premium_error >= PREMIUM_GOAL
    return Priced(_with_differential(loan, found.differential), unsettled=unsettled)


def _coarse(loan: PremiumCase) -> Priced:
    root = fair_fee(loan, Chain(loan, 1.0))
    return Priced(loan, root) if isinstance(root, str) else Priced(with_fee(loan, root.fee))


def _coarse_will_do(loan: PremiumCase) -> bool:
    quick, full = _coarse(loan), _in_full(loan)
    if quick.no_solution or full.no_solution or full.unsettled:
        return False
    return abs(float(quick.loan.fees.premium) - float(full.loan.fees.premium)) < PREMIUM_GOAL


def _differentials(loans: Sequence[PremiumCase]) -> list[float]:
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
