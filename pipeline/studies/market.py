"""`study=market`."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from models.market.case import MarketCase, MarketOutcome
from models.market.solver import solve
from models.rates.one_factor import HullWhite
from models.units import MONTHS, YEARS
from pipeline.study import Dimension, Effort, Picture, Study, Table, example_of
from pipeline.tables.swaptions.source import SwaptionFile
from pipeline.terms import Cell, given

PICTURES = (
    Picture(
        "The curve",
        "As every study reads it. A kink in the zero rates is a large swing in the forward rate, "
        "so a wrong quote shows there first.",
        ("zero_rate", "forward_rate"),
        "month",
        axis="Rate",
    ),
    Picture(
        "The swaptions",
        "Normal volatilities at the money, a colour for each tenor. One factor cannot follow a "
        "hump: where the lines part, the model's option values are off by as much.",
        ("quoted_volatility", "model_volatility"),
        "expiry",
        "tenor",
        axis="Normal volatility",
    ),
)
CURVE, FIT = ("zero_rate", "forward_rate", "discount_factor"), ("kappa", "sigma", "volatility_rmse")


class Market(Study):
    case = MarketCase
    groups = example_of(MarketCase, swaptions=SwaptionFile())
    models = (HullWhite(),)
    outcome = MarketOutcome
    dimensions = (
        Dimension("month", "Time from today", MONTHS, lambda case: case.months),
        Dimension("expiry", "Expiry of the swaption", YEARS, lambda case: case.expiries),
        Dimension("tenor", "Tenor of its swap", YEARS, lambda case: case.tenors),
    )
    headline = CURVE
    pictures = PICTURES
    tables = (Table("Implied model", "Fitted by least squares in normal volatility.", FIT),)
    notes = {
        "swaptions.quotes": "With none, the example's curve has synthetic ones.",
        **dict.fromkeys(
            ["rates.kappa", "rates.sigma"], "Both are fitted, unless only the other is `implied`."
        ),
    }

    def idle(self, values: Mapping[str, Sequence[Any]]) -> Collection[str]:
        """Of κ and σ, one is read only where the other is implied."""
        keys = "rates.kappa", "rates.sigma"
        return () if any("implied" in values.get(key, ()) for key in keys) else keys

    def headline_of(self, case: MarketCase) -> tuple[str, ...]:
        return FIT if case.swaptions else CURVE

    def foregone(self, cell: Cell) -> Mapping[str, float]:
        """As many free parameters as quotes fit them exactly, unless a bound is in the way."""
        held = given(cell, "rates", "kappa", "sigma")
        held = held if len(held) == 1 else {}
        is_exact = np.isfinite(cell["quoted_volatility"]).sum() <= 2 - len(held)
        return held | ({"volatility_rmse": 0.0} if is_exact and cell[FIT[2]] < 1e-8 else {})

    def effort(self, case: MarketCase) -> Effort:
        return Effort(0.0, 0.001 + 0.002 * len(case.quotes))

    def compute(self, cases: Sequence[MarketCase]) -> Sequence[MarketOutcome]:
        return [solve(case) for case in cases]


STUDY = Market()
