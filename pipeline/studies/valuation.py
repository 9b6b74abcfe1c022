"""`study=valuation`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from models.rates.one_factor import ONE_FACTOR
from models.units import MONTHS, RATE, YEARS
from models.valuation.case import ValuationCase, ValuationOutcome
from models.valuation.solver import solve
from pipeline.study import AS_CPR, AS_SHORT_RATE, CPR_PICTURE, Dimension, Effort, Picture, Study
from pipeline.terms import Cell, has_no_option, is_at_par

PICTURES = (
    Picture(
        "Value against the short rate",
        "As rates fall, the borrower's option holds the value near par: the convexity is negative.",
        ("value", "option_free_value"),
        "rates_r0",
        axis="Value, as a share of the principal",
    ),
    Picture(
        "The boundary over time",
        "The borrower repays in a month in which the short rate lies under this line.",
        ("exercise_boundary",),
        "month",
        axis="Short rate",
    ),
    CPR_PICTURE,
    Picture(
        "The rate sheet",
        "The rate at which a new loan is worth par. A penalty buys it down.",
        ("par_rate",),
        "mortgage_fixed_years",
        "fees_penalty",
    ),
)


def _asks_for_a_rate(case: ValuationCase) -> bool:
    """A line of a rate sheet: a new loan with a fixed period, and no rate or price of its own."""
    loan = case.mortgage
    is_new = not loan.age_months and loan.price is None and loan.rate == ValuationCase.mortgage.rate
    return is_new and loan.fixed_years is not None


def _worded(case: ValuationCase, found: ValuationOutcome) -> ValuationOutcome:
    if not (found.answer and _asks_for_a_rate(case)):
        return found
    answer = (
        f"With the borrower's option, the loan is worth par at a rate of {found.par_rate:z.2%}. "
        f"The other figures are at a contract rate of {RATE.show(case.rate)}, where it is worth "
        f"{found.value:.2%} of its principal."
    )
    return replace(found, answer=answer)


class Valuation(Study):
    example = ValuationCase()
    models = ONE_FACTOR
    outcome = ValuationOutcome
    dimensions = (
        Dimension("month", "Month of the decision", MONTHS, lambda case: case.months),
        Dimension("year", "Year of the loan", YEARS, lambda case: case.years),
    )
    headline = ("value", "option_value", "par_rate", "duration", "convexity", "oas")
    readings = {
        "value": "It is at study.spread, by default 0; study=portfolio takes the par spread by "
        "default.",
    }
    pictures = PICTURES
    notes = {
        **AS_SHORT_RATE,
        **AS_CPR,
        **dict.fromkeys(
            ["mortgage.floor", "mortgage.barrier"],
            "Here that is the short rate, or under the flat rule the offer.",
        ),
        "mortgage.offer": "It is for the flat rule; null is the loan's own rate.",
        "study.spread": "Here auto is 0, but for the risk figures of a loan with a price: those "
        "are at its OAS.",
        **dict.fromkeys(["fees.fixed_penalty", "fees.fixed_cost"], "That is the balance today."),
    }
    shared = ("study", "fees", "behaviour", "mortgage")  # the grid depends on the rates and term

    def headline_of(self, case: ValuationCase) -> tuple[str, ...]:
        return tuple(dict.fromkeys(("par_rate",) * _asks_for_a_rate(case) + self.headline))

    def foregone(self, cell: Cell) -> Mapping[str, float]:
        found = {"option_value": 0.0} if has_no_option(cell) else {}
        if cell["study.spread"] == "par" and is_at_par(cell):
            found |= {"value": 1.0, "par_rate": cell["mortgage.rate"]}
        return found

    def effort(self, case: ValuationCase) -> Effort:
        is_slow = case.fees.cost or case.mortgage.delay_days or case.behaviour.rule == "flat"
        return Effort(0.005, case.mortgage.months * (5e-4 if is_slow else 5e-5))

    def compute(self, cases: Sequence[ValuationCase]) -> Sequence[ValuationOutcome]:
        return [_worded(case, solve(case)) for case in cases]


STUDY = Valuation()
