"""What a block of loans owes, and what refinancing takes, in the symbols of `contract.schedule`.

A loan refinanced after payment e, at a rate that lies y under its own, loses y·strip(e)·R(e; y).
The strip is v^e·S_e·B_e·D(e), and R = 1 but for annuities: see `models.book.annuities`.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32

from models.book.terms import BLOCK, Rows, Shared, Terms, at
from models.contract.amortisation import ANNUITY, INTEREST_ONLY, fill_accumulated, longer
from models.numerics.jit import inlined, kernel, lean
from models.numerics.lanes import LANES, load
from models.numerics.lanes_book import store_rows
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
    - for an annuity, R at each of its nodes.
    """

    rows: Singles  # over (loan, e, field)
    years: Singles  # over (year, prepaid or exposed, loan): the same two, for a whole year


@kernel
def fill_plan(plan: Plan, rows: Rows, terms: Terms, block: int, r0: float) -> None:
    kind, rate, fixed, last = rows.kind[block], rows.rate[block], rows.fixed[block], len(plan[0]) - 1
    level, own, factor, scale = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    for j in range(BLOCK):  # a linear loan is an annuity at no interest
        own[j] = 1 / (1 + rate[j] / 12)
        level[j] = own[j] if kind[j] == ANNUITY else 1.0
    fill_annuities(scale, level, rows.term[block], None)
    fill_annuities(factor, level, rows.term[block], fixed)
    for j in range(BLOCK):
        scale[j] = 1 / scale[j]
        plan.balance[last, j] = plan.strip[last, j] = plan.own_strip[last, j] = 0.0
        plan.weight[last, j] = 0.0
    discount = (1 + r0 / 12) ** -last
    for e in range(last - 1, -1, -1):
        discount *= 1 + r0 / 12
        balance, weight, staying = plan.balance[e], plan.weight[e], terms.staying[at(terms.staying, block, e)]
        for j in range(BLOCK):
            before = longer(factor[j], level[j])
            owed = before * scale[j]
            factor[j] = before if e < fixed[j] else factor[j]
            balance[j] = (1.0 if kind[j] == INTEREST_ONLY else owed) if e < fixed[j] else 0.0
        for j in range(BLOCK):
            weight[j] = discount * staying[j] if e < fixed[j] else 0.0
        for j in range(BLOCK):
            plan.strip[e, j] = plan.strip[e + 1, j] + weight[j] * balance[j] * (1 / (12 + r0))
        for j in range(BLOCK):
            plan.own_strip[e, j] = (plan.own_strip[e + 1, j] + balance[j] * (1 / 12)) * own[j]


@kernel
def fill_annuities(out: Array, discounts: Array, term: Integers, paid: Integers | None) -> None:
    """Set out[j] to the value of the payments left, each 1, at the monthly `discounts`."""
    growth, left, most = np.empty(BLOCK), np.empty(BLOCK, np.int64), 1
    for j in range(BLOCK):
        growth[j], left[j] = discounts[j] - 1, term[j] if paid is None else term[j] - paid[j]
        most = max(most, left[j])
    fill_accumulated(out, growth, most, left)
    for j in range(BLOCK):
        out[j] *= discounts[j]


@kernel
def fill_table(table: Table, plan: Plan, amount: Array, terms: Terms, block: int) -> None:
    """All but R. Payment e exposes S_{e−1}·B_e, of which turnover takes (S_{e−1} − S_e)·B_e."""
    fields, moved, exposed = np.empty((4, BLOCK), float32), np.zeros(BLOCK), np.zeros(BLOCK)
    for e in range(len(plan.balance)):
        balance, weight, strip = plan.balance[e], plan.weight[e], plan.strip[e]
        penalty, fixed_penalty = terms.penalty[at(terms.penalty, block, e)], terms.fixed_penalty[at(terms.fixed_penalty, block, e)]
        for j in range(BLOCK):
            fields[0, j] = strip[j]
            fields[1, j] = weight[j] * (penalty[j] * balance[j] + fixed_penalty[j])
        before, after = terms.staying[at(terms.staying, block, max(e - 1, 0))], terms.staying[at(terms.staying, block, e)]
        carried = 0.0 if e % 12 == 1 else 1.0
        for j in range(BLOCK):
            owed = amount[j] * balance[j]
            moved[j] = carried * moved[j] + (before[j] - after[j]) * owed
            exposed[j] = carried * exposed[j] + before[j] * owed
            fields[2, j], fields[3, j] = moved[j] + after[j] * owed, exposed[j]
        set_fields(table.rows, e, 0, fields)
        if e and (e % 12 == 0 or e == len(plan.balance) - 1):
            year = table.years[(e - 1) // 12]
            for j in range(BLOCK):
                year[0, j], year[1, j] = moved[j], exposed[j]


@inlined
def set_fields(rows: Singles, e: int, first: int, fields: Singles) -> None:
    """Set four fields of the rows of payment e, from `fields` over (field, loan)."""
    step = rows.shape[1] * rows.shape[2]
    for j in range(0, BLOCK, LANES):
        one, two = load(fields, j), load(fields, BLOCK + j)
        three, four = load(fields, 2 * BLOCK + j), load(fields, 3 * BLOCK + j)
        store_rows(rows, j * step + e * rows.shape[2] + first, step, (one, two, three, four))
