"""The borrowers' rule for a block of loans, in terms of the fall y from a loan's rate to the offer.

A borrower would refinance where y > 0, the market rate lies between floor and barrier, and

    y − (compensation as a rate) − needed > X.

Compensation as a rate is share·y·R(y), with R as in `models.book.schedules`. A chord stands for R,
and R itself is asked only where the chord leaves a doubt.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, uint64

from models.book.annuities import SPAN, Nodes
from models.book.schedules import Plan
from models.book.terms import BLOCK, Rows, Shared, Terms, at
from models.borrower.behaviour import on_ellipse
from models.contract.amortisation import ANNUITY
from models.engines.search import ROUNDING
from models.numerics.jit import inlined, lean
from models.numerics.lanes import LANES, less, load, raised, repeat
from models.numerics.lanes_book import FIELDS, greater, greatest
from models.numerics.shocks import Singles

SLACK = 2e-7  # more than single precision can move a comparison of rates


class Rule(NamedTuple):
    """Over (month d, loan). Market rates are less r0."""

    cap: Singles  # the market rate at which y = 0
    needed: Singles  # infinite where no decision can fall
    floor: Singles
    barrier: Singles
    share: Singles
    slope: Singles  # y − compensation is y·(slope + bend·y), give or take doubt·y
    bend: Singles
    doubt: Singles


class Bounds(NamedTuple):
    """Over months, for all loans of the block at once."""

    top: Singles  # nobody passes at this market rate or over it
    floor: Singles  # over it, nobody is barred by the floor
    rise: Singles  # the most by which any limit has risen since the last month with a decision


@lean
def fill_rule(rule: Rule, plan: Plan, rows: Rows, terms: Terms, block: int, who: Shared) -> None:
    rate, fixed, r0, lag = rows.rate[block], rows.fixed[block], who.r0, who.lag
    differential, discounts = who.differential, who.discounts
    for d in range(1, len(rule.cap)):
        cap, needed, allowed = rule.cap[d], rule.needed[d], terms.allowed[at(terms.allowed, block, d)]
        for j in range(len(rate)):
            cap[j] = rate[j] - r0 + discounts[uint64(max(fixed[j] - d, 0))]
        if np.isnan(differential):
            threshold = terms.threshold[at(terms.threshold, block, d)]
            for j in range(BLOCK):
                needed[j] = rate[j] - threshold[j]
        else:
            fee, fixed_fee = terms.fee[at(terms.fee, block, d + lag)], terms.fixed_fee[at(terms.fixed_fee, block, d + lag)]
            then = 0 if who.flat else d + lag
            balance, strip = plan.balance[then], plan.own_strip[then]
            for j in range(BLOCK):
                due, elapsed = fee[j] * balance[j] + fixed_fee[j], float32(d) / float32(fixed[j])
                needed[j] = -on_ellipse(0.0, differential, elapsed, due, strip[j])
        for j in range(BLOCK):
            needed[j] = needed[j] if allowed[j] & (d + lag < fixed[j]) else float32(np.inf)


@lean
def fill_limits(rule: Rule, terms: Terms, block: int, r0: float) -> None:
    for d in range(1, len(rule.cap)):
        floor, barrier = terms.floor[at(terms.floor, block, d)], terms.barrier[at(terms.barrier, block, d)]
        for j in range(len(floor)):
            rule.floor[d, j], rule.barrier[d, j] = floor[j] - r0 + ROUNDING, barrier[j] - r0 - ROUNDING


@lean
def fill_compensation(
    rule: Rule, plan: Plan, table: Singles, nodes: Nodes, rows: Rows, block: int, who: Shared
) -> None:
    places, weights = nodes
    for j in range(BLOCK):
        for d in range(1, len(rule.cap)):
            e, share, level, slope, doubt = d + who.lag, 0.0, 1.0, 0.0, 0.0
            if who.deterred and e < rows.fixed[block, j]:
                own = plan.balance[e, j] * plan.own_strip[0, j] if who.flat else plan.own_strip[e, j]
                share = who.compensated * plan.strip[e, j] / (plan.weight[e, j] * own)
            if share and rows.kind[block, j] == ANNUITY:
                ratios = table[j, e, FIELDS:]
                first, last = ratios[0] / weights[0], ratios[-1] / weights[-1]
                slope = (last - first) / (places[-1] - places[0])
                level = first - slope * places[0]
                for k in range(len(places)):
                    doubt = max(doubt, abs(ratios[k] / weights[k] - level - slope * places[k]))
                # Between Chebyshev nodes, a polynomial stays under five times its most on them.
                doubt = 1.5 * doubt + 1e-6
            rule.share[d, j], rule.slope[d, j] = share, 1 - share * level
            rule.bend[d, j] = -share * slope * SPAN / rows.reach[block, j]
            rule.doubt[d, j] = share * doubt


@lean
def fill_bounds(bounds: Bounds, rule: Rule, is_limited: bool, who: Shared) -> None:
    """Months need not be tried where an earlier one was better for every loan. That fails where
    borrowers miss a month, and where compensation grows with the fall."""
    nothing, before = repeat(float32(-np.inf)), 0
    least = repeat(float32(who.bias - 8.5 * who.spread))  # no X is lower
    for d in range(1, len(rule.cap)):
        top = floor = rise = nothing
        for j in range(0, BLOCK, LANES):
            now, then = d * BLOCK + j, before * BLOCK + j
            cap, needed = load(rule.cap, now), load(rule.needed, now)
            is_open = less(needed, repeat(float32(np.inf)))
            top = raised(top, cap - greater(needed + least, repeat(float32(0))), is_open)
            risen = cap - load(rule.cap, then)
            risen = greater(risen + (load(rule.needed, then) - needed), risen)
            if is_limited:
                floor = raised(floor, load(rule.floor, now), is_open)
                risen = greater(load(rule.barrier, now) - load(rule.barrier, then), risen)
            rise = raised(rise, risen, is_open)
        bounds.top[d], bounds.floor[d], bounds.rise[d] = greatest(top) + SLACK, np.inf, 0.0
        if bounds.top[d] > -np.inf:
            is_new = before == 0 or who.attention < 1 or who.deterred
            bounds.floor[d], before = greatest(floor), d
            bounds.rise[d] = np.inf if is_new else greatest(rise) + SLACK
