"""Each loan along each path. Its loss is the profit of `models.engines.deal`, with the sign turned.

Each loan and path has its own X. It also draws how many months that pass go by unnoticed: a
geometric number, which has the same law as a chance of looking in each month, and needs one draw.
"""

from math import log, log1p
from typing import NamedTuple

import numpy as np
from numpy import float32, int32, uint32, uint64

from models.book.terms import (
    AS_RATE,
    EXPOSED,
    FEE,
    MOVED,
    ONWARD,
    OWED,
    REFINANCED,
    STRIP,
    WEIGHT,
    Rows,
    Tables,
)
from models.contract.amortisation import ANNUITY
from models.contract.fees import after_compensation
from models.contract.schedule import fill_annuity_durations
from models.engines.search import (
    DISCOUNT,
    ROW,
    SPAN,
    THRESHOLD,
    Lanes,
    first_months,
    first_spans,
    place,
)
from models.numerics.jit import kernel
from models.numerics.shocks import (
    ATTENTION_STREAM,
    BORROWER_STREAM,
    STEPS_PER_DRAW,
    Singles,
    box_muller,
    fill_normals,
    philox_words,
)
from models.results import Array, Integers


class Shared(NamedTuple):
    """What all loans have in common."""

    r0: float
    bias: float
    spread: float
    attention: float
    compensated: float
    on_ellipse: bool  # an optimal threshold has the compensation in it already
    turnover: bool
    lag: int
    seed: int


class Paths(NamedTuple):
    """A block of paths. The last is filled up with paths of no weight."""

    market: Singles  # r − r0, as `Rates.by_path`
    lows: Singles  # the lowest in each span, over (span, path)
    number: Integers
    weights: Array  # over (2, path)
    consecutive: bool  # whether the numbers count up from a multiple of four


class Sums(NamedTuple):
    by_loan: Array  # Σw·loss, Σw·loss², Σw'·loss and Σw·refinanced, with the two weights w and w'
    by_path: Array  # the loss, and the value of a premium of 1
    by_year: Singles  # in turn, the balance prepaid and that exposed; for consecutive paths alone


