"""A cell's loan or book, with its contract terms, in plain words."""

from collections.abc import Mapping

import numpy as np

from models.units import RATE, SHARE, money
from pipeline.terms import Cell, is_closed

_KINDS = {"interest_only": "interest-only", "pro_rata": "pro rata"}
_INTERVALS = {1: "yearly", 2: "every half year", 4: "quarterly"}
# Each term that is named unless it is off or zero. `{}` is its number, and `{%}` its share.
_STANDING = {
    "mortgage.balance": "a balance of {}",
    "mortgage.fixed_years": "a fixed period of {} year(s)",
    "mortgage.age_months": "{} payment(s) made",
    "study.month": "{} payment(s) made",
    "mortgage.delay_days": "a payment delay of {} day(s)",
    "mortgage.price": "a price of {%}",
    "fees.upfront": "an upfront fee of {%}",
}
_LIMITS = {
    "mortgage.lockout_months": "after a lockout of {} month(s)",
    "mortgage.floor": "while the market rate is over {%}",
    "mortgage.barrier": "while the market rate is under {%}",
}
_PENALTIES = {
    "fees.penalty": "a penalty of {%} of the balance",
    "fees.penalty_steps": "a penalty of {%} by year of the loan",
    "fees.fixed_penalty": "a fixed penalty of {%} of the principal",
    "fees.compensation": "compensation for {%} of the lender's loss",
}
_COSTS = {
    "fees.cost": "costs of {%} of the balance",
    "fees.fixed_cost": "fixed costs of {%} of the principal",
    "fees.amount": "costs of {}",
}
_FAIR = {"fees.upfront": "the fair upfront fee", "fees.penalty": "the fair penalty"}


def loan_in_words(cell: Cell, rate: str = "") -> str:
    """`rate` says what it is where no key gives it. A study that takes no type has an annuity.

    >>> loan = {"mortgage.years": 30, "mortgage.rate": 0.04, "fees.penalty": 0.01}
    >>> print(loan_in_words(loan).replace(". ", ".\\n"))
    A 30-year annuity loan at 4%.
    It may be refinanced at any time, with a penalty of 1% of the balance.
    """
    kind, years = cell.get("mortgage.type", "annuity"), f"{cell['mortgage.years']:.4g}"
    article = "An" if years[0] == "8" or years.partition(".")[0] in ("11", "18") else "A"
    words = f"{article} {years}-year {_KINDS.get(kind, kind)} loan at {rate or _rate(cell)}"
    if premium := cell.get("fees.premium"):
        own = "the fair premium" if premium == "fair" else f"a premium of {1e4 * premium:.6g} bp"
        words += f" plus {own}"
    if (count := cell.get("mortgage.payments_per_year", 12)) != 12:
        words += f", paid {_INTERVALS.get(count, f'{count:g} times a year')}"
    return f"{words}{_standing(cell)}. It {_refinancing(cell)}."


def book_in_words(cell: Cell) -> str:
    """A cube's loans are the union over its cells, and one of 0.1.0 does not hold them as read."""
    balances = cell.get("loan_balance", np.zeros(0))
    held, words = np.isfinite(balances), "A book of loans"
    if (total := balances[held].sum()) > 0:
        count, rate = held.sum(), balances[held] @ cell["loan_rate"][held] / total
        words = (
            f"A book of {count:,} loan{'s' * int(count != 1)} that owes {money(total)} at a mean "
            f"rate of {rate:.2%}"
        )
    return f"{words}{_standing(cell)}. Each loan {_refinancing(cell)}."


def _rate(cell: Cell) -> str:
    """A loan with no rate of its own is made at today's."""
    rate = cell.get("mortgage.rate", cell.get("fitted_r0", cell.get("rates.r0")))
    is_known = isinstance(rate, float) and np.isfinite(rate)
    return RATE.show(round(rate, 7)) if is_known else "today's market rate"


def _standing(cell: Cell) -> str:
    terms = _terms(cell, _STANDING)
    if (compounding := cell.get("mortgage.compounding", "monthly")) != "monthly":
        terms.append(f"{compounding} compounding")
    return f", with {_listed(terms)}" * bool(terms)


def _refinancing(cell: Cell) -> str:
    if is_closed(cell):
        return "cannot be refinanced"
    limits = _terms(cell, _LIMITS)
    if (window := cell.get("mortgage.window_months", 1)) > 1:
        limits.insert(0, f"every {window:g} months")
    if options := cell.get("mortgage.options"):
        limits.insert(0, "once" if options == 1 else f"up to {options:g} times")
    penalties = _terms(cell, _PENALTIES)
    charges = _listed([*(penalties or ["no penalty"]), *_terms(cell, _COSTS)])
    if penalties and (free := cell.get("fees.free_share")):
        charges += f"; {SHARE.show(free)} of the balance is free of penalty"
    return f"may be refinanced {', '.join(limits) or 'at any time'}, with {charges}"


def _terms(cell: Cell, templates: Mapping[str, str]) -> list[str]:
    found = []
    for key, template in templates.items():
        value = cell.get(key)
        if value == "fair":
            found.append(_FAIR[key])
        elif value or (value == 0 and key in ("mortgage.floor", "mortgage.barrier")):
            values = value if isinstance(value, tuple) else (value,)
            text = template.replace("{%}", _listed([f"{100 * own:.6g}%" for own in values]))
            found.append(text.replace("(s)", "s" * (value != 1)).format(f"{values[0]:,.10g}"))
    return found


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
