"""Hindsight on a block of paths (Xie, Zhang and Edwards 2017, equations 13 to 15).

With n payments due, refinancing j months from now saves, in old payments and valued then,

    s_j = (1 − owed_j·p(r_j, n − j))·T_j − fees_j,      T_j = d_j·(1 + T_{j+1}),

where p is the payment on a balance of 1 and d_j = 1/(1 + f̄_j/12). If x is the rate on offer, then
r_j = θ + decay_j·(x − θ) + noise_j. A path's critical rate is the x under which j = 0 is best.

p is convex in the rate, so its tangent bounds a saving from above, at the cost of one product.
Arrays over (month, path) let the loops across paths vectorise.
"""

from typing import NamedTuple

import numpy as np

from models.contract.amortisation import fill_accumulated, level_payment
from models.numerics.jit import inlined, kernel
from models.numerics.shocks import Singles
from models.results import Array, Integers

FLOOR = -1.0  # critical rates under this are stored as this
TIE = 1e-12  # rounding must not make a saving out of the contract rate itself
TOLERANCE = 1e-12


class Terms(NamedTuple):
    """A cell at one rate on offer. The arrays run over the months j = 0..n − 1."""

    offer: float
    fees: Array  # all that refinancing costs in that month
    owed: Array
    growth: Array  # 1 + E f̄/12
    decay: Array
    mean: Array  # E r
    payment: Array  # p at the mean
    slope: Array  # of p there


@kernel
def fill_noise(
    shocks: Singles, decays: tuple[float, float, float], loadings: Array, rate: Array, growth: Array
) -> None:
    """Write the noise of r_j to `rate` and that of f̄_j/12 to `growth`, by a `JointStep`."""
    decay, discount_decay, carry = decays
    x, y = np.zeros(rate.shape[1]), np.zeros(rate.shape[1])
    for j in range(len(rate)):
        for path in range(len(x)):
            a, b, c = shocks[3 * j, path], shocks[3 * j + 1, path], shocks[3 * j + 2, path]
            within = loadings[2, 0] * a + loadings[2, 1] * b + loadings[2, 2] * c
            rate[j, path], growth[j, path] = x[path], (carry * y[path] + within) / 12
            x[path] = decay * x[path] + loadings[0, 0] * a
            y[path] = discount_decay * y[path] + loadings[1, 0] * a + loadings[1, 1] * b


@kernel
def count_best(terms: Terms, rate: Array, growth: Array, counts: Integers) -> None:
    """Add each path to the count of its best month. The last count is of never."""
    months, paths = len(terms.owed), rate.shape[1]
    tail, best, when = np.zeros(paths), np.zeros(paths), np.full(paths, months)
    c, total = np.empty(paths), np.empty(paths)
    for j in range(months - 1, -1, -1):
        due, owed, mean, grown = months - j, terms.owed[j], terms.mean[j], terms.growth[j]
        fee = terms.fees[j]
        for path in range(paths):
            c[path] = (mean + rate[j, path]) * (1 / 12)
        fill_accumulated(total, c, due, None)
        for path in range(paths):
            discount = 1 / (grown + growth[j, path])
            tail[path] = discount * (1 + tail[path])
            saving = (1 - owed * (c[path] + 1 / total[path])) * tail[path] - fee
            later = discount * best[path]
            better = saving > later + TIE * tail[path]
            best[path], when[path] = saving if better else later, j if better else when[path]
    for path in range(paths):
        counts[when[path]] += 1


@kernel
def critical_rates(terms: Terms, rate: Array, growth: Array, out: Array) -> None:
    """Write each path's critical rate, or the rate on offer if that is lower."""
    months, paths = len(terms.owed), rate.shape[1]
    tail, later = np.zeros(paths), np.zeros(paths)
    for j in range(months - 1, 0, -1):
        owed, grown = terms.owed[j], terms.growth[j]
        level, slope, fee = 1 - owed * terms.payment[j], owed * terms.slope[j], terms.fees[j]
        for path in range(paths):
            discount = 1 / (grown + growth[j, path])
            tail[path] = discount * (1 + tail[path])
            bound = (level - slope * rate[j, path]) * tail[path] - fee
            waiting = discount * later[path]
            later[path] = bound if bound > waiting else waiting

    discounts, tails = np.ones(months + 1), np.zeros(months + 1)  # both valued today
    owed = terms.owed[0]
    for path in range(paths):
        x, discount = terms.offer, 1 / (terms.growth[0] + growth[0, path])
        now = (1 - owed * terms.payment[0]) * discount * (1 + tail[path]) - terms.fees[0]
        if now < discount * later[path]:  # the bound does not show that now is best
            for j in range(months):
                discounts[j + 1] = discounts[j] * (1 / (terms.growth[j] + growth[j, path]))
            total = 0.0
            for j in range(months - 1, -1, -1):
                total += discounts[j + 1]
                tails[j] = total
            if now < 0:
                x, now = _tie(terms, x, 0, 0.0, tails[0], 0.0, 0.0)
            for j in range(1, months):
                noise, fee = rate[j, path], terms.fees[j] * discounts[j]
                moved = noise + terms.decay[j] * (x - terms.offer)
                least = terms.payment[j] + terms.slope[j] * moved
                if (1 - terms.owed[j] * least) * tails[j] - fee > now:
                    x, now = _tie(terms, x, j, noise, tails[0], tails[j], fee)
        out[path] = x


@inlined
def _tie(
    terms: Terms, x: float, j: int, noise: float, whole: float, tail: float, fee: float
) -> tuple[float, float]:
    """The highest offer up to x at which now is as good as month j, and what now saves there."""
    months = len(terms.owed)
    low, high, last, last_gap, now = FLOOR, x, x, 0.0, 0.0
    for trial in range(200):
        rate = terms.mean[j] + noise + terms.decay[j] * (x - terms.offer)
        now = (1 - terms.owed[0] * level_payment(x / 12, months)) * whole - terms.fees[0]
        gap = now - (1 - terms.owed[j] * level_payment(rate / 12, months - j)) * tail + fee
        if gap >= 0:
            low = x
        else:
            high = x
        step = gap * (x - last) / (last_gap - gap) if trial else -0.005
        if abs(step) < TOLERANCE or high - low < TOLERANCE:
            break
        last, last_gap = x, gap
        x = x + step if low < x + step < high and trial < 20 else (low + high) / 2
    return x, now