@kernel
def follow(rows: Rows, tables: Tables, shared: Shared, paths: Paths, sums: Sums) -> None:
    """Add each loan's outcome on each path to the sums."""
    width, every = len(paths.number), np.arange(len(paths.number)).astype(int32)
    normal, hurdle = (
        np.empty((STEPS_PER_DRAW, width // STEPS_PER_DRAW), float32),
        np.zeros(width, float32),
    )
    month, listed, testing = np.empty(width, int32), np.empty(width, int32), np.empty(width, int32)
    missed = np.empty(width * (shared.attention < 1), int32)
    paid, rates, gains = np.empty(width, np.int64), np.empty(width), np.empty(width)
    hurdle[:] = shared.bias
    for i in range(len(rows.key)):
        key, fixed = rows.key[i] ^ shared.seed, rows.fixed[i]
        plan, rule = tables.plans[i], tables.rules[i, : (fixed // SPAN + 2) * ROW]
        if shared.spread:
            _draw(hurdle, normal, key, paths, shared)
        first_spans(month, paths.lows, tables.tops[i, : len(rule) // ROW], hurdle)
        count, draw, untested = width, 0, every
        while count:
            for k in range(count):
                listed[k] = untested[k]
            for k in range(count if len(missed) else 0):
                missed[listed[k]] = _missed(key, paths.number[listed[k]], draw, shared.attention)
            first_months(month, listed[:count], paths.market, rule, hurdle, missed)
            if not (shared.compensated and shared.on_ellipse):
                break
            # Compensation is a fee that depends on the rate, so those whom it deters search on.
            _executions(paid, rates, untested[:count], month, paths.market, rule, fixed, shared)
            _gains(gains[:count], paid, rates, plan, rows, i, shared.r0)
            tested, count, draw = count, 0, draw + 1
            for k in range(tested):
                j = untested[k]
                if paid[k] < fixed:
                    deterrent = -shared.compensated * min(gains[k], 0.0) * plan[AS_RATE, paid[k]]
                    if (
                        rates[k] - shared.r0 + deterrent
                        >= rule[place(month[j]) + THRESHOLD] - hurdle[j]
                    ):
                        month[j], testing[count], count = month[j] + 1, j, count + 1
            untested = testing
        _executions(paid, rates, every, month, paths.market, rule, fixed, shared)
        _gains(gains, paid, rates, plan, rows, i, shared.r0)
        _add(
            sums.by_loan[i],
            sums.by_path,
            gains,
            paid,
            paths.weights,
            plan,
            fixed,
            shared.compensated,
        )
        if paths.consecutive:
            for j in range(width):
                sums.by_year[2 * (uint32(paid[j] - 1) // uint32(12)), j] += float32(
                    plan[REFINANCED, uint64(paid[j])]
                )
            _add_years(sums.by_year, 1, paid, plan[EXPOSED, : fixed + 1])
            if shared.turnover:
                _add_years(sums.by_year, 0, paid, plan[MOVED, : fixed + 1])


@kernel
def _draw(hurdle: Singles, normal: Singles, key: int, paths: Paths, shared: Shared) -> None:
    """X. One draw gives four normals, which serve four paths in a row."""
    bias, spread, number = float32(shared.bias), float32(shared.spread), paths.number
    if paths.consecutive:
        fill_normals(normal, key, BORROWER_STREAM, number[0] // STEPS_PER_DRAW, 0)
        for j in range(normal.shape[1]):
            for k in range(STEPS_PER_DRAW):
                hurdle[STEPS_PER_DRAW * j + k] = bias + spread * normal[k, j]
        return
    for j in range(len(hurdle)):
        a, b, c, d = philox_words(key, BORROWER_STREAM, number[j] >> 2, 0)
        pair = box_muller(c if number[j] & 2 else a, d if number[j] & 2 else b)
        hurdle[j] = bias + spread * (pair[1] if number[j] & 1 else pair[0])


@kernel
def _missed(key: int, path: int, draw: int, attention: float) -> int:
    uniform = (philox_words(key, ATTENTION_STREAM, path, draw)[0] + 0.5) * 2.0**-32
    return int(min(log(uniform) / min(log1p(-attention), -1e-300), 1e6))


@kernel
def _executions(
    paid: Integers,
    rates: Array,
    paths: Lanes,
    month: Lanes,
    market: Singles,
    rule: Singles,
    fixed: int,
    shared: Shared,
) -> None:
    """For each of the `paths` in turn, the payment e, or T for never, and the new rate."""
    for k in range(len(paths)):
        j = uint64(paths[k])
        d = uint64(min(month[j], fixed))
        at = (d // uint64(SPAN) * uint64(len(month)) + j) * uint64(SPAN) + d % uint64(SPAN)
        paid[k] = min(month[j] + shared.lag, fixed)
        rates[k] = shared.r0 + market[at] - rule[place(d) + uint64(DISCOUNT)]


@kernel
def _gains(
    out: Array, paid: Integers, rates: Array, plan: Array, rows: Rows, i: int, r0: float
) -> None:
    """What the new loan is worth less than the old, with its sign, before any fee."""
    rate, strip, weights = rows.rate[i], plan[STRIP], plan[WEIGHT, : rows.fixed[i] + 1]
    if rows.kind[i] != ANNUITY:
        for k in range(len(out)):
            out[k] = (rates[k] - rate) * strip[uint64(paid[k])]
        return
    fill_annuity_durations(out, rates, paid, rows.term[i], weights, plan[ONWARD], r0)
    for k in range(len(out)):
        e = uint64(paid[k])
        out[k] = (rates[k] - r0) * out[k] * plan[OWED, e] - (rate - r0) * strip[e]


@kernel
def _add(
    own: Array,
    sums: Array,
    gains: Array,
    paid: Integers,
    weights: Array,
    plan: Array,
    fixed: int,
    compensated: float,
) -> None:
    total = squares = refinanced = second = 0.0
    for j in range(len(paid)):
        e, weight = uint64(paid[j]), weights[0, j]
        loss = -after_compensation(gains[j], compensated) - plan[FEE, e]
        total += weight * loss
        squares += weight * loss * loss
        second += weights[1, j] * loss
        refinanced += weight * (paid[j] < fixed)
        sums[0, j] += loss
        sums[1, j] += plan[STRIP, 0] - plan[STRIP, e]
    own[0], own[1], own[2], own[3] = (
        own[0] + total,
        own[1] + squares,
        own[2] + second,
        own[3] + refinanced,
    )


@kernel
def _add_years(sums: Singles, offset: int, paid: Integers, running: Array) -> None:
    """Add to each year's row its part of a `running` sum over the months, up to the execution."""
    last, reached = len(running) - 1, np.empty(len(paid), float32)
    for j in range(len(paid)):
        reached[j] = running[uint64(paid[j])]
    for year in range((last + 11) // 12):
        low, high = float32(running[12 * year]), float32(running[min(12 * year + 12, last)])
        row = sums[2 * year + offset]
        for j in range(len(paid)):
            upto = reached[j] if reached[j] < high else high
            row[j] += (upto if upto > low else low) - low
