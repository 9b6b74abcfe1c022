"""Each loan along each path (Caspari 2018, equations 3.17 and 4.1, with the loan's rate for r0).

A loan at the rate c, fixed for T months, decides in the first month d ≥ 1, with e = d + L < T, and

    a = r_d − f(T − d) < min(c − i·√(1 − (d/T)²) − fee/D(e) − X, c).

With v = 1/(1 + r0/12), balances B, and W_e = Σ_{k=e+1..T} B_{k−1}·v^k/12, the lender loses

    (c − r0)·W_e + v^e·B_e·(1 − φ − V),

where V is the value at e of 1 lent at a. That is 1 + (a − r0)·W_e/(v^e·B_e), but for an annuity,
whose schedule moves with its rate. With A(x, n) the value at the rate x of n payments of 1, and a
term of N months, it has V = [A(r0, T − e) + v^(T−e)·A(a, N − T)]/A(a, N − e).

Rates are single, and measured from r0.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy import float32, int32, uint32, uint64
from numpy.typing import NDArray

from models.book.search import SPAN, fill_highest, first_months
from models.numerics.jit import kernel
from models.numerics.shocks import (
    BORROWER_STREAM,
    STEPS_PER_DRAW,
    Singles,
    box_muller,
    fill_normals,
    philox_words,
)
from models.rates.grid import TIE
from models.results import Array
from models.schedules import ANNUITY, LINEAR

Integers = NDArray[np.int64]


class Rows(NamedTuple):
    """An entry for each loan."""

    key: Integers  # with the seed, the key to its X
    kind: Integers
    term: Integers
    fixed: Integers
    balance: Array
    rate: Array


class Terms(NamedTuple):
    """What all loans have in common."""

    r0: float
    differential: float
    bias: float
    spread: float
    penalty: float
    fee: float  # the penalty and the cost, as the borrower weighs them
    lag: int
    seed: int
    discount: Array  # f, over the months left
    factor: Array  # v^n
    annuity: Array  # A(r0, n)


class Paths(NamedTuple):
    """Blocks of paths, a lane for each. The last is filled up with paths of no weight."""

    market: Singles  # r − r0 over (block, lane, month), in whole spans with one to spare
    lows: Singles  # the lowest in each span, over (block, span, lane)
    number: Integers  # over (block, lane)
    weights: Array  # over (block, 2, lane)
    consecutive: bool  # whether the numbers count up from a multiple of four


@kernel
def follow(
    rows: Rows, terms: Terms, paths: Paths, by_loan: Array, by_path: Array, by_year: Singles
) -> None:
    """Add each loan's outcome on each path to three sets of sums.

    by_loan[i]       Σw·loss, Σw·loss², Σw·refinanced and Σw'·loss, with the two weights w and w'
    by_path[block]   over lanes: the loss, and the value of a premium of 1
    by_year[block]   over lanes, for each year: the balance that refinances, and the sum over its
                     months of the balance that still could. Scattered paths leave it alone.
    """
    count, months, lanes = len(rows.key), len(terms.factor), paths.market.shape[1]
    limits = np.empty((count, 2, paths.market.shape[2]), float32)
    highest = np.empty((count, 2, paths.lows.shape[1]), float32)
    plans = np.empty((count, months, 3))
    for i in range(count):
        _plan(limits[i], plans[i], rows, i, terms)
        fill_highest(highest[i], limits[i], rows.fixed[i] // SPAN + 1)
    normal = np.empty((STEPS_PER_DRAW, lanes // STEPS_PER_DRAW), float32)
    extra, month = np.empty(lanes, float32), np.empty(lanes, int32)
    exposed = np.empty(lanes, float32)
    scratch, waiting = np.empty((6, lanes)), np.empty(lanes, int32)
    for j in range(lanes):
        extra[j] = 0
    for block in range(len(paths.market)):
        market, weights, sums = paths.market[block], paths.weights[block], by_path[block]
        lows = paths.lows[block]
        for i in range(count):
            if terms.spread:
                key = rows.key[i] ^ terms.seed
                if paths.consecutive:
                    _draw(extra, normal, key, paths.number[block, 0], terms.spread)
                else:
                    _draw_each(extra, key, paths.number[block], terms.spread)
            first_months(
                month, waiting, market, lows, extra, limits[i], highest[i], rows.fixed[i], terms.lag
            )
            _lose(scratch, month, market, plans[i], rows, i, terms)
            _add(by_loan[i], sums, scratch, month, weights, plans[i], rows.fixed[i])
            if paths.consecutive:
                _add_years(by_year[block], exposed, month, plans[i], rows.fixed[i])


@kernel
def _annuities(out: Array, monthly: Array, u: Array, payments: Array, most: int) -> None:
    """Set out[j] to A, given u = 1/(1 + monthly) and no more than `most` payments.

    Doubling the payments bit by bit vectorises, and nothing cancels at a rate of 0.
    """
    bit = 1
    while 2 * bit <= most:
        bit *= 2
    for j in range(len(out)):
        out[j] = 0.0
    while bit and most:
        for j in range(len(out)):
            value, factor = out[j] * (2 - monthly[j] * out[j]), u[j]
            out[j] = factor + factor * value if np.int64(payments[j]) & bit else value
        bit //= 2


@kernel
def _plan(limits: Singles, plan: Array, rows: Rows, i: int, terms: Terms) -> None:
    """Set limits[:, d] to the threshold at the mean X and the cap, as market rates.

    Set plan[e] to B_e, W_e and B_1 + … + B_e in currency, with B_T = 0: no path refinances then.
    """
    kind, term, fixed, rate = rows.kind[i], rows.term[i], rows.fixed[i], rows.rate[i]
    u, annuity = 1 / (1 + rate / 12), 0.0
    for _ in range(term - fixed if kind == ANNUITY else 0):
        annuity = u + u * annuity
    for d in range(limits.shape[1]):
        limits[0, d] = limits[1, d] = -np.inf
    strip = own_strip = plan[fixed, 0] = plan[fixed, 1] = 0.0
    for e in range(fixed - 1, -1, -1):
        annuity = u + u * annuity
        owed = annuity if kind == ANNUITY else float(term - e) if kind == LINEAR else 1.0
        strip += owed * terms.factor[e + 1]
        own_strip = u * (own_strip + owed)
        plan[e, 0], plan[e, 1] = owed, strip
        d = e - terms.lag
        if d >= 1:
            cap = rate - terms.r0 + terms.discount[fixed - d] - TIE
            fall = terms.differential * sqrt(1 - (d / fixed) ** 2) + terms.bias
            limits[0, d], limits[1, d] = cap - fall - 12 * terms.fee * owed / own_strip, cap
    scale, total = rows.balance[i] / plan[0, 0], 0.0
    for e in range(fixed + 1):
        plan[e, 0] *= scale
        plan[e, 1] *= scale / 12
        total = total + plan[e, 0] if e else 0.0
        plan[e, 2] = total


@kernel
def _draw(extra: Singles, normal: Singles, key: int, first: int, spread: float) -> None:
    """X less its mean. One draw gives four normals, which serve four paths in a row."""
    fill_normals(normal, key, BORROWER_STREAM, first // STEPS_PER_DRAW, 0)
    for j in range(normal.shape[1]):
        for k in range(STEPS_PER_DRAW):
            extra[STEPS_PER_DRAW * j + k] = float32(spread) * normal[k, j]


@kernel
def _draw_each(extra: Singles, key: int, number: Integers, spread: float) -> None:
    """As `_draw`, for scattered paths."""
    for j in range(len(extra)):
        a, b, c, d = philox_words(key, BORROWER_STREAM, number[j] >> 2, 0)
        pair = box_muller(c if number[j] & 2 else a, d if number[j] & 2 else b)
        extra[j] = float32(spread) * (pair[1] if number[j] & 1 else pair[0])


@kernel
def _lose(
    out: Array,
    month: NDArray[int32],
    market: Singles,
    plan: Array,
    rows: Rows,
    i: int,
    terms: Terms,
) -> None:
    """Set out[0] to the loss on each path. The other rows are working space."""
    term, fixed, rate, r0 = rows.term[i], rows.fixed[i], rows.rate[i], terms.r0
    lag, penalty = min(terms.lag, fixed), terms.penalty
    factor, discount, annuity = terms.factor, terms.discount, terms.annuity
    loss, offered, u, payments, whole, later = out[0], out[1], out[2], out[3], out[4], out[5]
    for j in range(len(month)):
        d = uint64(month[j] - lag)
        offered[j] = r0 + market[j, d] - discount[uint64(fixed) - d]
    if rows.kind[i] != ANNUITY:
        for j in range(len(month)):
            e = uint64(month[j])
            loss[j] = (rate - offered[j]) * plan[e, 1] - penalty * factor[e] * plan[e, 0]
        return
    for j in range(len(month)):
        # Under −40% a month no payment is left, and A would overflow.
        offered[j] = offered[j] * (1 / 12) if offered[j] > -4.8 else -0.4
        u[j], payments[j] = 1 / (1 + offered[j]), max(term - month[j], 1)
    _annuities(whole, offered, u, payments, term)
    for j in range(len(month)):
        payments[j] = term - fixed
    _annuities(later, offered, u, payments, term - fixed)
    for j in range(len(month)):
        e = uint64(month[j])
        left = uint64(fixed) - e
        value = (annuity[left] + factor[left] * later[j]) / whole[j]
        loss[j] = (rate - r0) * plan[e, 1] + factor[e] * plan[e, 0] * (1 - penalty - value)


@kernel
def _add(
    own: Array,
    sums: Array,
    scratch: Array,
    month: NDArray[int32],
    weights: Array,
    plan: Array,
    fixed: int,
) -> None:
    total = squares = refinanced = second = 0.0
    for j in range(len(month)):
        loss, weight = scratch[0, j], weights[0, j]
        total += weight * loss
        squares += weight * loss * loss
        refinanced += weight * (month[j] < fixed)
        second += weights[1, j] * loss
        sums[0, j] += loss
        sums[1, j] += plan[0, 1] - plan[uint64(month[j]), 1]
    own[0] += total
    own[1] += squares
    own[2] += refinanced
    own[3] += second


@kernel
def _add_years(
    sums: Singles, exposed: Singles, month: NDArray[int32], plan: Array, fixed: int
) -> None:
    for j in range(len(month)):
        e = uint32(month[j])
        sums[2 * (uint32(e - 1) // uint32(12)), j] += float32(plan[e, 0])
        exposed[j] = plan[e, 2]
    for year in range((fixed + 11) // 12):
        low, high = float32(plan[12 * year, 2]), float32(plan[min(12 * year + 12, fixed), 2])
        row = sums[2 * year + 1]
        for j in range(len(month)):
            upto = exposed[j] if exposed[j] < high else high
            row[j] += (upto if upto > low else low) - low
