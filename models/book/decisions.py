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
from models.numerics.lanes import LANES, add_product, first_lane, less, lesser, load, repeat, store
from models.numerics.lanes_book import choose, greater, prefetch
from models.numerics.shocks import Singles

ORIGIN = 2.0**23  # A link is this plus a month: a float, whose lowest bits are the month.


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
def link_back(links: Singles, market: Singles, bounds: Bounds) -> None:
    """Set links[d, path] to the month to try before d, and links[0] to the last; 0 for none."""
    barred = lowest = repeat(float32(np.inf))
    month = latest = repeat(float32(ORIGIN))
    for d in range(1, len(bounds.top)):
        rate, lowest = load(market, d * LANES), lowest + repeat(bounds.rise[uint64(d)])
        prefetch(market, market.size + d * LANES)  # the next paths follow
        store(links, d * LANES, latest)
        month = month + repeat(float32(1))
        latest = choose(less(rate, lesser(lowest, repeat(bounds.top[uint64(d)]))), month, latest)
        lowest = lesser(lowest, choose(less(repeat(bounds.floor[uint64(d)]), rate), rate, barred))
    store(links, 0, latest)


@lean
def reverse(links: Singles, months: int) -> None:
    """Link each month to the one after it, and 0 to the first."""
    later, following = repeat(float32(ORIGIN)), load(links, 0)
    for d in range(months - 1, 0, -1):
        own = load(links, d * LANES)
        store(links, d * LANES, later)
        later, following = choose(less(own, following), following, later), own
    store(links, 0, later)


@inlined
def _linked(links: Singles, d: int, path: int) -> int:
    return int(float32(links[uint64(d), uint64(path)]).view(uint32) & 0xFFFF)


@lean
def search_back(
    found: Found, hurdle: Singles, links: Singles, market: Singles, rule: Rule, lag: int, last: int
) -> None:
    """Without frictions. Each month that passes takes the place of a later one."""
    for path in range(LANES):
        at, d = path * BLOCK, _linked(links, 0, path)
        one = two = three = four = repeat(float32(last)), repeat(float32(0))
        while d:
            rate, paid = repeat(market[uint64(d), uint64(path)]), repeat(float32(d + lag))
            one = _tried(one, load(hurdle, at), rule, d * BLOCK, rate, paid)
            two = _tried(two, load(hurdle, at + LANES), rule, d * BLOCK + LANES, rate, paid)
            three = _tried(three, load(hurdle, at + 2 * LANES), rule, d * BLOCK + 2 * LANES, rate, paid)
            four = _tried(four, load(hurdle, at + 3 * LANES), rule, d * BLOCK + 3 * LANES, rate, paid)
            d = _linked(links, d, path)
        for k, (paid, fall) in enumerate((one, two, three, four)):
            store(found.paid, at + k * LANES, paid)
            store(found.fall, at + k * LANES, fall)


@inlined
def _tried(later: Any, hurdle: Any, rule: Rule, at: int, rate: Any, paid: Any) -> Any:
    fall = load(rule.cap, at) - rate
    passes = less(greater(load(rule.needed, at) + hurdle, repeat(float32(0))), fall)
    return choose(passes, paid, later[0]), choose(passes, fall, later[1])


@lean
def search_on(
    found: Found,
    draws: Draws,
    links: Singles,
    market: Singles,
    rule: Rule,
    is_limited: bool,
    exact: Exact,
    who: Shared,
) -> None:
    """With inattention, a floor, a barrier or compensation: from the first month on."""
    zero, never = repeat(float32(0)), repeat(float32(len(exact.plan.balance) - 1))
    for first in range(0, BLOCK, LANES):
        scale = load(exact.scale, first)
        for path in range(LANES):
            own, d, paid, taken = path * BLOCK + first, _linked(links, 0, path), never, zero
            hurdle, missed = load(draws.hurdle, own), load(draws.missed, own)
            waiting = less(hurdle, repeat(float32(np.inf)))
            while d and waiting:
                rate, at = repeat(market[uint64(d), uint64(path)]), d * BLOCK + first
                fall, least = load(rule.cap, at) - rate, load(rule.needed, at) + hurdle
                passes = less(greater(least, zero), fall)
                if is_limited:
                    passes &= less(load(rule.floor, at), rate) & less(rate, load(rule.barrier, at))
                if who.deterred:
                    kept = fall * add_product(load(rule.slope, at), load(rule.bend, at), fall)
                    unsure = less(greater(kept - least, least - kept), fall * load(rule.doubt, at))
                    unsure = (unsure | less(repeat(float32(SPAN)), fall * scale)) & passes & waiting
                    if unsure:
                        store(exact.ratios, 0, fall)
                        _to_ratios(exact, first, d + who.lag, unsure, who.r0)
                        lost = load(rule.share, at) * fall * load(exact.ratios, 0)
                        kept = choose(unsure, fall - lost, kept)
                    passes &= less(least, kept)
                missed = choose(passes, missed - repeat(float32(1)), missed)
                acts = waiting & less(missed, zero)
                paid, taken = choose(acts, repeat(float32(d + who.lag)), paid), choose(acts, fall, taken)
                waiting, d = waiting ^ acts, _linked(links, d, path)
            store(found.paid, own, paid)
            store(found.fall, own, taken)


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
