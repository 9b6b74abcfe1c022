"""Shocks to a curve: a parallel shift, the key rates' triangles, and the six supervisory shocks.

The six are those of the Basel Committee's standard on interest rate risk in the banking book,
with its sizes of 2016 and of 2024. The floor is that of Regulation (EU) 2024/856.

With the parallel, short and long sizes R, S and L, and s = exp(−t/4), the zero rate at t years
moves by

    parallel_up, parallel_down   ±R
    steepener                    −0.65·S·s + 0.9·L·(1 − s)
    flattener                    0.8·S·s − 0.6·L·(1 − s)
    short_up, short_down         ±S·s

The floor stops it at min(0, −1.5% + 0.03%·t), or at the unshocked rate if that is lower.
"""

from typing import Literal, NamedTuple

import numpy as np

from models.rates.outlook import Shock
from models.results import Array

KEY_TENORS = (1, 2, 3, 5, 7, 10, 15, 20, 30)
SHOCKS = ("parallel_up", "parallel_down", "steepener", "flattener", "short_up", "short_down")
Currency = Literal[
    "USD", "EUR", "GBP", "CHF", "JPY", "CAD", "AUD", "SEK",
    "USD_2016", "EUR_2016", "GBP_2016", "CHF_2016", "JPY_2016", "CAD_2016", "AUD_2016", "SEK_2016",
]  # fmt: skip
_POINTS = {  # in bp, of 2024 and of 2016
    "USD": ((200, 300, 225), (200, 300, 150)),
    "EUR": ((225, 350, 200), (200, 250, 100)),
    "GBP": ((275, 425, 250), (250, 300, 150)),
    "CHF": ((175, 250, 200), (100, 150, 100)),
    "JPY": ((100, 100, 100), (100, 100, 100)),
    "CAD": ((200, 275, 175), (200, 300, 150)),
    "AUD": ((350, 425, 300), (300, 450, 200)),
    "SEK": ((275, 425, 200), (200, 300, 150)),
}


class Sizes(NamedTuple):
    parallel: float
    short: float
    long: float


def sizes_of(currency: str) -> Sizes:
    return Sizes(*(points / 1e4 for points in _POINTS[currency[:3]][currency.endswith("_2016")]))


def parallel(size: float) -> Shock:
    return lambda years, _: np.full_like(years, size)


def triangle(tenor: int, size: float) -> Shock:
    """It peaks at one key tenor, is 0 at the others, and is flat beyond the ends."""
    return lambda years, _: np.interp(years, KEY_TENORS, size * np.equal(KEY_TENORS, tenor))


def supervisory(name: str, sizes: Sizes, floored: bool = False) -> Shock:
    """
    >>> shock = supervisory("steepener", Sizes(0.01, 0.01, 0.01))
    >>> (1e4 * shock(np.array([3.5]), np.array([0.04]))).round(1).tolist()
    [25.4]
    """
    level, short, long = {
        "parallel_up": (1, 0, 0),
        "parallel_down": (-1, 0, 0),
        "steepener": (0, -0.65, 0.9),
        "flattener": (0, 0.8, -0.6),
        "short_up": (0, 1, 0),
        "short_down": (0, -1, 0),
    }[name] * np.array(sizes)

    def change(years: Array, rates: Array) -> Array:
        near = np.exp(-years / 4)
        move = level + short * near + long * (1 - near)
        if not floored:
            return move
        return np.maximum(move, np.minimum(np.minimum(0.0003 * years - 0.015, 0) - rates, 0))

    return change
