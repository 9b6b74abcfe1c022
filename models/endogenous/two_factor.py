"""The endogenous mortgage rate under two CIR factors (Goncharov 2008, section 5).

Under the Treasury signal the region in which borrowers refinance is a half-plane, fixed by the
yield at the start, and the levels are those of the yield.
"""

from math import ceil

import numpy as np

from models.endogenous.case import SIGNAL_TENOR, TENORS, EndogenousCase, TwoFactorOutcome
from models.endogenous.crossings import PASSES, SPACING, first_crossings
from models.endogenous.factor import NODES, yield_line, zero_rates
from models.endogenous.plane import Plane
from models.rates.curve_answer import curve_answer
from models.results import Array, Estimates
from models.units import SPREAD


def factor_labels(case: EndogenousCase) -> tuple[float, ...]:
    """The labels of `factor_1`, and of `factor_2`."""
    return case.short_rates


def solve(case: EndogenousCase, refinement: int = 1) -> TwoFactorOutcome:
    """A `refinement` of 2 halves the spacing of nodes and levels, which measures their error."""
    plane = Plane(case, NODES * refinement)
    spacing, settled = SPACING / refinement, True
    if case.behaviour.signal == "treasury":
        rates = _treasury_rates(plane, 2 * spacing)
    else:
        hurdles = [hurdle for hurdle, _ in case.pool]
        rates, settled = first_crossings(
            plane.excess, plane.short.shape, plane.read, hurdles, case.study.tolerance, spacing
        )
    plain = plane.par_rates([(np.zeros_like(plane.short), 1.0)], np.full(rates.shape, True))
    plain = plain.reshape(rates.shape)
    labels = [plane.labels] * 2
    unsettled = (
        f"A level had not settled within study.tolerance after {PASSES} passes. "
        f"A hurdle of {SPREAD.show(spacing)} or more needs one pass."
    )
    answer = curve_answer(rates.ravel(), plain.ravel(), "Prepayment", plane.place)
    return TwoFactorOutcome(
        mortgage_rate=Estimates(rates, np.zeros_like(rates)),
        no_prepayment_rate=plain,
        prepayment_spread=rates - plain,
        treasury_yield=np.stack([zero_rates(plane.factors, labels, t) for t in TENORS], -1),
        converged=settled,
        warnings=() if settled else (unsettled,),
        answer=answer if settled else "",
    )


def _treasury_rates(plane: Plane, spacing: float) -> Array:
    """Each label's m, interpolated between the two levels of the yield around its own."""
    signal = zero_rates(plane.factors, plane.nodes, SIGNAL_TENOR)
    own = zero_rates(plane.factors, [plane.labels] * 2, SIGNAL_TENOR)
    # Under fast reversion the yield hardly moves, and the levels must lie as much closer.
    spacing *= max(yield_line(factor, SIGNAL_TENOR)[1] for factor in plane.factors)
    places = (own - own.min()) / spacing
    rates = np.zeros_like(own)
    for level in range(ceil(places.max()) + 1):
        shares = 1 - np.abs(places - level)
        if (near := shares > 0).any():
            start = own.min() + level * spacing
            groups = plane.groups([start - hurdle - signal for hurdle, _ in plane.case.pool])
            rates[near] += shares[near] * plane.par_rates(groups, near)
    return rates
