"""`study=backtest`."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from models.backtest.case import BacktestCase, BacktestOutcome
from models.backtest.solver import solve
from models.contract.fees import SOLVABLE
from models.rates.history import History
from models.rates.one_factor import ONE_FACTOR, GivenStart
from models.units import NUMBER
from pipeline.loan_words import loan_in_words
from pipeline.study import AS_CPR, Dimension, Effort, Picture, Study, example_of
from pipeline.tables.history import HistoryFile
from pipeline.terms import Cell, given, has_no_option, lenders_zeros

PICTURES = (
    Picture(
        "Each vintage's lifetime profit",
        "A bar for the loan that began in each month. Grey loans are still open: their profit is "
        "a projection, with no more refinancing.",
        ("realised_profit",),
        "vintage",
        kind="bars",
        faded="open",
    ),
    Picture(
        "The history",
        "The rate at which each vintage began.",
        ("start_rate",),
        "vintage",
        axis="Starting rate",
    ),
    Picture(
        "The premium charged",
        "Where the premium is the fair one, it is priced anew in each month.",
        ("premium",),
        "vintage",
    ),
)


@lru_cache(maxsize=64)
def _vintages(history: History) -> tuple[date, ...]:
    months, rates = history.monthly()
    return tuple(months[~np.isnan(rates)].tolist())


class Backtest(Study):
    case = BacktestCase
    groups = example_of(BacktestCase, history=HistoryFile())
    models = tuple(model for model in ONE_FACTOR if isinstance(model, GivenStart))
    outcome = BacktestOutcome
    dimensions = (
        Dimension("vintage", "Month of the start", NUMBER, lambda case: _vintages(case.history)),
    )
    headline = (
        "start_rate",
        "premium",
        "realised_profit",
        "profit_to_date",
        "refinance_month",
        "open",
    )
    readings = {
        "realised_profit": "It covers the whole fixed period, with the payments still to come. "
        "What has been earned is profit_to_date.",
    }
    pictures = PICTURES
    notes = AS_CPR
    unread = ("rates.r0",)
    fit_warning = (
        "A fit looks ahead: each vintage is priced with parameters from the whole history, "
        "the months after its start included."
    )

    def headline_of(self, case: BacktestCase) -> tuple[str, ...]:
        solved = (case.fees.unknown,) if case.fees.unknown in ("upfront", "penalty") else ()
        who = case.behaviour
        pool = who.spread > 0 or who.attention < 1 or who.inert > 0
        return self.headline[:2] + solved + self.headline[2:] + ("refinanced_share",) * pool

    def foregone(self, cell: Cell) -> Mapping[str, float]:
        found = given(cell, "fees", *SOLVABLE)
        found |= lenders_zeros(cell, "realised_profit", "profit_to_date")
        return found | dict.fromkeys(("open", "refinanced_share") * has_no_option(cell), 0.0)

    def loan_of(self, cell: Cell) -> str:
        return loan_in_words(cell, "its vintage's market rate")

    def effort(self, case: BacktestCase) -> Effort:
        each = 0.03 if case.behaviour.spread and case.fees.unknown else 0.003
        return Effort(0.0, each * len(_vintages(case.history)))

    def compute(self, cases: Sequence[BacktestCase]) -> Sequence[BacktestOutcome]:
        return [solve(case) for case in cases]


STUDY = Backtest()
