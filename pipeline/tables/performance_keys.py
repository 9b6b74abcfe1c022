"""The `performance` group: which record of prepayments, and how to read it."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from models.parameters import Group, Parameter
from pipeline.tables.book_keys import (
    COLUMNS,
    BookKeys,
    Columns,
    DecimalMark,
    PublishedLayout,
    columns_of,
)
from pipeline.tables.keys import DateOrder, RateUnit, last_day

EXAMPLE = "[[month,Periode],[rate,Zins]]"
_UNUSED = ("type", "original_balance")
NAMES = {"cohort": "cohort", "month": "period", "loans": "loans", "prepaid": "prepaid"}
NAMES |= {name: own for name, own in COLUMNS.items() if own not in _UNUSED} | {"status": "status"}


@dataclass(frozen=True)
class TableKeys(BookKeys, key="performance"):
    """What the parts of the tape's reader need of the keys."""

    names, example = NAMES, EXAMPLE


@dataclass(frozen=True)
class PerformanceKeys(Group, key="performance"):
    path: Annotated[
        str | None,
        Parameter(
            "A record of prepayments, of cohorts or of loan-months; null is a synthetic example",
            sweepable=False,
            example="record.csv",
        ),
    ] = None
    until: Annotated[
        str | None,
        Parameter("End of the fit, the last month or year that it sees", example="2019-12"),
    ] = None
    columns: Annotated[Columns, columns_of(NAMES, EXAMPLE)] = ()
    payoff: Annotated[
        tuple[str | float, ...],
        Parameter(
            "Payoff codes, all the values of a loan's status that mark a voluntary payoff",
            sweepable=False,
            example="[Closed,PIF]",
        ),
    ] = ()
    unit: RateUnit = "auto"
    decimal: DecimalMark = "auto"
    layout: PublishedLayout = "auto"
    dates: DateOrder = "auto"

    def check(self) -> None:
        _ = self.table, self.last_month

    @property
    def table(self) -> TableKeys:
        own = self.path, self.columns, self.unit, self.decimal
        return TableKeys(*own, layout=self.layout, dates=self.dates)

    @property
    def last_month(self) -> np.datetime64 | None:
        if self.until is None:
            return None
        return last_day("performance.until", self.until).astype("M8[M]")
