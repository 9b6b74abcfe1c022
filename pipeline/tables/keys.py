"""The keys that the readers of histories, curves and tapes share."""

import re
from contextlib import suppress
from typing import Annotated, Literal

import numpy as np

from models.parameters import InputError, Parameter

RateUnit = Annotated[
    Literal["auto", "percent", "decimal"],
    Parameter("Whether the file writes 3.5% as 3.5 or as 0.035", sweepable=False),
]
GIVEN_SCALES = {"percent": 100.0, "decimal": 1.0}  # what a figure is divided by
SCALE_NAMES = {1.0: "decimals", 100.0: "percent", 1e4: "basis points"}
DateOrder = Annotated[
    Literal["auto", "dmy", "mdy", "ymd", "ydm"],
    Parameter("The order of day, month and year in a date such as 01/02/03", sweepable=False),
]


def period(key: str, value: str) -> np.datetime64:
    """A year, a month or a day, each in its own unit."""
    if re.fullmatch(r"\d{4}(-\d\d?){0,2}", str(value)):
        with suppress(ValueError):
            return np.datetime64("-".join(part.zfill(2) for part in str(value).split("-")))
    raise InputError(
        f"{key}={value} is not valid: it takes a date with the year first, such as "
        f"{key}=2024-06-30 or {key}=2024-06."
    )


def last_day(key: str, value: str) -> np.datetime64:
    return (period(key, value) + 1).astype("M8[D]") - 1
