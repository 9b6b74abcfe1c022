"""The passes over the term. Arrays are [short rate, origin], so inner loops run over all loans."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.jit import inlined, kernel
from models.results import Array

TERMS = 5  # of a row of the matrix, summed in one loop


class Band(NamedTuple):
    """Each row's chances that are not 0, and their columns, padded to a multiple of `TERMS`."""

    columns: NDArray[np.uint64]
    chances: Array
    counts: NDArray[np.int64]


def band_of(matrix: Array) -> Band:
    counts = np.maximum(np.count_nonzero(matrix, axis=1), 1).astype(np.int64)
    padded = np.pad(matrix, ((0, 0), (0, TERMS)))
    columns = np.argsort(padded == 0, axis=1, kind="stable")[:, : counts.max() + TERMS - 1]
    chances = np.take_along_axis(padded, columns, axis=1)
    columns = np.ascontiguousarray(columns % len(matrix), np.uint64)
    return Band(columns, np.ascontiguousarray(chances, float), counts)


@inlined
def _multiply(band: Band, values: Array, out: Array) -> None:
    """out = matrix · values."""
    columns, chances, counts = band
    out[:] = 0.0
    for row in range(len(out)):
        for j in range(0, counts[row], TERMS):
            a, b, c = columns[row, j], columns[row, j + 1], columns[row, j + 2]
            d, e = columns[row, j + 3], columns[row, j + 4]
            pa, pb, pc = chances[row, j], chances[row, j + 1], chances[row, j + 2]
            pd, pe = chances[row, j + 3], chances[row, j + 4]
            for m in range(out.shape[1]):
                near = pa * values[a, m] + pb * values[b, m] + pc * values[c, m]
                out[row, m] += near + (pd * values[d, m] + pe * values[e, m])


@kernel
def decide(
    ahead: Band,
    short_rates: Array,
    annuities: Array,
    staying: float,
    restart: Array,
    margin: float,
    policy: NDArray[np.bool_],
) -> Array:
    """Fill in the best policy if refinancing at r costs restart[r]. Returns keep(N, m(r), r)."""
    size = len(short_rates)
    value, expected = np.zeros((size, size)), np.empty((size, size))
    paid, carried, new = np.empty(size), np.empty(size), np.empty(size)
    for n in range(1, len(annuities)):
        for m in range(size):
            left = annuities[n - 1, m] / annuities[n, m]
            paid[m], carried[m] = 1 / annuities[n, m] + left * (1 - staying), left * staying
        _multiply(ahead, value, expected)
        for r in range(size):
            discount, other = 1 / (1 + short_rates[r]), restart[r]
            for m in range(size):
                keep = (paid[m] + carried[m] * expected[r, m]) * discount
                policy[n - 1, r, m] = keep > other + margin
                value[r, m] = other if other < keep else keep
            new[r] = (paid[r] + carried[r] * expected[r, r]) * discount
    for r in range(size):  # a guess at `restart` must not swap a new loan for itself
        policy[-1, r, r] = False
    return new


@kernel
def follow(
    behind: Band, short_rates: Array, annuities: Array, staying: float, policy: NDArray[np.bool_]
) -> tuple[Array, Array, Array]:
    """Follow a new loan from each origin under `policy`. Returns the fields of `Flows`."""
    payments, size = len(policy), len(short_rates)
    alive, funding = np.zeros((payments, size)), np.zeros((payments, size))
    mass, arriving, ended = np.zeros((size, size)), np.zeros((size, size)), np.zeros((size, size))
    owed, weight, interest = np.empty(size), np.empty(size), np.empty(size)
    for m in range(size):
        arriving[m, m] = 1.0
    for n in range(payments, 0, -1):
        for m in range(size):
            owed[m], weight[m], interest[m] = annuities[n, m] / annuities[payments, m], 0.0, 0.0
        for r in range(size):
            rate, discount = short_rates[r], 1 / (1 + short_rates[r])
            for m in range(size):
                leaving = arriving[r, m] * policy[n - 1, r, m]
                ended[r, m] += leaving * owed[m]
                kept = (arriving[r, m] - leaving) * discount
                weight[m] += kept
                interest[m] += kept * rate
                mass[r, m] = kept * staying
        for m in range(size):
            alive[n - 1, m], funding[n - 1, m] = weight[m], interest[m]
        _multiply(behind, mass, arriving)
    return alive, funding, ended


@kernel
def par_rates(alive: Array, funding: Array, lowest: float, highest: float) -> Array:
    """The root m of Σ a(n)·(m·alive − funding) for each origin, by Newton's method in a bracket.

    The root is a weighted mean of short rates, and the only one, since a loan's value rises with m.
    """
    rates = np.empty(alive.shape[1])
    for origin in range(len(rates)):
        low, high, rate = lowest, highest, funding[-1, origin] / alive[-1, origin]
        for attempt in range(100):
            annuity = change = gain = slope = 0.0
            discount = 1 / (1 + rate)
            for n in range(len(alive)):
                annuity = (1 + annuity) * discount
                change = (change - annuity) * discount
                spread = rate * alive[n, origin] - funding[n, origin]
                gain += annuity * spread
                slope += annuity * alive[n, origin] + change * spread
            low, high = (low, rate) if gain > 0 else (rate, high)
            step = gain / (slope - gain * change / annuity)  # that of the value, gain/a(N)
            rate -= step
            if abs(step) < 1e-13:
                break
            if attempt > 30 or not low <= rate <= high:
                rate = (low + high) / 2
        rates[origin] = rate
    return rates
