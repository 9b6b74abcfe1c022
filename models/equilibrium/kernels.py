"""The passes over the term, for one block of `LANES` origins after another.

A block's values lie over (short rate, lane), and stay in the processor's first cache. Lanes past
the last origin hold NaN, which no comparison takes and nothing stores.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.numerics.jit import inlined, kernel, lean
from models.numerics.lanes import (
    LANES,
    add_product,
    less,
    lesser,
    load,
    load_part,
    repeat,
    store,
    store_part,
    where,
)
from models.results import Array, Integers

ABREAST = 4  # rows of a matrix that are multiplied at a time, which spares most loads
SETTLED = 1e-13  # the last step towards a par rate
Masks = NDArray[np.uint16]  # a policy over (block, n − 1, short rate), with a bit for each lane


class Band(NamedTuple):
    """A matrix in groups of `ABREAST` rows, each without the columns of zeros at its ends."""

    weights: Array  # over (group, column, row of the group)
    spans: Integers  # over (group, first column or past the last)


def band_of(matrix: Array) -> Band:
    groups = np.pad(matrix, ((0, -len(matrix) % ABREAST), (0, 0))).reshape(-1, ABREAST, len(matrix))
    used = np.count_nonzero(groups, axis=1) > 0
    spans = np.stack([used.argmax(1), len(matrix) - used[:, ::-1].argmax(1)], 1)
    return Band(groups.transpose(0, 2, 1).astype(float, order="C"), spans)


class Period(NamedTuple):
    """What one period does to a balance. P is the transition matrix, and s the share staying."""

    ahead: Band  # s·P(r, r')/(1 + r)
    behind: Band  # its transpose
    discounts: Array  # 1/(1 + r)
    interest: Array  # r/(1 + r)
    staying: float


class Flows(NamedTuple):
    """What becomes of a new loan under a policy. The last axis is its origin."""

    alive: Array  # [n − 1]: E[D]
    funding: Array  # [n − 1]: E[D·r]
    refinanced: Array  # [r]: the present value of the balance that is refinanced at r


@lean
def fill_annuities(out: Array, rates: Array) -> None:
    """a(n) over (n, contract rate), but for the first row, which is 0."""
    rows, size = out.shape
    for start in range(0, size, LANES):
        annuity, discount = repeat(0.0), _discount(load_part(rates, start, size - start))
        for n in range(1, rows):
            annuity = add_product(discount, discount, annuity)
            store_part(out, n * size + start, size - start, annuity)


@inlined
def _discount(rate: Any) -> Any:
    return repeat(1.0) / (repeat(1.0) + rate)


@inlined
def _times(band: Band, group: int, values: Array, first: int) -> tuple[Any, Any, Any, Any]:
    """The group's rows times `values`, which count as 0 before the row `first`."""
    a = b = c = d = repeat(0.0)
    own = np.uint64(group)
    for column in range(max(band.spans[own, 0], first), band.spans[own, 1]):
        value, weights = load(values, column * LANES), band.weights[own, np.uint64(column)]
        a = add_product(a, repeat(weights[0]), value)
        b = add_product(b, repeat(weights[1]), value)
        c = add_product(c, repeat(weights[2]), value)
        d = add_product(d, repeat(weights[3]), value)
    return a, b, c, d


@lean
def decide(
    period: Period, annuities: Array, restart: Array, room: Array, policy: Masks, cost: Array
) -> None:
    """Fill in the best `policy`, and keep(N, m(r), r) as the `cost`. Refinancing at r costs
    restart[0, r], and is chosen where going on costs over restart[1, r]."""
    payments, size = len(annuities) - 1, len(cost)
    one, leaving = repeat(1.0), repeat(1 - period.staying)
    for block in range(len(policy)):
        origin, shorter = block * LANES, repeat(0.0)
        for row in range(size):
            store(room[1], row * LANES, repeat(0.0))
        for n in range(payments):
            annuity = load_part(annuities, (n + 1) * size + origin, size - origin)
            payment, later, value = one / annuity, room[1 - n % 2], room[n % 2]
            left, masks = shorter * payment, policy[block, n]
            paid, shorter = add_product(payment, left, leaving), annuity
            for group in range(len(period.ahead.spans)):
                for k, onward in enumerate(_times(period.ahead, group, later, 0)):
                    r = np.uint64(group * ABREAST + k)
                    keep = add_product(paid * repeat(period.discounts[r]), left, onward)
                    masks[r] = less(repeat(restart[1, r]), keep)
                    if n < payments - 1:
                        keep = lesser(repeat(restart[0, r]), keep)
                    store(value, (group * ABREAST + k) * LANES, keep)
        for lane in range(min(LANES, size - origin)):
            cost[origin + lane] = room[(payments - 1) % 2, origin + lane, lane]
            # A guess at `restart` must not swap a new loan for itself.
            policy[block, payments - 1, origin + lane] &= ~(1 << lane)


