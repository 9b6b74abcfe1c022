"""What the sums say, with standard errors by the delta method.

To first order, a ratio ρ = E[x]/E[z] is the mean over paths of (x − ρ·z)/E[z]. The contributions to
the shortfall take a second pass, over the tail's paths alone.

A year's CPR is 1 − (1 − s)¹², where s is the share of the balance not yet refinanced that is
prepaid in a month of that year. The premium is earned on the balance after turnover.

For one new loan at r0, it differs from the premium study's without reinvestment only in that the
latter adds the premium to an annuity's schedule, and to the cap on the new rate.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from models.book.case import BookCase, BookOutcome
from models.book.sampling import Part, items, join, revisit, simulate
from models.engines.tails import contributions
from models.numerics.moments import mean_of, share_of, stderr_of
from models.results import Array, Estimate, Estimates
from models.units import SHARE, money


def solve(case: BookCase) -> BookOutcome:
    return summarise(case, [simulate(case, 0, items(case))])


def summarise(case: BookCase, parts: Sequence[Part]) -> BookOutcome:
    """The outcome, from parts that cover every item once."""
    paths = case.simulation.paths
    (total, squares, _, refinanced), ((loss, earned), by_year) = join(case, parts)
    expected = Estimate(float(loss.mean()), stderr_of(loss))
    shortfall, parts_of_it = contributions(loss, 1 - case.study.confidence, partial(revisit, case))
    premium = Estimate(0.0)  # a book that owes nothing loses nothing
    if earned.any():
        ratio = float(expected.value / earned.mean())
        premium = Estimate(ratio, stderr_of((loss - ratio * earned) / earned.mean()))
    count = len(case.book.ids)
    return BookOutcome(
        book_expected_loss=expected,
        book_expected_shortfall=shortfall,
        premium=premium,
        cpr=_cpr(by_year, paths),
        expected_loss=mean_of(total, squares, paths),
        refinance_probability=share_of(refinanced, paths),
        shortfall_contribution=parts_of_it,
        warnings=case.pool.warnings,
        answer=(
            f"On {count:,} loan{'s' * (count != 1)} with a balance of "
            f"{money(case.book.balance.sum())}, refinancing is expected to cost the lender "
            f"{money(expected.value)}, and {money(shortfall.value)} on average in the worst "
            f"{SHARE.show(1 - case.study.confidence)} of paths. Adding "
            f"{1e4 * premium.value:.1f} bp to every rate, for as long as that loan is not "
            "refinanced, is worth the expected loss."
        ),
    )


def _cpr(moments: Array, paths: int) -> Estimates:
    """1 − (1 − s)¹², where s is the share of the exposed balance that is prepaid in a month."""
    x, y, xx, xy, yy = moments / paths
    y = np.where(y > 0, y, np.nan)
    share = np.minimum(x / y, 1)
    error = np.sqrt(np.maximum(xx - 2 * share * xy + share**2 * yy, 0) / (paths - 1)) / y
    return Estimates(1 - (1 - share) ** 12, 12 * (1 - share) ** 11 * error)
