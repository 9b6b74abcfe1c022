"""`study=prepayment`."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from models.borrower.behaviour import TRAITS
from models.prepayment.case import Observed, PrepaymentCase, PrepaymentOutcome
from models.prepayment.solver import gap_steps, solve
from models.units import NUMBER, SPREAD
from pipeline.study import Dimension, Effort, Picture, Study, example_of
from pipeline.tables.history import HistoryFile
from pipeline.tables.performance import PerformanceFile
from pipeline.terms import Cell, given

PICTURES = (
    Picture(
        "Observed and fitted prepayment",
        "The yearly speed of all loans in each month. The fit has not seen the grey months, if "
        "there are any: they test it.",
        ("observed_cpr", "fitted_cpr"),
        "date",
        axis="CPR",
        faded="after_fit",
    ),
    Picture(
        "The S-curve",
        "The same speed over all months, by how far the loan's rate lay over the rate on offer. "
        "It bends down where the large gaps belong to loans that are burnt out. Its ends rest on "
        "few loans.",
        ("observed_cpr_by_gap", "fitted_cpr_by_gap"),
        "gap",
        axis="CPR",
    ),
)
ERRORS = ("cpr_rmse", "single_psa_rmse")


def _dates(case: PrepaymentCase) -> tuple[date, ...]:
    return tuple(np.unique(case.performance.month).tolist())


def _gaps(case: PrepaymentCase) -> tuple[float, ...]:
    return tuple(np.unique(gap_steps(case.performance, case.history)).tolist())


class Prepayment(Study):
    case = PrepaymentCase
    groups = example_of(PrepaymentCase, performance=PerformanceFile(), history=HistoryFile())
    models = (Observed(),)
    outcome = PrepaymentOutcome
    dimensions = (
        Dimension("date", "Month of the payment", NUMBER, _dates),
        Dimension("gap", "Gap, the loan's rate less the rate on offer", SPREAD, _gaps),
    )
    headline = (*TRAITS, *ERRORS)
    pictures = PICTURES

    def headline_of(self, case: PrepaymentCase) -> tuple[str, ...]:
        tested = not case.performance.fitted.all()
        return self.headline + tuple(f"{name}_after" for name in ERRORS) * tested

    def foregone(self, cell: Cell) -> Mapping[str, float]:
        return given(cell, "behaviour", *TRAITS)

    def effort(self, case: PrepaymentCase) -> Effort:
        entries = len(case.performance.row)
        return Effort(0.0, 0.01 + 4e-6 * entries, 48 * entries)

    def compute(self, cases: Sequence[PrepaymentCase]) -> Sequence[PrepaymentOutcome]:
        return [solve(case) for case in cases]


STUDY = Prepayment()
