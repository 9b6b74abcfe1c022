"""A portfolio's results in plain words, and what a reader should be warned of."""

from collections.abc import Iterator

from models.portfolio.case import NEW_ANNUITY, PortfolioCase, PortfolioOutcome
from models.portfolio.hedge import EXPIRY, TENOR
from models.rates.curve_shocks import SHOCKS
from models.results import Array
from models.units import RATE, money

KEY_RATE_ERROR = 0.1  # years, by which their sum may miss the duration without a warning


def answer_of(case: PortfolioCase, found: PortfolioOutcome) -> str:
    def amount(value: float) -> str:
        value = value if abs(value) > 1e-12 * found.balance else 0.0  # rounding
        return money(value) if case.has_book else f"{value:z.2%} of the balance"

    def worst(changes: Array) -> str:
        change, name = changes.min(), SHOCKS[changes.argmin()]
        share = f" ({abs(change) / found.value:.1%} of the value)" * case.has_book
        return f"{name}, which {'loses' if change < 0 else 'gains'} {amount(abs(change))}{share}"

    count = len(case.pool.book.ids)
    worth = f"The loan is worth {amount(found.value)}"
    if case.has_book:
        worth = (
            f"The book of {count:,} loan{'s' * (count != 1)} is worth {money(found.value)}, or "
            f"{found.price:.2%} of its balance of {money(found.balance)}"
        )
    words = (
        f"{worth}, at a spread of {1e4 * found.oas:z.1f} bp. The right to refinance costs the "
        f"lender {amount(found.option_value)}, and the duration is {found.duration:z.2f} years. "
        f"The worst supervisory shock is {worst(found.shock_change)}."
    )
    if case.study.hedge == "none":
        return words
    tools = "swaps"
    if case.study.hedge == "swaps_and_swaptions":
        verb = "costs" if found.hedge_cost >= 0 else "is sold for"
        tools += f" and a swaption, {EXPIRY} year into {TENOR}, that {verb} "
        tools += amount(abs(found.hedge_cost))
    return f"{words} Hedged with {tools}, the worst is {worst(found.hedged_shock_change)}."


def warnings_of(case: PortfolioCase, found: PortfolioOutcome) -> Iterator[str]:
    loan, is_par = case.mortgage, isinstance(case.study.spread, str) and not case.is_priced
    if loan.price is not None and not case.is_priced:
        yield "mortgage.price has no effect where study.spread is given."
    is_changed = (loan.type, loan.years) != (NEW_ANNUITY.type, NEW_ANNUITY.years)
    if case.has_book and is_changed and not is_par:
        yield (
            "mortgage.type and mortgage.years have no effect here: with a book they describe the "
            "new loan that sets the par spread."
        )
    if is_par and found.oas < -0.01:
        yield (
            f"A new loan at mortgage.offer={RATE.show(case.offer)} is worth its balance only at a "
            "spread under -100 bp. Check the offer and the curve."
        )
    if abs(found.key_rate_duration.sum() - found.duration) > KEY_RATE_ERROR:
        yield (
            f"The key rate durations miss the duration by over {KEY_RATE_ERROR} years, since the "
            "value bends sharply within study.shift. A smaller one narrows the gap, unless σ is 0. "
            "Example: study.shift=5bp"
        )
