"""What the sums say, with standard errors by the delta method.

To first order, each estimate is a mean over paths of some y. With L the book's loss, L_i a loan's,
α the tail's share and q the loss where the tail begins:

    a ratio ρ = E[x]/E[z]    y = (x − ρ·z)/E[z]
    expected shortfall       y = max(L − q, 0)/α
    a contribution to it     y = 1[L ≥ q]·(L_i − E[L_i | L = q])/α

A contribution is E[L_i | L ≥ q] (Tasche 1999). It takes a second pass, over the tail's paths alone.
"""

from collections.abc import Sequence
from math import ceil, sqrt

import numpy as np

from models.book.case import BookCase, BookOutcome
from models.book.sampling import Part, items, join, revisit, simulate
from models.numerics.moments import mean_of, share_of
from models.results import Array, Estimate, Estimates
from models.units import SHARE


def solve(case: BookCase) -> BookOutcome:
    return summarise(case, [simulate(case, 0, items(case))])


def summarise(case: BookCase, parts: Sequence[Part]) -> BookOutcome:
    """The outcome, from parts that cover every item once."""
    paths = case.simulation.paths
    (total, squares, refinanced, _), ((loss, earned), by_year) = join(case, parts)
    expected = Estimate(float(loss.mean()), _error(loss))
    shortfall, contributions = _tail(case, loss)
    premium = Estimate(0.0)  # a book that owes nothing loses nothing
    if earned.any():
        ratio = float(expected.value / earned.mean())
        premium = Estimate(ratio, _error((loss - ratio * earned) / earned.mean()))
    count = len(case.book.ids)
    return BookOutcome(
        book_expected_loss=expected,
        book_expected_shortfall=shortfall,
        premium=premium,
        cpr=_cpr(by_year, paths),
        expected_loss=mean_of(total, squares, paths),
        refinance_probability=share_of(refinanced, paths),
        shortfall_contribution=contributions,
        answer=(
            f"On {count:,} loan{'s' * (count != 1)} with a balance of "
            f"{_money(case.book.balance.sum())}, refinancing is expected to cost the lender "
            f"{_money(expected.value)}, and {_money(shortfall.value)} on average in the worst "
            f"{SHARE.show(1 - case.study.confidence)} of paths. Adding "
            f"{1e4 * premium.value:.1f} bp to every rate is worth the expected loss."
        ),
    )


def _money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.4g}"


def _error(values: Array) -> float:
    return float(values.std(ddof=1)) / sqrt(len(values))


def _cpr(moments: Array, paths: int) -> Estimates:
    """1 − (1 − s)¹², where s is the share of the exposed balance that refinances in a month."""
    x, y, xx, xy, yy = moments / paths
    y = np.where(y > 0, y, np.nan)
    share = np.minimum(x / y, 1)
    error = np.sqrt(np.maximum(xx - 2 * share * xy + share**2 * yy, 0) / (paths - 1)) / y
    return Estimates(1 - (1 - share) ** 12, 12 * (1 - share) ** 11 * error)


def _tail(case: BookCase, loss: Array) -> tuple[Estimate, Estimates]:
    """The book's expected shortfall, and each loan's contribution to it."""
    paths, alpha = len(loss), 1 - case.study.confidence
    size = alpha * paths
    edge = ceil(round(size, 6)) - 1
    # E[L_i | L = q] is the mean over the ranks that bound q with 95% confidence.
    width = ceil(2 * sqrt(size * (1 - alpha)))
    worst = np.argsort(-loss, kind="stable")[: edge + width + 1]
    rank = np.arange(len(worst))
    inside, near = np.clip(size - rank, 0, 1), rank >= edge - width
    total, squares, _, at_edge = revisit(case, worst, np.array([inside, near / near.sum()]))
    excess, spread = total - size * at_edge, squares - 2 * at_edge * total + size * at_edge**2
    errors = mean_of(excess / alpha, spread / alpha**2, paths).stderr
    shortfall = float((inside * loss[worst]).sum() / size)
    error = _error(np.maximum(loss - loss[worst[edge]], 0) / alpha)
    return Estimate(shortfall, error), Estimates(total / size, errors)
