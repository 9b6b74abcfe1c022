"""The month in which each borrower of a block refinances, with the loans in the lanes."""

from typing import Any, NamedTuple

from numpy import float32, uint64

from models.book.annuities import Ratios, ratios_across_loans
from models.book.draws import Draws
from models.book.months import Trials
from models.book.rules import Rule
from models.book.terms import BLOCK, Shared
from models.numerics.jit import inlined, lean
from models.numerics.lanes import LANES, add_product, less, load, repeat, store
from models.numerics.lanes_book import choose, equal, greater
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
        reach = load(rule.reach, first)
        for path in range(LANES):
            state = _state(draws, path * BLOCK + first, last)
            for k in range(ends[path], ends[path + 1]):
                d, waiting = months[uint64(k)], _waiting(state)
                if not waiting:
                    break
                rate, at, e = repeat(market[d, path]), d * BLOCK + first, d + who.lag
                passes, fall = _passes(state, rate, rule, at)
                if who.limited:
                    passes &= less(load(rule.floor, at), rate) & less(rate, load(rule.barrier, at))
                if who.deterred:
                    kept = fall * add_product(load(rule.slope, at), load(rule.bend, at), fall)
                    excess = kept - (load(rule.needed, at) + state[0])
                    unsure = less(excess * excess, fall * fall * load(rule.doubt, at))
                    unsure = (unsure | less(reach, fall)) & passes & waiting
                    if unsure:
                        ratio = ratios_across_loans(ratios, first, e, fall, unsure)
                        exact = fall - load(rule.share, at) * fall * ratio
                        excess = choose(unsure, excess + (exact - kept), excess)
                    passes &= less(repeat(float32(0)), excess)
                state = _counted(state, passes, repeat(float32(e)), fall)
            store(found.paid, path * BLOCK + first, state[2])
            store(found.fall, path * BLOCK + first, state[3])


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
    return state[0], state[1], choose(passes, month[1], state[2]), choose(passes, fall, state[3])


@inlined
def _later(state: Any, month: Any, rule: Rule, at: int) -> Any:
    passes, fall = _passes(state, month[0], rule, at)
    return _counted(state, passes, month[1], fall)


@inlined
def _counted(state: Any, passes: int, paid: Any, fall: Any) -> Any:
    """A borrower acts in the month that passes when none is left to miss."""
    hurdle, missed = state[:2]
    acts = passes & equal(missed, repeat(float32(0)))
    missed = choose(passes, missed - repeat(float32(1)), missed)
    return hurdle, missed, choose(acts, paid, state[2]), choose(acts, fall, state[3])


@inlined
def _waiting(state: Any) -> int:
    return less(repeat(float32(-0.5)), state[1])
