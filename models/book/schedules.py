"""What a block of loans owes, and what refinancing takes, in the symbols of `contract.schedule`.

A loan refinanced after payment e, at a rate that lies y under its own, loses y·strip(e)·R(e; y).
The strip is v^e·S_e·B_e·D(e), and R = 1 but for annuities: see `models.book.annuities`.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32

from models.book.terms import BLOCK, Rows, Terms, at
from models.contract.amortisation import ANNUITY, INTEREST_ONLY, fill_accumulated
from models.numerics.jit import inlined, kernel
from models.numerics.lanes import LANES, add_product, less, load, repeat, store, store_rows, where
from models.numerics.shocks import Singles
from models.results import Array, Integers


class Plan(NamedTuple):
    """Over (payment e, loan), up to the block's last T. Balances are 0 from a loan's own T on."""

    balance: Array  # B_e
    weight: Array  # v^e·S_e
    strip: Array
    own_strip: Array  # B_e·D(e) at the loan's own rate, and without turnover


class Table(NamedTuple):
    """What the paths look up. A row has, for a loan and a payment e:

    - the strip, and the fees that the lender is paid before compensation, on a balance of 1;
    - the balance prepaid and that exposed in the year of e, up to a refinancing after e;
    - for an annuity, R at the nodes of each panel.
    """

    rows: Singles  # over (loan, e, field)
    years: Singles  # for each loan, the same two for each whole year


@kernel
def fill_plan(plan: Plan, rows: Rows, terms: Terms, block: int, r0: float) -> None:
    kind, rate, fixed = rows.kind[block], rows.rate[block], rows.fixed[block]
    own, level, ends = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    whole, beyond = np.empty(BLOCK), np.empty(BLOCK)
    for j in range(len(rate)):  # a linear loan is an annuity at no interest
        own[j], ends[j] = 1 / (1 + rate[j] / 12), fixed[j]
        level[j] = own[j] if kind[j] == ANNUITY else 1.0
    fill_annuities(whole, level, rows.term[block], np.zeros(BLOCK, np.int64))
    fill_annuities(beyond, level, rows.term[block], fixed)
    for j in range(len(rate)):
        if kind[j] == INTEREST_ONLY:  # as a perpetuity, whose factor never changes
            level[j], beyond[j], whole[j] = 0.5, 1.0, 1.0
    zero, months, staying = repeat(0.0), len(plan.balance), terms.staying
    for j in range(0, BLOCK, LANES):
        factor, scale, step = load(beyond, j), repeat(1.0) / load(whole, j), load(level, j)
        strip, own_strip, discount = zero, zero, (1 + r0 / 12) ** -months
        for e in range(months - 1, -1, -1):
            is_running, discount = less(repeat(float(e)), load(ends, j)), discount * (1 + r0 / 12)
            factor = where(is_running, add_product(step, step, factor), factor)
            left = load(staying[at(staying, block, e)], j)
            balance = where(is_running, factor * scale, zero)
            weight = where(is_running, repeat(discount) * left, zero)
            strip = add_product(strip, weight * balance, repeat(1 / (12 + r0)))
            own_strip = add_product(own_strip, balance, repeat(1 / 12)) * load(own, j)
            store(plan.balance, e * BLOCK + j, balance)
            store(plan.weight, e * BLOCK + j, weight)
            store(plan.strip, e * BLOCK + j, strip)
            store(plan.own_strip, e * BLOCK + j, own_strip)


@kernel
def fill_annuities(out: Array, discounts: Array, term: Integers, paid: Integers) -> None:
    """Set out[j] to the value of the payments left, each 1, at the monthly `discounts`."""
    growth, left, most = np.empty(BLOCK), np.empty(BLOCK, np.int64), 1
    for j in range(len(out)):
        growth[j], left[j] = discounts[j] - 1, term[j] - paid[j]
        most = max(most, left[j])
    fill_accumulated(out, growth, most, left)
    for j in range(len(out)):
        out[j] *= discounts[j]


@kernel
def fill_table(table: Table, plan: Plan, amount: Array, terms: Terms, block: int) -> None:
    """All but R. Payment e exposes S_{e−1}·B_e, of which turnover takes (S_{e−1} − S_e)·B_e."""
    fields, moved, exposed = np.empty((4, BLOCK), float32), np.zeros(BLOCK), np.zeros(BLOCK)
    for e in range(len(plan.balance)):
        balance, weight, strip = plan.balance[e], plan.weight[e], plan.strip[e]
        penalty, fixed_penalty = (
            terms.penalty[at(terms.penalty, block, e)],
            terms.fixed_penalty[at(terms.fixed_penalty, block, e)],
        )
        for j in range(BLOCK):
            fields[0, j] = strip[j]
            fields[1, j] = weight[j] * (penalty[j] * balance[j] + fixed_penalty[j])
        before, after = (
            terms.staying[at(terms.staying, block, max(e - 1, 0))],
            terms.staying[at(terms.staying, block, e)],
        )
        carried = 0.0 if e % 12 == 1 else 1.0
        for j in range(BLOCK):
            owed = amount[j] * balance[j]
            moved[j] = carried * moved[j] + (before[j] - after[j]) * owed
            exposed[j] = carried * exposed[j] + before[j] * owed
            fields[2, j], fields[3, j] = moved[j] + after[j] * owed, exposed[j]
        set_fields(table.rows, e, 0, fields)
        if e and (e % 12 == 0 or e == len(plan.balance) - 1):
            year = (e - 1) // 12
            for j in range(BLOCK):
                table.years[j, 2 * year], table.years[j, 2 * year + 1] = moved[j], exposed[j]


@inlined
def set_fields(rows: Singles, e: int, first: int, fields: Singles) -> None:
    """Set four fields of the rows of payment e, from `fields` over (field, loan)."""
    step = rows.shape[1] * rows.shape[2]
    for j in range(0, BLOCK, LANES):
        one, two = load(fields, j), load(fields, BLOCK + j)
        three, four = load(fields, 2 * BLOCK + j), load(fields, 3 * BLOCK + j)
        store_rows(rows, j * step + e * rows.shape[2] + first, step, (one, two, three, four))
