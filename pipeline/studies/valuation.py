"""`study=valuation`."""

from collections.abc import Sequence

from models.rates.one_factor import ONE_FACTOR
from models.units import MONTHS, YEARS
from models.valuation.case import ValuationCase, ValuationOutcome
from models.valuation.solver import solve
from pipeline.study import AS_CPR, AS_SHORT_RATE, CPR_PICTURE, Dimension, Effort, Picture, Study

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

    def effort(self, case: ValuationCase) -> Effort:
        is_slow = case.fees.cost or case.mortgage.delay_days or case.behaviour.rule == "flat"
        return Effort(0.005, case.mortgage.months * (5e-4 if is_slow else 5e-5))

    def compute(self, cases: Sequence[ValuationCase]) -> Sequence[ValuationOutcome]:
        return [solve(case) for case in cases]


STUDY = Valuation()
