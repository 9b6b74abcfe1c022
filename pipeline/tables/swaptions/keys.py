"""The `swaptions` group."""

from dataclasses import dataclass
from typing import Annotated, Literal

from models.parameters import Group, Parameter

EXAMPLE = "[[1,10,98bp],[5,5,98bp],[10,10,86bp]]"


@dataclass(frozen=True)
class SwaptionKeys(Group, key="swaptions"):
    quotes: Annotated[
        tuple[tuple[float | str, ...], ...] | str,
        Parameter(
            "Normal volatilities at the money: a file, or rows of expiry, tenor and volatility",
            sweepable=False,
            example=EXAMPLE,
        ),
    ] = ()
    unit: Annotated[
        Literal["auto", "bp", "percent", "decimal"],
        Parameter("Whether the file writes 95 bp as 95, as 0.95 or as 0.0095", sweepable=False),
    ] = "auto"
    rows: Annotated[
        Literal["auto", "expiry", "tenor"],
        Parameter("What runs down the rows of a matrix", sweepable=False),
    ] = "auto"
    sheet: Annotated[
        str | None,
        Parameter(
            "Sheet of a workbook, or currency of ORE market data", sweepable=False, example="ATM"
        ),
    ] = None