@lean
def follow(period: Period, annuities: Array, policy: Masks, room: Array, flows: Flows) -> None:
    """Fill in the `flows` under the `policy`. `room` has three tables."""
    payments, size = flows.alive.shape
    zero, ended, groups = repeat(0.0), room[2], len(period.behind.spans)
    for block in range(len(policy)):
        origin, width = block * LANES, size - block * LANES
        for r in range(size):
            store(room[payments % 2], r * LANES, zero)
            store(ended, r * LANES, zero)
        for r in range(origin, min(origin + LANES, size)):
            room[payments % 2, r, r - origin] = 1.0
            flows.alive[payments - 1, r] = period.discounts[r]
            flows.funding[payments - 1, r] = period.interest[r]
        whole = load_part(annuities, payments * size + origin, width)
        empty, everyone = origin, (1 << min(width, LANES)) - 1  # no loan is under the row `empty`
        for n in range(payments - 1, 0, -1):
            owed = load_part(annuities, n * size + origin, width) / whole
            earlier, mass, masks = room[1 - n % 2], room[n % 2], policy[block, n - 1]
            alive = funding = zero
            first = 0
            while first < groups and period.behind.spans[first, 1] <= empty:
                first += 1
            for group in range(first, groups):
                for k, arriving in enumerate(_times(period.behind, group, earlier, empty)):
                    row = group * ABREAST + k
                    own, here, kept = np.uint64(row), row * LANES, arriving
                    if masks[own]:
                        kept = where(masks[own], zero, arriving)
                        store(ended, here, add_product(load(ended, here), arriving - kept, owed))
                    alive = add_product(alive, kept, repeat(period.discounts[own]))
                    funding = add_product(funding, kept, repeat(period.interest[own]))
                    store(mass, here, kept)
            empty = first * ABREAST
            while empty < size and masks[empty] == everyone:
                empty += 1
            store_part(flows.alive, (n - 1) * size + origin, width, alive)
            store_part(flows.funding, (n - 1) * size + origin, width, funding)
        for r in range(size):
            store_part(flows.refinanced, r * size + origin, width, load(ended, r * LANES))


@kernel
def par_rates(alive: Array, funding: Array, lowest: float, highest: float) -> Array:
    """The root m of Σ a(n)·(m·alive − funding) for each origin, by Newton's method in a bracket.

    The root is a weighted mean of short rates, and the only one, since a loan's value rises with m.
    """
    payments, size = alive.shape
    rates, low, high, steps = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    gains, slopes = np.empty(size), np.empty(size)
    for m in range(size):
        rates[m] = funding[payments - 1, m] / alive[payments - 1, m]
        low[m], high[m], steps[m] = lowest, highest, np.inf
    for attempt in range(100):
        for origin in range(0, size, LANES):
            width = size - origin
            gain, slope = _gain(alive, funding, origin, load_part(rates, origin, width))
            store_part(gains, origin, width, gain)
            store_part(slopes, origin, width, slope)
        settled = True
        for m in range(size):
            if abs(steps[m]) < SETTLED:
                continue
            low[m], high[m] = (low[m], rates[m]) if gains[m] > 0 else (rates[m], high[m])
            steps[m] = gains[m] / slopes[m]
            rates[m] -= steps[m]
            if not abs(steps[m]) < SETTLED:
                settled = False
                if attempt > 30 or not low[m] <= rates[m] <= high[m]:
                    rates[m] = (low[m] + high[m]) / 2
        if settled:
            break
    return rates


@inlined
def _gain(alive: Array, funding: Array, origin: int, rate: Any) -> tuple[Any, Any]:
    """A new loan's value over par and its slope in the rate, both times a(N)."""
    payments, size = alive.shape
    annuity = change = gain = slope = repeat(0.0)
    discount = _discount(rate)
    for n in range(payments):
        annuity = add_product(discount, discount, annuity)
        change = (change - annuity) * discount
        weight = load_part(alive, n * size + origin, size - origin)
        spread = rate * weight - load_part(funding, n * size + origin, size - origin)
        gain, slope = gain + annuity * spread, slope + (annuity * weight + change * spread)
    return gain, slope - gain * change / annuity
