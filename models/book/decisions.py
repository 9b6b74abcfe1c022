"""The month in which each borrower of a block refinances, with the loans in the lanes.

On one path, only the months that may be somebody's first need trying: those in which the rate is at
a new low against the block's `Bounds`. They are linked, each to the next, for all loans at once.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int32, uint32, uint64
from numpy.typing import NDArray

from models.book.annuities import SPAN, Nodes, exact_ratio, interpolated
from models.book.draws import Draws
from models.book.rules import Bounds, Rule
from models.book.schedules import Plan
from models.book.terms import BLOCK, Rows, Shared
from models.numerics.jit import inlined, lean
from models.numerics.lanes import LANES, first_lane, less, lesser, load, repeat, store
from models.numerics.lanes_book import choose, greater
from models.numerics.shocks import Singles


class Found(NamedTuple):
    """Those who never refinance have the block's last T for e, and no fall."""

    paid: Singles  # e
    fall: Singles  # y


class Exact(NamedTuple):
    """What it takes to find R."""

    table: Singles
    nodes: Nodes
    plan: Plan
    rows: Rows
    block: int
    scale: Singles  # SPAN/reach for each annuity, and 0 for other loans
    offsets: NDArray[int32]  # of the table's rows, from one loan to the next
    ratios: Singles  # scratch


@lean
def link(links: Singles, market: Singles, bounds: Bounds) -> None:
    """Set links[d, path] to the next month to try, or 0. They hold the bits of whole numbers."""
    barred = lowest = repeat(float32(np.inf))
    for d in range(1, len(bounds.top)):
        rate, lowest = load(market, d * LANES), lowest + repeat(bounds.rise[uint64(d)])
        is_new = less(rate, lesser(lowest, repeat(bounds.top[uint64(d)])))
        store(links, d * LANES, choose(is_new, barred, repeat(float32(0))))
        lowest = lesser(lowest, choose(less(repeat(bounds.floor[uint64(d)]), rate), rate, barred))
    later = repeat(float32(0))
    for d in range(len(bounds.top) - 1, 0, -1):
        is_new = less(repeat(float32(0)), load(links, d * LANES))
        store(links, d * LANES, later)
        later = choose(is_new, repeat(int32(d).view(float32)), later)
    store(links, 0, later)


@inlined
def _begin(draws: Draws, at: int, last: int) -> Any:
    return load(draws.hurdle, at), load(draws.missed, at), repeat(float32(last)), repeat(float32(0))


@inlined
def _waiting(state: Any) -> int:
    return less(repeat(float32(-0.5)), state[1])


@inlined
def _noted(state: Any, passes: int, paid: Any, fall: Any) -> Any:
    """Each month that passes is noted, until the borrower has missed enough of them."""
    hurdle, missed, old_paid, old_fall = state
    missed = choose(passes, missed - repeat(float32(1)), missed)
    return hurdle, missed, choose(passes, paid, old_paid), choose(passes, fall, old_fall)


@inlined
def _tried(state: Any, rule: Rule, at: int, rate: Any, paid: Any) -> Any:
    fall = load(rule.cap, at) - rate
    least = greater(load(rule.needed, at) + state[0], repeat(float32(0)))
    return _noted(state, _waiting(state) & less(least, fall), paid, fall)


@inlined
def _end(found: Found, at: int, state: Any, last: int) -> None:
    still = _waiting(state)
    store(found.paid, at, choose(still, repeat(float32(last)), state[2]))
    store(found.fall, at, choose(still, repeat(float32(0)), state[3]))


@lean
def search(found: Found, draws: Draws, links: Singles, market: Singles, rule: Rule, lag: int, last: int) -> None:
    """Without floor, barrier or compensation."""
    for path in range(LANES):
        at, d = path * BLOCK, _next(links, 0, path)
        one, two = _begin(draws, at, last), _begin(draws, at + LANES, last)
        three, four = _begin(draws, at + 2 * LANES, last), _begin(draws, at + 3 * LANES, last)
        while d and _waiting(one) | _waiting(two) | _waiting(three) | _waiting(four):
            rate, paid, row = repeat(market[uint64(d), path]), repeat(float32(d + lag)), d * BLOCK
            one = _tried(one, rule, row, rate, paid)
            two = _tried(two, rule, row + LANES, rate, paid)
            three = _tried(three, rule, row + 2 * LANES, rate, paid)
            four = _tried(four, rule, row + 3 * LANES, rate, paid)
            d = _next(links, d, path)
        _end(found, at, one, last)
        _end(found, at + LANES, two, last)
        _end(found, at + 2 * LANES, three, last)
        _end(found, at + 3 * LANES, four, last)


@inlined
def _next(links: Singles, d: int, path: int) -> int:
    return np.int64(float32(links[uint64(d), path]).view(int32))


@lean
def search_with_limits(
    found: Found, draws: Draws, links: Singles, market: Singles, rule: Rule, exact: Exact, who: Shared
) -> None:
    last, lag, zero = len(exact.plan.balance) - 1, who.lag, repeat(float32(0))
    for first in range(0, BLOCK, LANES):
        scale = load(exact.scale, first)
        for path in range(LANES):
            state, d = _begin(draws, path * BLOCK + first, last), _next(links, 0, path)
            while d and _waiting(state):
                rate, at = repeat(market[uint64(d), path]), d * BLOCK + first
                fall, least = load(rule.cap, at) - rate, load(rule.needed, at) + state[0]
                passes = _waiting(state) & less(zero, fall)
                passes &= less(load(rule.floor, at), rate) & less(rate, load(rule.barrier, at))
                kept = fall
                if who.deterred:
                    kept = fall * (load(rule.slope, at) + load(rule.bend, at) * fall)
                    doubt, x = fall * load(rule.doubt, at), fall * scale
                    unsure = less(greater(kept - least, least - kept), doubt)
                    unsure |= less(repeat(float32(SPAN)), x) & less(least, fall)
                    if unsure & passes:
                        store(exact.ratios, 0, fall)
                        _to_ratios(exact, first, d + lag, unsure & passes, who.r0)
                        ratio = load(exact.ratios, 0)
                        kept = choose(unsure, fall - load(rule.share, at) * fall * ratio, kept)
                state = _noted(state, passes & less(least, kept), repeat(float32(d + lag)), fall)
                d = _next(links, d, path)
            _end(found, path * BLOCK + first, state, last)


@inlined
def _to_ratios(exact: Exact, first: int, e: int, wanted: int, r0: float) -> None:
    """Turn the falls in `exact.ratios` into R, for the `wanted` loans from the `first` on."""
    table, ratios = exact.table, exact.ratios
    x, start = load(ratios, 0) * load(exact.scale, first), (first * table.shape[1] + e) * table.shape[2]
    store(ratios, LANES, load(ratios, 0))
    store(ratios, 0, interpolated(table, start, exact.offsets, 0, exact.nodes.places, x))
    beyond = wanted & less(repeat(float32(SPAN)), x)
    while beyond:
        j, beyond = first_lane(beyond), beyond & beyond - 1
        ratios[j] = exact_ratio(exact.plan, exact.rows, exact.block, first + j, e, ratios[LANES + j], r0)
