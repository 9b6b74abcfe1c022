"""The month in which each borrower of a block refinances, with the loans in the lanes."""

from typing import Any, NamedTuple

from numpy import float32, uint64

from models.book.annuities import Ratios, ratios_across_loans
from models.book.draws import Draws
from models.book.months import Trials
from models.book.rules import Rule
from models.book.terms import BLOCK, Shared
from models.numerics.jit import inlined, lean
from models.numerics.lanes import (
    LANES,
    add_product,
    equal,
    greater,
    less,
    lesser,
    load,
    repeat,
    store,
    where,
)
from models.numerics.shocks import Singles


class Found(NamedTuple):
    """Over (path, loan). Those who never refinance have the block's last T for e, and no fall."""

    paid: Singles  # e
    fall: Singles  # y


class Search(NamedTuple):
    """A block of loans on LANES paths."""

    found: Found
    draws: Draws
    trials: Trials
    rule: Rule


@lean
def search_back(search: Search, market: Singles, last: int, who: Shared) -> None:
    """For attentive borrowers. Each month that passes takes the place of a later one."""
    found, draws, (_, months, ends), rule = search
    for path in range(LANES):
        one, two, three, four = _begin(draws, path, last)
        for k in range(ends[path + 1] - 1, ends[path] - 1, -1):
            d = months[uint64(k)]
            month = repeat(market[d, path]), repeat(float32(d + who.lag))
            one = _earlier(one, month, rule, d * BLOCK)
            two = _earlier(two, month, rule, d * BLOCK + LANES)
            three = _earlier(three, month, rule, d * BLOCK + 2 * LANES)
            four = _earlier(four, month, rule, d * BLOCK + 3 * LANES)
        _end(found, path, (one, two, three, four))


@lean
def search_on(search: Search, market: Singles, last: int, who: Shared) -> None:
    """For those who miss months, from the first month on."""
    found, draws, (_, months, ends), rule = search
    for path in range(LANES):
        one, two, three, four = _begin(draws, path, last)
        for k in range(ends[path], ends[path + 1]):
            d = months[uint64(k)]
            month = repeat(market[d, path]), repeat(float32(d + who.lag))
            one = _later(one, month, rule, d * BLOCK)
            two = _later(two, month, rule, d * BLOCK + LANES)
            three = _later(three, month, rule, d * BLOCK + 2 * LANES)
            four = _later(four, month, rule, d * BLOCK + 3 * LANES)
            if k % 8 == 0 and not _waiting(one) | _waiting(two) | _waiting(three) | _waiting(four):
                break
        _end(found, path, (one, two, three, four))


@lean
def search_hindered(
    search: Search, market: Singles, last: int, who: Shared, ratios: Ratios
) -> None:
    """Under a floor, a barrier or compensation, for attentive borrowers and others."""
    found, draws, (_, months, ends), rule = search
    for first in range(0, BLOCK, LANES):
        reach, zero = load(rule.reach, first), repeat(float32(0))
        for path in range(LANES):
            state = _state(draws, path * BLOCK + first, last)
            waiting, rates = _waiting(state), market[:, path]
            for d in months[ends[path] : ends[path + 1]]:
                rate, at = repeat(rates[d]), d * BLOCK + first
                fall, needed = load(rule.cap, at) - rate, load(rule.needed, at) + state[0]
                least = lesser(needed * load(rule.gearing, at), greater(reach, needed))
                passes = waiting & less(greater(least, zero), fall)
                if not passes:
                    continue
                if who.limited:
                    passes &= less(load(rule.floor, at), rate) & less(rate, load(rule.barrier, at))
                if who.deterred:
                    passes &= _pays(fall, needed, passes, rule, d, first, ratios, who.lag)
                state = _counted(state, passes, repeat(float32(d + who.lag)), fall)
                waiting = _waiting(state)
                if not waiting:
                    break
            store(found.paid, path * BLOCK + first, state[2])
            store(found.fall, path * BLOCK + first, state[3])


@inlined
def _pays(
    fall: Any, needed: Any, wanted: int, rule: Rule, d: int, first: int, ratios: Ratios, lag: int
) -> int:
    """Whether the fall pays for the compensation too, in the `wanted` lanes."""
    at = d * BLOCK + first
    kept = fall * add_product(load(rule.slope, at), load(rule.bend, at), fall)
    unsure = less(greater(kept - needed, needed - kept), fall * load(rule.doubt, at))
    unsure = wanted & (unsure | less(load(rule.reach, first), fall))
    if unsure:
        ratio = ratios_across_loans(ratios, first, d + lag, fall, unsure)
        kept = where(unsure, fall - load(rule.share, at) * fall * ratio, kept)
    return less(needed, kept)


@inlined
def _state(draws: Draws, at: int, last: int) -> Any:
    """X, the months still to be missed, e and y."""
    return load(draws.hurdle, at), load(draws.missed, at), repeat(float32(last)), repeat(float32(0))


@inlined
def _begin(draws: Draws, path: int, last: int) -> Any:
    at = path * BLOCK
    one, two = _state(draws, at, last), _state(draws, at + LANES, last)
    return one, two, _state(draws, at + 2 * LANES, last), _state(draws, at + 3 * LANES, last)


@inlined
def _end(found: Found, path: int, states: Any) -> None:
    for k in range(len(states)):
        store(found.paid, path * BLOCK + k * LANES, states[k][2])
        store(found.fall, path * BLOCK + k * LANES, states[k][3])


@inlined
def _passes(state: Any, rate: Any, rule: Rule, at: int) -> Any:
    """The lanes in which the month passes, before any limits or compensation, and y."""
    fall = load(rule.cap, at) - rate
    return less(greater(load(rule.needed, at) + state[0], repeat(float32(0))), fall), fall


@inlined
def _earlier(state: Any, month: Any, rule: Rule, at: int) -> Any:
    passes, fall = _passes(state, month[0], rule, at)
    return state[0], state[1], where(passes, month[1], state[2]), where(passes, fall, state[3])


@inlined
def _later(state: Any, month: Any, rule: Rule, at: int) -> Any:
    passes, fall = _passes(state, month[0], rule, at)
    return _counted(state, passes, month[1], fall)


@inlined
def _counted(state: Any, passes: int, paid: Any, fall: Any) -> Any:
    """A borrower acts in the month that passes when none is left to miss."""
    hurdle, missed = state[:2]
    acts = passes & equal(missed, repeat(float32(0)))
    missed = where(passes, missed - repeat(float32(1)), missed)
    return hurdle, missed, where(acts, paid, state[2]), where(acts, fall, state[3])


@inlined
def _waiting(state: Any) -> int:
    return less(repeat(float32(-0.5)), state[1])
