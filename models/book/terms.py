"""The contract and the borrower for a block of loans at once, as the tables that the kernels read.

Each loan is a `Deal` at a rate of its own, without premium, and has that deal's threshold. The
usual rules, flat or an ellipse at a given differential, are filled in here for speed.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from models.book.case import BookCase
from models.borrower.behaviour import on_ellipse
from models.borrower.burnout import Survivors, survivors
from models.contract.amortisation import ANNUITY, fill_balances
from models.engines.deal import Deal
from models.engines.rules import rule_of
from models.engines.search import CEILING, FLOOR, ROW, SPAN, THRESHOLD, band, mark_tops, place
from models.numerics.jit import inlined, kernel
from models.numerics.lanes import aligned_zeros
from models.numerics.shocks import Singles
from models.results import Array, Integers


class Rows(NamedTuple):
    """An entry for each loan."""

    key: Integers  # with the seed, the key to its X and its attention
    kind: Integers
    term: Integers
    fixed: Integers
    balance: Array
    rate: Array
    row: Integers  # in the file


class Shared(NamedTuple):
    """What all loans have in common."""

    r0: float
    bias: float
    spread: float
    attention: float
    compensated: float
    differential: float  # NaN where each loan has a threshold of its own
    lag: int
    seed: int
    flat: bool
    misses: bool  # whether the attention is under 1
    deterred: bool  # whether compensation is still to be set against the threshold
    turnover: bool


class Plan(NamedTuple):
    """Over (loan, payment e), in the symbols of `models.contract.schedule`. The last three are in
    currency, and sum from the end so that single precision keeps the small late terms. Writing
    takes time, so a row is filled only if it is read: the first three for annuities alone."""

    weight: Array  # v^e·S_e
    onward: Array  # its sum from e on
    owed: Array  # v^e·S_e·B_e
    strip: Array  # that times D(e): what a unit of rate is worth from there on
    fee: Array  # what the lender is paid before compensation, in present value
    as_rate: Array  # the fall in rate that pays for a unit of that, if any are deterred
    left: Singles  # S_e·B_e
    exposed: Singles  # −Σ_{k>e} S_{k−1}·B_k, of the balances that could be prepaid
    moved: Singles  # the part of that sum which turnover took, if there is any


class Tables(NamedTuple):
    rules: Singles
    plan: Plan
    survivors: Survivors  # with no hurdles, unless there is burnout


def shared_of(case: BookCase) -> Shared:
    who, share = case.behaviour, case.fees.compensated
    flat, is_thumb = who.rule == "flat", who.rule != "optimal"
    given = who.differential if who.rule == "ellipse" and not who.calibrated else np.nan
    if flat:
        given = 0.0
    numbers = map(float, (case.rates.r0, who.bias, who.spread, who.attention, share, given))
    flags = flat, who.attention < 1, share > 0 and is_thumb, case.pool.turnover.occurs
    return Shared._make((*numbers, who.lag_months, case.simulation.seed, *flags))


def tables_of(case: BookCase, rows: Rows, shared: Shared) -> Tables:
    who, count, last = case.behaviour, len(rows.row), int(rows.fixed.max())
    loan = case.pool.loan(rows.row[:, None])
    thresholds = np.zeros((count, last + 1) if np.isnan(shared.differential) else (0, 0))
    for own, row in zip(thresholds, rows.row.tolist(), strict=False):
        deal = case.deal(row)
        own[: deal.horizon + 1] = _threshold(deal)
    left = case.pool.turnover.staying(loan.ages(last)) if shared.turnover else 1.0
    fees = *case.fees.charges(loan, last, 0.0), *case.fees.charges(loan, last, who.cost_weight)
    terms = [np.array(t, float, ndmin=2, order="C") for t in (*loan.rate_limits(last), *fees, left)]
    allowed = np.array(loan.open_months(last), bool, ndmin=2, order="C")
    discounts = case.mortgage.listed_discount(np.arange(last + 1))
    plan = Plan(*np.empty((6, count, last + 1)), *np.empty((3, count, last + 1), np.float32))
    rules = aligned_zeros(count, (last // SPAN + 2) * ROW)
    fee_rates = _fill(rules, plan, rows, shared, (allowed, thresholds, discounts), tuple(terms))
    if not case.pool.burns_out:
        return Tables(rules, plan, Survivors(np.full(count, float(who.inert)), aligned_zeros(0, 0)))
    gaps = case.pool.past_gaps(rows.row)
    margins = (1 - shared.compensated) * gaps - fee_rates[:, None]
    return Tables(rules, plan, survivors(who, gaps, margins))


@kernel
def rule_of_row(rules: Singles, rows: Rows, i: int) -> Singles:
    """A loan's rule ends with a closed span, after the one that holds month T."""
    return rules[i, : (rows.fixed[i] // SPAN + 2) * ROW]


@lru_cache(maxsize=2**16)  # every batch of paths asks again, and each takes passes over a grid
def _threshold(deal: Deal) -> Singles:
    return rule_of(deal)[1].astype(np.float32)


@inlined
def _at(table: Array, i: int, month: Any) -> float:
    """A term over (loan, month) has a single row or column where all are alike."""
    return table[uint64(i * (len(table) > 1)), uint64(month * (table.shape[1] > 1))]


@kernel
def _fill(
    rules: Singles, plan: Plan, rows: Rows, who: Shared, when: Any, terms: tuple[Array, ...]
) -> Array:
    """Fill the rules and the plan, and return each loan's fees today as a rate, F."""
    (allowed, thresholds, discounts), r0, fee_rates = when, who.r0, np.empty(len(rows.key))
    floor, barrier, penalty, fixed_penalty, fees, fixed_fees, left = terms
    balances, strips, factors = np.ones((3, len(discounts)))
    for e in range(1, len(factors)):
        factors[e] = factors[e - 1] / (1 + r0 / 12)
    for i in range(len(rows.key)):
        fixed, rate, amount = rows.fixed[i], rows.rate[i], rows.balance[i]
        rule = rule_of_row(rules, rows, i)
        fill_balances(balances[:fixed], rows.kind[i], rate / 12, rows.term[i])
        for d in range(len(rule) // ROW * SPAN):
            rule[place(d) + THRESHOLD] = -np.inf
        plan.weight[i, fixed] = factors[fixed] * _at(left, i, fixed)
        plan.exposed[i, fixed] = plan.moved[i, fixed] = 0.0
        onward = strip = own_strip = exposed = moved = 0.0
        for e in range(fixed - 1, -1, -1):
            balance, weight = balances[e], factors[e] * _at(left, i, e)
            onward, strip = onward + weight, strip + weight * balance * (1 / (12 + r0))
            strips[e] = own_strip = (own_strip + balance * (1 / 12)) * (1 / (1 + rate / 12))
            plan.strip[i, e] = strip
            plan.fee[i, e] = weight * (_at(penalty, i, e) * balance + _at(fixed_penalty, i, e))
            if rows.kind[i] == ANNUITY:
                plan.weight[i, e], plan.onward[i, e] = weight, onward
                plan.owed[i, e] = weight * balance
            before, after = _at(left, i, max(e - 1, 0)) * amount, _at(left, i, e) * amount
            plan.left[i, e], plan.exposed[i, e] = after * balance, exposed
            if who.turnover:
                plan.moved[i, e] = moved
            exposed, moved = exposed - before * balance, moved - (before - after) * balance
        fee_rates[i] = (_at(fees, i, 0) + _at(fixed_fees, i, 0)) / strips[0]
        for e in range(fixed if who.deterred else 0):
            own_strip = balances[e] * strips[0] if who.flat else strips[e]
            plan.as_rate[i, e] = 1 / (factors[e] * _at(left, i, e) * own_strip)
        for d in range(1, fixed - who.lag):
            if _at(allowed, i, d):
                paid, at, discount = uint64(d + who.lag), place(d), discounts[uint64(fixed - d)]
                then = uint64(0) if who.flat else paid
                due = _at(fees, i, paid) * balances[then] + _at(fixed_fees, i, paid)
                threshold = on_ellipse(rate, who.differential, d / fixed, due, strips[then])
                low, high = band(_at(floor, i, d), _at(barrier, i, d), r0 + discount, rate - r0)
                rule[at], rule[at + FLOOR], rule[at + CEILING] = discount, low, high
                rule[at + THRESHOLD] = (thresholds[i, d] if len(thresholds) else threshold) - r0
        mark_tops(rule)
    return fee_rates
