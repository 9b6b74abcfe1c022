"""The hedge: par swaps that cancel every key rate risk, and a swaption that evens the convexity.

The instruments are struck today, and valued on each curve with no spread. Each condition is a sum
of values over the curves that must vanish, so the amounts solve one linear system.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.rates.curve_shocks import KEY_TENORS
from models.rates.outlook import Outlook
from models.rates.swaptions import Swaps
from models.results import Array

EXPIRY, TENOR = 1, 10  # of the receiver swaption


class Hedge(NamedTuple):
    notionals: Array  # of the swaps, positive where the lender pays fixed
    swaption: float  # its notional
    cost: float
    changes: Array  # in its value, on each curve


def hedge_of(book: Array, outlooks: Sequence[Outlook], conditions: Array) -> Hedge:
    """`book` is the value on each curve, today's first. `conditions` has a row of weights over the
    curves for each key tenor, and one more if the hedge is to have the swaption."""
    count = len(KEY_TENORS)
    swaps = Swaps.at_par(outlooks[0], [0] * count, KEY_TENORS)
    values = np.array([swaps.payer_values(outlook) for outlook in outlooks])
    if len(conditions) > count:
        option = Swaps.at_par(outlooks[0], [EXPIRY], [TENOR])
        values = np.hstack([values, [option.receiver_swaptions(outlook) for outlook in outlooks]])
    amounts: Array = np.linalg.solve(conditions @ values, -conditions @ book).astype(float)
    swaption, cost = amounts[count:].sum(), amounts[count:] @ values[0, count:]
    return Hedge(amounts[:count], float(swaption), float(cost), (values - values[0]) @ amounts)
