"""The key `unit`, which every file of rates has."""

from typing import Annotated, Literal

from models.parameters import Parameter

RateUnit = Annotated[
    Literal["auto", "percent", "decimal"],
    Parameter("Whether the file writes 3.5% as 3.5 or as 0.035", sweepable=False),
]
GIVEN_SCALES = {"percent": 100.0, "decimal": 1.0}  # what a figure is divided by
SCALE_NAMES = {1.0: "decimals", 100.0: "percent", 1e4: "basis points"}
