"""What the sums say, with standard errors by the delta method.

To first order, a ratio ρ = E[x]/E[z] is the mean over paths of (x − ρ·z)/E[z]. The contributions to
the shortfall take a second pass, over the tail's paths alone.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from models.book.case import BookCase, BookOutcome
from models.book.sampling import Part, items, join, revisit, simulate
from models.engines.tails import contributions
from models.numerics.moments import mean_of, share_of, stderr_of
from models.parameters import LONGEST_TERM
from models.results import Array, Estimate, Estimates
from models.units import SHARE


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
        warnings=(*_ages_unknown(case), *_past_unknown(case)),
        answer=(
            f"On {count:,} loan{'s' * (count != 1)} with a balance of "
            f"{_money(case.book.balance.sum())}, refinancing is expected to cost the lender "
            f"{_money(expected.value)}, and {_money(shortfall.value)} on average in the worst "
            f"{SHARE.show(1 - case.study.confidence)} of paths. Adding "
            f"{1e4 * premium.value:.1f} bp to every rate is worth the expected loss."
        ),
    )


def _ages_unknown(case: BookCase) -> tuple[str, ...]:
    """Count the loans of unknown age, if a term, turnover or burnout may depend on the age."""
    book = case.book
    unknown = len(book.ids) if book.age is None else int(np.isnan(book.age).sum())
    is_open = case.mortgage.unchecked(rate=case.rates.r0).open_months(LONGEST_TERM)[1:].all()
    is_flat = case.behaviour.rule == "flat"
    if not unknown or (is_open and not (case.steps_end or case.behaviour.psa or is_flat)):
        return ()
    return (
        f"{unknown:,} of {len(book.ids):,} loans have no age. Each counts as {case.least_age} "
        "months old, or as much more as puts a window at the end of its fixed period"
        f"{', and has no burnout' * is_flat}. Give the payments made in a column Loan age, or by "
        "'book.columns=[[age,HEADER]]'.",
    )


def _past_unknown(case: BookCase) -> Iterator[str]:
    """Say where the borrower has a trait that needs a date or a history, and goes without."""
    who, book, date = case.behaviour, case.book, "the book's date (book.as_of)"
    if who.seasonality and book.month is None:
        yield f"behaviour.seasonality counts as 0 without {date}."
    seasoned = 0 if book.age is None else int((book.age > 0).sum())
    if seasoned and who.rule == "flat" and not case.burns_out:
        needed = [date] * (book.month is None)
        needed += ["a history of the rate on offer (history.path)"] * (case.history is None)
        yield (
            f"{seasoned:,} of {len(book.ids):,} loans are seasoned, but have no burnout without "
            f"{' and '.join(needed)}. That overstates refinancing where rates have been lower."
        )
    if seasoned and who.rule != "flat" and case.history:
        yield f"The history causes no burnout under behaviour.rule={who.rule}, only under flat."


def _money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.4g}"


def _cpr(moments: Array, paths: int) -> Estimates:
    """1 − (1 − s)¹², where s is the share of the exposed balance that is prepaid in a month."""
    x, y, xx, xy, yy = moments / paths
    y = np.where(y > 0, y, np.nan)
    share = np.minimum(x / y, 1)
    error = np.sqrt(np.maximum(xx - 2 * share * xy + share**2 * yy, 0) / (paths - 1)) / y
    return Estimates(1 - (1 - share) ** 12, 12 * (1 - share) ** 11 * error)
