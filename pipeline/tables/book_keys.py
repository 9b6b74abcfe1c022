"""The `book` group: the loans in a user's file."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from models.contract.amortisation import MortgageType
from models.parameters import Group, InputError, Parameter
from pipeline.tables.cells import text
from pipeline.tables.keys import DateOrder, RateUnit, period

EXAMPLE = "[[balance,Restschuld],[rate,Zins]]"
NONE = "none"  # in place of a header: the file has no such column
IN_YEARS = {
    "months_left": "years_left",
    "fixed_months_left": "fixed_years_left",
    "original_term": "original_years",
    "age": "age_years",
}
_FIELDS = "id balance rate type months_left fixed_months_left age maturity_date reset_date"
_FIELDS += " start_date rate_type period original_balance original_term"
# A column's name here, and the field that it fills.
COLUMNS = {name: name for name in _FIELDS.split()} | {v: k for k, v in IN_YEARS.items()}
DecimalMark = Annotated[
    Literal["auto", "point", "comma"],
    Parameter("The decimal mark, which decides an amount such as 250.000", sweepable=False),
]
PublishedLayout = Annotated[
    Literal["auto", "esma", "freddie", "fannie"],
    Parameter("A published layout of the tape", sweepable=False),
]
Columns = tuple[tuple[str, str | float], ...]


def columns_of(names: Iterable[str], example: str) -> Parameter:
    meaning = f"Columns, pairs of a name and its header, its number or {NONE}: {', '.join(names)}"
    return Parameter(meaning, sweepable=False, example=example)


@dataclass(frozen=True)
class BookKeys(Group, key="book"):
    path: Annotated[
        str | None,
        Parameter(
            "A loan tape in CSV, Excel or Parquet; null is the study's example",
            sweepable=False,
            example="loans.xlsx",
        ),
    ] = None
    columns: Annotated[Columns, columns_of(COLUMNS, EXAMPLE)] = ()
    unit: RateUnit = "auto"
    decimal: DecimalMark = "auto"
    as_of: Annotated[
        str | None,
        Parameter(
            "Cut-off date, from which terms are counted; null is the file's own, or its latest",
            sweepable=False,
            example="2024-06-30",
        ),
    ] = None
    type: Annotated[
        MortgageType | None,
        Parameter("Type of every loan that the file gives none", example="annuity"),
    ] = None
    layout: PublishedLayout = "auto"
    dates: DateOrder = "auto"

    names: ClassVar[dict[str, str]] = COLUMNS
    example: ClassVar[str] = EXAMPLE

    def check(self) -> None:
        seen: set[str] = set()
        for pair in self.columns:
            if len(pair) != 2 or pair[0] not in self.names:
                fault = f"takes one of {', '.join(self.names)}, and then a header of the file"
            elif self.names[pair[0]] in seen:
                fault = "has named that column already"
            else:
                seen.add(self.names[pair[0]])
                continue
            raise InputError(
                f"{self.key}.columns has [{','.join(map(text, pair))}], but {fault}. "
                f"Example: '{self.key}.columns={self.example}'"
            )
        if self.as_of is not None and period("book.as_of", self.as_of).dtype == "M8[Y]":
            raise InputError(
                f"book.as_of={self.as_of} needs a month. Example: book.as_of={self.as_of}-12-31"
            )

    @property
    def given(self) -> dict[str, str]:
        """The header or the number that `columns` gives for each field."""
        return {self.names[name]: text(title) for name, title in self.columns}

    @property
    def month(self) -> int | None:
        """That of `as_of`, counted from January 1970."""
        if self.as_of is None:
            return None
        return int(period("book.as_of", self.as_of).astype("M8[M]").astype(int))

    def with_column(self, name: str, title: str) -> str:
        return self.with_columns((name, title))

    def with_columns(self, *new: tuple[str, str]) -> str:
        """An override that keeps the columns given so far."""
        pairs = {self.names[name]: (name, text(title)) for name, title in (*self.columns, *new)}
        listed = ",".join(f"[{name},{quoted(title)}]" for name, title in pairs.values())
        return f"{self.key}.columns=[{listed}]"


def quoted(title: str) -> str:
    """As Hydra's grammar reads it back."""
    if re.fullmatch(r"[1-9]\d*|(?!(null|true|false|inf|nan)$)[a-z_]\w*", title, re.I | re.ASCII):
        return title
    return '"' + " ".join(re.sub(r'["\\$]', " ", title).split()) + '"'
