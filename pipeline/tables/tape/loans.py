"""A tape's rows as `Loans`, with those that carry no option left out; or every bad cell at once."""

from dataclasses import dataclass

import numpy as np

from models.contract.amortisation import balance as scheduled
from models.contract.tape import Loans
from models.results import Array
from pipeline.source import LeftOut
from pipeline.tables.book_keys import BookKeys
from pipeline.tables.cells import text
from pipeline.tables.numbers import is_missing, is_number
from pipeline.tables.phrases import counted
from pipeline.tables.tape.clock import Clock
from pipeline.tables.tape.column import Mask
from pipeline.tables.tape.faults import Faults
from pipeline.tables.tape.figures import (
    amounts,
    check_amounts,
    ids_of,
    rates_of,
    refuse_currencies,
)
from pipeline.tables.tape.kinds import kinds_of, rate_types
from pipeline.tables.tape.months import Months
from pipeline.tables.tape.names import answer_of
from pipeline.tables.tape.rows import Rows
from pipeline.tables.tape.terms import TermReader, Terms

YOUNG = 12  # months; a balance is hidden for six months from the sale, which follows the start


@dataclass(frozen=True)
class Book:
    loans: Loans
    left_out: list[LeftOut]
    units: dict[str, str]  # in which each column that has one was read
    sentences: list[str]
    warnings: list[str]


def book_of(rows: Rows, months: Months | None, keys: BookKeys) -> Book:
    faults = Faults(rows)
    if (beyond := rows.columns.get(len(rows.layout.header.titles))) is not None:
        fault = 'has more cells than the header: quote a number such as "1,250"'
        faults.add("", beyond.map(lambda cell: cell != "" and is_number(cell), bool), fault, True)
    clock, types = Clock(rows, keys, months, faults), rate_types(rows, keys, faults)
    reader = TermReader(rows, keys, faults, clock)
    terms = reader.terms()
    reset = np.where(types["for_life"], np.nan, terms.reset)
    numbers, closed = amounts(rows, rows.amount, keys), np.zeros(len(rows), bool)
    if "closed" in rows:
        closed = ~rows["closed"].map(
            lambda cell: is_missing(cell) or text(cell) in ("0", "0.0"), bool
        )
    masked = ~closed & _is_masked(rows, numbers.missing | (numbers.values == 0), terms)
    check_amounts(rows.amount, numbers, ~closed & ~masked, faults)
    balance = np.where(closed | masked, 0.0, numbers.values)

    reasons = {
        "with no balance left": (balance == 0) & ~masked,
        "whose balance is not yet published": masked & ("original_balance" not in rows),
        "with a floating rate": types["floating"],
        "with a rate that is not known to be fixed": types["other"],
        "whose term has ended": terms.left < 1,
        "whose fixed period has ended": reset < 1,
    }
    kept = ~np.any(list(reasons.values()), axis=0)
    ids = ids_of(rows, kept, faults)
    rate, reader.units["rate"] = rates_of(rows, kept, keys, faults)
    refuse_currencies(rows, kept, keys)
    kind, typed = kinds_of(rows, kept, keys, faults)
    sentences = [typed]
    if masked.any() and "original_balance" in rows:
        balance[masked] = _scheduled(rows, masked, rate, terms, keys, faults)
        count = counted(int(masked.sum()), "young loan")
        sentences.append(f"The scheduled balance is taken for {count}, for which none is shown.")
    faults.refuse(kept)

    reader.note_unknown_ages(terms.age, kept)
    own = slice(None) if kept.all() else kept
    left, fixed = terms.left[own].astype(int), np.fmin(reset, terms.left)[own].astype(int)
    age = None if terms.age is None else terms.age[own]
    loans = Loans(ids, balance[own], rate[own], kind, left, fixed, age, clock.month)
    warnings = []
    if open_ended := int((kept & types["until_reset"] & np.isnan(reset)).sum()):
        warnings.append(
            f"The tape gives no reset date for {counted(open_ended, 'loan')} whose rate is fixed "
            "until a reset. It is taken as fixed to maturity, which overstates the option."
        )
    sentences = [*clock.sentences, *filter(None, sentences)]
    return Book(loans, _left_out(rows, reasons, balance), reader.units, sentences, warnings)


def _is_masked(rows: Rows, blank: Mask, terms: Terms) -> Mask:
    """A loan that is alive and young, though it shows no balance."""
    if not rows.layout.header.published.masked or terms.age is None:
        return np.zeros(len(rows), bool)
    return blank & (terms.left >= 1) & ((terms.age <= YOUNG) | ("original_balance" not in rows))


def _scheduled(
    rows: Rows, masked: Mask, rate: Array, terms: Terms, keys: BookKeys, faults: Faults
) -> Array:
    lent = amounts(rows, "original_balance", keys)
    check_amounts("original_balance", lent, masked, faults)
    paid = np.asarray(terms.age)[masked]
    term = rows.figures("original_term").values[masked] if "original_term" in rows else None
    term = paid + terms.left[masked] if term is None else term
    bad = np.zeros(len(rows), bool)
    bad[masked] = ~(paid < term)
    faults.add("age", bad, "is not within the original term, so no balance follows")
    share = scheduled("annuity", rate[masked] / 12, np.where(paid < term, term, np.nan), paid)
    if "interest_only" in rows:
        share[rows["interest_only"].map(answer_of, bool)[masked]] = 1
    return (lent.values[masked] * share).round(2)


def _left_out(rows: Rows, reasons: dict[str, Mask], balance: Array) -> list[LeftOut]:
    """A loan counts under its first reason."""
    found, seen = [], np.zeros(len(rows), bool)
    for reason, fits in reasons.items():
        if len(own := np.flatnonzero(fits & ~seen)):
            first = own[:3].tolist()
            names = [
                text(rows["id"].cell(i))[:40] if "id" in rows else f"row {rows.numbers[i]}"
                for i in first
            ]
            found.append(LeftOut(reason, len(own), float(balance[own].sum()), names))
        seen |= fits
    return found
