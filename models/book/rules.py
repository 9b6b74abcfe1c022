"""The borrowers' rule for a block of loans, in terms of the fall y from a loan's rate to the offer.

A borrower would refinance where y > 0, the market rate lies between floor and barrier, and

    y − (compensation as a rate) − needed > X.

Compensation as a rate is share·y·R(y), with R as in `models.book.schedules`. A chord stands for R,
and R itself is asked only where the chord leaves a doubt.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32, uint64

from models.book.annuities import WEIGHTS, Ratios, node_at
from models.book.schedules import Plan
from models.book.terms import BLOCK, Rows, Shared, Terms, at
from models.borrower.behaviour import on_ellipse
from models.numerics.jit import inlined, lean
from models.numerics.lanes import (
    FIELDS,
    LANES,
    add_product,
    as_singles,
    greater,
    less,
    load,
    load_even_rows,
    repeat,
    store,
    where,
)
from models.numerics.shocks import Singles
from models.rates.paths import ROUNDING


class Rule(NamedTuple):
    """Over (month d, loan). Market rates are less r0. Only what the job needs is filled."""

    cap: Singles  # the market rate at which y = 0
    needed: Singles  # infinite where no decision can fall
    floor: Singles
    barrier: Singles
    share: Singles
    slope: Singles  # y − compensation is y·(slope + bend·y), give or take doubt·y
    bend: Singles
    doubt: Singles
    gearing: Singles  # y is at least this multiple of y − compensation
    reach: Singles  # over loans: the y up to which all that holds


@lean
def fill_rule(
    rule: Rule, plan: Plan, rows: Rows, terms: Terms, block: int, months: int, who: Shared
) -> None:
    rate, fixed, r0, lag = rows.rate[block], rows.fixed[block], who.r0, who.lag
    differential, discounts = who.differential, who.discounts
    for d in range(1, months):
        cap, needed, allowed = (
            rule.cap[d],
            rule.needed[d],
            terms.allowed[at(terms.allowed, block, d)],
        )
        for j in range(len(rate)):
            cap[j] = rate[j] - r0 + discounts[uint64(max(fixed[j] - d, 0))]
        if np.isnan(differential):
            threshold = terms.threshold[at(terms.threshold, block, d)]
            for j in range(BLOCK):
                needed[j] = rate[j] - threshold[j]
        else:
            fee, fixed_fee = (
                terms.fee[at(terms.fee, block, d + lag)],
                terms.fixed_fee[at(terms.fixed_fee, block, d + lag)],
            )
            then = 0 if who.flat else d + lag
            balance, strip = plan.balance[then], plan.own_strip[then]
            for j in range(BLOCK):
                due, elapsed = fee[j] * balance[j] + fixed_fee[j], float32(d) / float32(fixed[j])
                needed[j] = -on_ellipse(0.0, differential, elapsed, due, strip[j])
        for j in range(BLOCK):
            needed[j] = needed[j] if allowed[j] & (d + lag < fixed[j]) else float32(np.inf)


@lean
def fill_limits(rule: Rule, terms: Terms, block: int, months: int, r0: float) -> None:
    for d in range(1, months):
        floor, barrier = (
            terms.floor[at(terms.floor, block, d)],
            terms.barrier[at(terms.barrier, block, d)],
        )
        for j in range(len(floor)):
            rule.floor[d, j], rule.barrier[d, j] = (
                floor[j] - r0 + ROUNDING,
                barrier[j] - r0 - ROUNDING,
            )


@lean
def fill_compensation(rule: Rule, ratios: Ratios, months: int, who: Shared) -> None:
    balance, weight, strip, own_strip = ratios.plan
    zero, one, panels = repeat(float32(0)), repeat(float32(1)), repeat(float32(ratios.panels))
    for j in range(0, BLOCK, LANES):
        scale = load(ratios.scale, j)
        is_annuity = less(zero, scale)
        store(rule.reach, j, where(is_annuity, panels / scale, repeat(float32(np.inf))))
        for d in range(1, months):
            at, e = d * BLOCK + j, (d + who.lag) * BLOCK + j
            own = load(balance, e) * load(own_strip, j) if who.flat else load(own_strip, e)
            share = repeat(who.compensated) * load(strip, e) / (load(weight, e) * own)
            share, level, slope, doubt = as_singles(share), one, zero, zero
            if is_annuity:
                level, slope, doubt = _chord(ratios, j, d + who.lag, is_annuity)
            level, slope, doubt = one - share * level, zero - share * slope, share * doubt
            most = greater(add_product(level, slope, panels), level) + doubt
            store(rule.share, at, share)
            store(rule.slope, at, level)
            store(rule.bend, at, slope * scale)
            store(rule.doubt, at, doubt)
            store(rule.gearing, at, one / (greater(most, zero) + repeat(float32(1e-5))))


@inlined
def _chord(ratios: Ratios, j: int, e: int, is_annuity: int) -> Any:
    """R at y = 0 and its change over a panel, by the outer nodes, and how far R may stray."""
    table, count, zero = ratios.table, FIELDS * ratios.panels, repeat(float32(0))
    start, step = j * table[0].size + e * table.shape[2] + FIELDS, table[0].size
    first = load_even_rows(table, start, step)[0] / repeat(float32(WEIGHTS[0]))
    last = load_even_rows(table, start + count - FIELDS, step)[-1] / repeat(float32(WEIGHTS[-1]))
    slope = (last - first) / repeat(float32(node_at(count - 1) - node_at(0)))
    level, doubt = first - slope * repeat(float32(node_at(0))), zero
    for k in range(0, count, FIELDS):
        fields = load_even_rows(table, start + k, step)
        for field in range(FIELDS):
            gap = fields[field] * repeat(float32(1 / WEIGHTS[field]))
            gap = gap - add_product(level, slope, repeat(float32(node_at(k + field))))
            doubt = greater(greater(gap, zero - gap), doubt)
    # The gap is nearly a parabola, which is under 1.21 times its most on as few as four nodes.
    doubt = add_product(repeat(float32(1e-6)), doubt, repeat(float32(1.5)))
    level = where(is_annuity, level, repeat(float32(1)))
    return level, where(is_annuity, slope, zero), where(is_annuity, doubt, zero)
