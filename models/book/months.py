"""The months in which a path may give some loan of a block its decision.

Few need trying: a month can be nobody's first if an earlier one was better for every loan. So the
rate must be at a new low, after allowing for the most by which any loan's limits have risen. That
fails where borrowers miss months, and where compensation grows with the fall. Nor need any month be
tried after one in which all must act.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, uint16, uint64
from numpy.typing import NDArray

from models.book.rules import Rule
from models.book.terms import BLOCK, Shared
from models.numerics.jit import lean
from models.numerics.lanes import (
    ALL,
    LANES,
    WORD,
    bits_of,
    count_lanes,
    first_lane,
    greater,
    less,
    lesser,
    load,
    most_of,
    prefetch,
    repeat,
    row_maxima,
    where,
)
from models.numerics.shocks import Singles
from models.results import Integers

SLACK = 2e-7  # more than single precision can move a comparison of rates
LOWEST_DRAW = -8.5  # no X lies more spreads under the bias, even after burnout
AT_ONCE = 8  # months that are listed without a branch, which could not be predicted


class Bounds(NamedTuple):
    """Over months, for all loans of the block at once."""

    top: Singles  # nobody passes at this market rate or over it
    bottom: Singles  # under it, less the highest X if that is over 0, everybody acts
    floor: Singles  # over it, nobody is barred by the floor
    rise: Singles  # the most by which a limit has risen since the last month that allows a decision


class Trials(NamedTuple):
    """The months to try, on LANES paths."""

    marks: NDArray[uint16]  # for each month, a bit for each path
    months: NDArray[uint16]  # rising, path by path
    ends: Integers  # where each path's months begin, and the last one's end


def empty_trials(months: int) -> Trials:
    marks, listed = (np.zeros(size + WORD, uint16) for size in (months, LANES * months))
    return Trials(marks, listed, np.zeros(LANES + 1, np.int64))


@lean
def fill_bounds(bounds: Bounds, rule: Rule, months: int, who: Shared) -> None:
    nothing, zero, before = repeat(float32(-np.inf)), repeat(float32(0)), 0
    is_hindered = who.attention < 1 or who.limited or who.deterred
    hurdle = repeat(float32(who.bias + LOWEST_DRAW * who.spread))
    for d in range(1, months):
        top = floor = rise = sure = nothing
        for j in range(0, BLOCK, LANES):
            now, then = d * BLOCK + j, before * BLOCK + j
            cap, needed = load(rule.cap, now), load(rule.needed, now)
            is_open, least = less(needed, repeat(float32(np.inf))), greater(needed + hurdle, zero)
            sure = greater(greater(needed, zero) - cap, sure)
            if who.deterred:
                least = greater(lesser(least * load(rule.gearing, now), load(rule.reach, j)), least)
            top, risen = where(is_open, greater(cap - least, top), top), cap - load(rule.cap, then)
            risen = greater(risen + (load(rule.needed, then) - needed), risen)
            if who.limited:
                floor = where(is_open, greater(load(rule.floor, now), floor), floor)
                risen = greater(load(rule.barrier, now) - load(rule.barrier, then), risen)
            rise = where(is_open, greater(risen, rise), rise)
        bounds.top[d], bounds.floor[d], bounds.rise[d] = most_of(top) + SLACK, np.inf, 0.0
        bounds.bottom[d] = -np.inf if is_hindered else -most_of(sure) - SLACK
        if bounds.top[d] > -np.inf:
            is_afresh = before == 0 or who.attention < 1 or who.deterred
            bounds.rise[d] = np.inf if is_afresh else most_of(rise) + SLACK
            bounds.floor[d], before = most_of(floor), d


@lean
def list_months(
    trials: Trials, market: Singles, hurdle: Singles, bounds: Bounds, months: int
) -> None:
    """Those before `months`, for the rates over (month, path) and X over (path, loan)."""
    (marks, listed, ends), count, highest = trials, 0, repeat(float32(0))
    for j in range(0, BLOCK, LANES):
        highest = greater(row_maxima(hurdle, j, BLOCK), highest)
    barred = lowest = repeat(float32(np.inf))
    waiting, end = ALL, uint64(1)
    while waiting and end < uint64(months):
        d, at, end = end, end * uint64(LANES), end + uint64(1)
        rate, lowest = load(market, at), lowest + repeat(bounds.rise[d])
        prefetch(market, uint64(market.size) + at)  # the next paths follow
        marks[d] = waiting & less(rate, lesser(lowest, repeat(bounds.top[d])))
        lowest = lesser(lowest, where(less(repeat(bounds.floor[d]), rate), rate, barred))
        waiting &= less(repeat(bounds.bottom[d]), rate + highest)
    for k in range(WORD):
        marks[end + uint64(k)] = 0
    for path in range(LANES):
        for first in range(0, np.int64(end), WORD):
            bits = bits_of(marks, first, path)
            at, count = uint64(count), count + count_lanes(bits)
            while True:
                for k in range(AT_ONCE):
                    listed[at + uint64(k)], bits = first + first_lane(bits), bits & bits - 1
                at += uint64(AT_ONCE)
                if not bits:
                    break
        ends[path + 1] = count
