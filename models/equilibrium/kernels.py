"""The passes over the term, on `LANES` origins at once. Arrays are [short rate, origin]."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.contract.amortisation import longer
from models.numerics.jit import inlined, kernel
from models.numerics.lanes import LANES, lesser, load, repeat, store
from models.results import Array


class Band(NamedTuple):
    """A matrix, and for each row the range of columns outside which it is 0."""

    chances: Array
    first: NDArray[np.uint64]
    stop: NDArray[np.uint64]


def band_of(matrix: Array) -> Band:
    first, stop = (matrix > 0).argmax(1), len(matrix) - (matrix[:, ::-1] > 0).argmax(1)
    return Band(
        np.ascontiguousarray(matrix, float), first.astype(np.uint64), stop.astype(np.uint64)
    )


@kernel
def _zeros(rows: int, width: int) -> Array:
    """Rows that start on a cache line, so that no load straddles two."""
    space = np.zeros(rows * width + 8)
    start = -np.int64(space.ctypes.data) % 64 // 8
    return space[start : start + rows * width].reshape(rows, width)


@inlined
def _row_times(band: Band, row: int, values: Array, origin: int) -> Any:
    total, column, stop = repeat(0.0), band.first[row], band.stop[row]
    here, width = np.int64(column) * values.shape[1] + origin, values.shape[1]
    while column < stop:
        total = total + repeat(band.chances[row, column]) * load(values, here)
        column, here = column + np.uint64(1), here + width
    return total


@kernel
def decide(
    ahead: Band, short_rates: Array, annuities: Array, staying: float, restart: Array, margin: float
) -> tuple[NDArray[np.bool_], Array]:
    """The best policy if refinancing at r costs restart[r], and keep(N, m(r), r)."""
    payments, size = len(annuities) - 1, len(short_rates)
    width, discounts = -(-size // LANES) * LANES, 1 / (1 + short_rates)
    later, value = _zeros(size, width), _zeros(size, width)
    paid, carried, kept, new = np.zeros(width), np.zeros(width), np.empty(width), np.empty(size)
    # A row's spare lanes spill into the next row, which is written after it.
    flat = np.empty(payments * size * size + LANES, np.bool_)
    for n in range(1, payments + 1):
        for m in range(size):
            left = annuities[n - 1, m] / annuities[n, m]
            paid[m], carried[m] = 1 / annuities[n, m] + left * (1 - staying), left * staying
        for r in range(size):
            discount, other = repeat(discounts[r]), repeat(restart[r])
            for m in range(0, width, LANES):
                keep = (
                    load(paid, m) + load(carried, m) * _row_times(ahead, r, later, m)
                ) * discount
                store(flat, ((n - 1) * size + r) * size + m, keep - other - repeat(margin))
                store(value, r * width + m, lesser(other, keep))
                store(kept, m, keep)
            new[r] = kept[r]
        later, value = value, later
    policy = flat[:-LANES].reshape(payments, size, size)
    for r in range(size):  # a guess at `restart` must not swap a new loan for itself
        policy[-1, r, r] = False
    return policy, new


@kernel
def follow(
    behind: Band, short_rates: Array, annuities: Array, staying: float, flat: NDArray[np.bool_]
) -> tuple[Array, Array, Array]:
    """The fields of `Flows`, under a policy that is flat and has `LANES` spare items at its end."""
    payments, size = len(annuities) - 1, len(short_rates)
    width, discounts = -(-size // LANES) * LANES, 1 / (1 + short_rates)
    alive, funding = np.zeros((payments, width)), np.zeros((payments, width))
    earlier, mass = _zeros(size, width), _zeros(size, width)
    ended, owed = _zeros(size, width), np.zeros(width)
    for r in range(size):
        alive[-1, r], funding[-1, r] = discounts[r], discounts[r] * short_rates[r]
        earlier[r, r] = discounts[r] * staying
    for n in range(payments - 1, 0, -1):
        for m in range(size):
            owed[m] = annuities[n, m] / annuities[payments, m]
        for m in range(0, width, LANES):
            weight = interest = repeat(0.0)
            for r in range(size):
                arriving, here = _row_times(behind, r, earlier, m), r * width + m
                leaving = arriving * load(flat, ((n - 1) * size + r) * size + m)
                store(ended, here, load(ended, here) + leaving * load(owed, m))
                kept = (arriving - leaving) * repeat(discounts[r])
                weight, interest = weight + kept, interest + kept * repeat(short_rates[r])
                store(mass, here, kept * repeat(staying))
            store(alive, (n - 1) * width + m, weight)
            store(funding, (n - 1) * width + m, interest)
        earlier, mass = mass, earlier
    return alive[:, :size], funding[:, :size], ended[:, :size]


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
                annuity = longer(annuity, discount)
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
