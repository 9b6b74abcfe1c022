"""Each loan along each path. Its loss is the profit of `models.engines.deal`, with the sign turned.

Each loan and path has its own X. It also draws how many months that pass go by unnoticed: a
geometric number, which has the same law as a chance of looking in each month, and needs one draw.
The same draw says whether the borrower is inert.
"""

from math import log, log1p
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int32, uint32, uint64

from models.book.terms import Plan, Rows, Shared, Tables, rule_of_row
from models.borrower.burnout import hurdle_at
from models.contract.amortisation import ANNUITY
from models.contract.fees import after_compensation
from models.contract.schedule import fill_annuity_durations
from models.engines.search import SPAN, THRESHOLD, Lanes, Search, advance, place, start
from models.numerics import shocks
from models.numerics.jit import inlined, kernel, lean
from models.numerics.shocks import STEPS_PER_DRAW, Singles
from models.results import Array, Integers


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


class _Refinanced(NamedTuple):
    """A list of paths on which a loan is refinanced."""

    path: Lanes
    paid: Integers  # e
    rate: Array
    gain: Array  # the lender's on a balance of 1, before any fee


@kernel
def follow(rows: Rows, tables: Tables, who: Shared, paths: Paths, sums: Sums) -> None:
    """Add each loan's outcome on each path to the sums."""
    (rules, plan, (inert, hurdles)), width = tables, len(paths.number)
    lanes, numbers = np.empty((5, width), int32), np.empty((2, width))
    search = Search(lanes[0], np.empty(width, float32), lanes[1, : width * who.misses], lanes[2])
    found = _Refinanced(lanes[3], np.empty(width, np.int64), numbers[0], numbers[1])
    every, normal = lanes[4], np.zeros((STEPS_PER_DRAW, width // STEPS_PER_DRAW), float32)
    for j in range(width):
        every[j] = j
    for i in range(len(rows.key)):
        key, rule = rows.key[i] ^ who.seed, rule_of_row(rules, rows, i)
        _draw_normals(search.hurdle, normal, key, paths, who)
        _to_hurdles(search.hurdle, hurdles, i, who)
        if who.misses or inert[i]:
            _draw_attention(search, key, paths.number, inert[i], who)
        start(search, rule, paths.lows)
        waiting, draw = every, 0
        while len(waiting):
            for k, j in enumerate(waiting):
                search.listed[k] = j
                if who.misses and draw:
                    word = shocks.philox_words(key, shocks.ATTENTION_STREAM, paths.number[j], draw)
                    search.missed[j] = _missed(word[0], who.attention)
            advance(search, len(waiting), rule, paths.market)
            if not who.deterred:
                break
            # Compensation is a fee that depends on the rate, so those whom it deters search on.
            draw, left = draw + 1, 0
            for k in range(_value(found, waiting, search.month, rule, paths, plan, rows, i, who)):
                j, deterrent = found.path[k], -who.compensated * min(found.gain[k], 0.0)
                a = found.rate[k] - who.r0 + deterrent * plan.as_rate[i, found.paid[k]]
                if a >= rule[place(search.month[j]) + THRESHOLD] - search.hurdle[j]:
                    search.month[j], found.path[left], left = search.month[j] + 1, j, left + 1
            waiting = found.path[:left]
        count = _value(found, every, search.month, rule, paths, plan, rows, i, who)
        _add(sums, found, count, paths, plan, i, (rows.balance[i], who.compensated))
        if paths.consecutive:
            _add_years(sums.by_year[1:], found, count, plan.exposed[i, : rows.fixed[i] + 1])
            if who.turnover:
                _add_years(sums.by_year, found, count, plan.moved[i, : rows.fixed[i] + 1])


@lean
def _draw_normals(out: Singles, normal: Singles, key: int, paths: Paths, who: Shared) -> None:
    """One draw gives four normals, which serve four paths in a row."""
    number = paths.number
    if who.spread and not paths.consecutive:
        for j in range(len(out)):
            a, b, c, d = shocks.philox_words(key, shocks.BORROWER_STREAM, number[j] >> 2, 0)
            pair = shocks.box_muller(c if number[j] & 2 else a, d if number[j] & 2 else b)
            out[j] = pair[1] if number[j] & 1 else pair[0]
        return
    if who.spread:
        shocks.fill_normals(normal, key, shocks.BORROWER_STREAM, number[0] // STEPS_PER_DRAW, 0)
    for j in range(normal.shape[1]):
        for k in range(STEPS_PER_DRAW):
            out[STEPS_PER_DRAW * j + k] = normal[k, j]


@lean
def _to_hurdles(normals: Singles, after_burnout: Singles, i: int, who: Shared) -> None:
    bias, spread = float32(who.bias), float32(who.spread)
    if len(after_burnout):
        for j in range(len(normals)):
            normals[j] = hurdle_at(after_burnout[i], normals[j])
    else:
        for j in range(len(normals)):
            normals[j] = bias + spread * normals[j]


@lean
def _draw_attention(search: Search, key: int, number: Integers, inert: float, who: Shared) -> None:
    for j in range(len(number)):
        first, second, _, _ = shocks.philox_words(key, shocks.ATTENTION_STREAM, number[j], 0)
        if shocks.uniform_of(second) < inert:
            search.hurdle[j] = np.inf
        if who.misses:
            search.missed[j] = _missed(first, who.attention)


@inlined
def _missed(word: uint64, attention: float) -> int:
    return int(min(log(shocks.uniform_of(word)) / min(log1p(-attention), -1e-300), 1e6))


@lean
def _value(
    found: _Refinanced,
    among: Lanes,
    month: Lanes,
    rule: Singles,
    paths: Paths,
    plan: Plan,
    rows: Rows,
    i: int,
    who: Shared,
) -> int:
    """List those `among` the paths on which loan i has a decision, and count them."""
    (path, paid, rates, gain), fixed, count = found, rows.fixed[i], 0
    for k in range(len(among)):
        path[uint64(count)] = j = among[k]
        count += month[uint32(j)] < fixed
    for k in range(count):
        d = uint64(month[uint32(path[k])])
        at = (d // uint64(SPAN) * uint64(len(month)) + uint64(path[k])) * uint64(SPAN)
        paid[k], rates[k] = d + uint64(who.lag), who.r0 + paths.market[at + d % uint64(SPAN)]
        rates[k] -= rule[place(d)]
        gain[k] = (rates[k] - rows.rate[i]) * plan.strip[i, uint64(paid[k])]
    if rows.kind[i] == ANNUITY:  # whose schedule moves with its rate
        weights = plan.weight[i, : fixed + 1], plan.onward[i]
        fill_annuity_durations(gain[:count], rates, paid, rows.term[i], weights, who.r0)
        for k in range(count):
            old = (rows.rate[i] - who.r0) * plan.strip[i, uint64(paid[k])]
            gain[k] = (rates[k] - who.r0) * gain[k] * plan.owed[i, uint64(paid[k])] - old
    return count


@lean
def _add(
    sums: Sums, found: _Refinanced, count: int, paths: Paths, plan: Plan, i: int, terms: Any
) -> None:
    (amount, compensated), total, squares, second, refinanced = terms, 0.0, 0.0, 0.0, 0.0
    for path in range(len(paths.number)):
        sums.by_path[1, path] += amount * plan.strip[i, 0]
    for k in range(count):
        j, e = uint32(found.path[k]), uint64(found.paid[k])
        loss = -amount * (after_compensation(found.gain[k], compensated) + plan.fee[i, e])
        weight = paths.weights[0, j]
        total, squares = total + weight * loss, squares + weight * loss * loss
        second, refinanced = second + paths.weights[1, j] * loss, refinanced + weight
        sums.by_path[0, j] += loss
        sums.by_path[1, j] -= amount * plan.strip[i, e]
        sums.by_year[uint32(2) * (uint32(e - uint64(1)) // uint32(12)), j] += plan.left[i, e]
    for column, value in enumerate((total, squares, second, refinanced)):
        sums.by_loan[i, column] += value


@kernel
def _add_years(sums: Singles, found: _Refinanced, count: int, running: Singles) -> None:
    """Add to every other row a year's part of a `running` sum over months, up to the execution."""
    last = len(running) - 1
    reached = np.full(sums.shape[1], running[last])
    for k in range(count):
        reached[uint32(found.path[k])] = running[uint64(found.paid[k])]
    for year in range((last + 11) // 12):
        low, high, row = running[12 * year], running[min(12 * year + 12, last)], sums[2 * year]
        for j in range(len(reached)):
            upto = reached[j] if reached[j] < high else high
            row[j] += (upto if upto > low else low) - low
