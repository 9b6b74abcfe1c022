"""`study=book`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from models.book.case import BookCase, BookOutcome
from models.book.order import is_shared
from models.book.sampling import Part, items, simulate
from models.book.solver import summarise
from models.rates.one_factor import ONE_FACTOR
from models.results import Array, Variable
from models.units import CURRENCY, MONTHS, NUMBER, RATE, YEARS
from pipeline.loan_words import book_in_words
from pipeline.study import (
    AS_CPR,
    AS_MORTGAGE_RATE,
    CPR_PICTURE,
    Dimension,
    Effort,
    Picture,
    SplitStudy,
    example_of,
)
from pipeline.tables.book import BookFile
from pipeline.tables.history import OptionalHistory
from pipeline.terms import Cell, lenders_zeros

PICTURES = (
    Picture(
        "The loans that carry the risk",
        "The twenty that add the most to the book's expected shortfall, beside their mean loss.",
        ("shortfall_contribution", "expected_loss"),
        "loan",
        kind="largest",
        axis="Loss",
    ),
    CPR_PICTURE,
)


@dataclass(frozen=True)
class WithLoans(BookOutcome):
    """The results, beside each loan as it was read."""

    loan_balance: Annotated[Array, Variable("Balance, as read", CURRENCY, ("loan",))]
    loan_rate: Annotated[Array, Variable("Rate, as read", RATE, ("loan",))]
    loan_months_left: Annotated[Array, Variable("Months left, as read", MONTHS, ("loan",))]
    loan_fixed_months_left: Annotated[
        Array, Variable("Fixed months left, as read", MONTHS, ("loan",))
    ]
    loan_age: Annotated[
        Array,
        Variable(
            "Age, the payments made as read",
            MONTHS,
            ("loan",),
            gaps="the tape gives neither an age nor a start date",
        ),
    ]


def _with_loans(case: BookCase, outcome: BookOutcome) -> WithLoans:
    book = case.book
    return WithLoans(
        **vars(outcome),
        loan_balance=book.balance,
        loan_rate=book.rate,
        loan_months_left=book.months_left.astype(float),
        loan_fixed_months_left=book.fixed_months_left.astype(float),
        loan_age=np.full(len(book.ids), np.nan) if book.age is None else book.age,
    )


class Book(SplitStudy):
    case = BookCase
    groups = example_of(BookCase, book=BookFile(), history=OptionalHistory())
    models = ONE_FACTOR
    outcome = WithLoans
    dimensions = (
        Dimension("loan", "The loan's id", NUMBER, lambda case: case.book.ids),
        Dimension("year", "Year from today", YEARS, lambda case: case.years),
    )
    headline = ("book_expected_loss", "book_expected_shortfall", "premium")
    readings = {
        "book_expected_loss": "It is interest lost, less penalties, discounted at rates.r0: no "
        "credit loss, and no market value.",
        "premium": "For the same new loan, study=premium gives less, since there the borrower pays "
        "it after refinancing too, unless fees.reinvest=without_premium.",
    }
    pictures = PICTURES
    notes = {
        **AS_MORTGAGE_RATE,
        **AS_CPR,
        **dict.fromkeys(
            ["mortgage.lockout_months", "mortgage.window_months", "behaviour.psa"],
            "It runs from each loan's start, so the file should have a column Loan age.",
        ),
        "history.path": "Here it is the rate on offer that seasoned loans have been through, for "
        "their burnout under the flat rule; null is none.",
        "behaviour.seasonality": "It needs the book's date, from the file or book.as_of.",
        "rates.r0": "Here it is the 30-year mortgage rate on offer, at which losses are also "
        "discounted; in study=valuation it is the short rate.",
        **dict.fromkeys(
            ["fees.fixed_penalty", "fees.fixed_cost"], "The principal is each loan's balance today."
        ),
    }
    exported = ("loan",)
    apart = ("simulation.paths", "book")

    def foregone(self, cell: Cell) -> Mapping[str, float]:
        return lenders_zeros(cell, *self.headline)

    def loan_of(self, cell: Cell) -> str:
        return book_in_words(cell)

    def effort(self, case: BookCase) -> Effort:
        who, paths, rules = case.behaviour, case.simulation.paths, 0.0
        loans = len(case.book.distinct.rows) if is_shared(case) else len(case.book.ids)
        if who.rule == "optimal" or who.calibrated:  # each loan's rule takes passes over a grid
            rules = 0.005 * len(case.book.distinct.rows)
        is_deterred = case.fees.compensated > 0 and who.rule != "optimal"
        each = 4e-9 * (1 + 2.5 * (who.attention < 1) + 6 * is_deterred)
        seconds = 0.01 + rules + (1.5e-6 + each * loans) * paths
        return Effort(0.0, seconds, 16 * paths + 64 * len(case.book.ids))

    def size(self, case: BookCase) -> int:
        return items(case)

    def part(self, cases: Sequence[BookCase], start: int, stop: int) -> list[Part]:
        return [simulate(case, start, stop) for case in cases]

    def finish(
        self, cases: Sequence[BookCase], parts: Sequence[list[Part]]
    ) -> Sequence[BookOutcome]:
        return [
            _with_loans(case, summarise(case, own))
            for case, *own in zip(cases, *parts, strict=True)
        ]


STUDY = Book()
