"""R(e; y) of `models.book.schedules`: an annuity at a lower rate is also repaid sooner.

R is smooth in the fall y, so the table holds it at Chebyshev nodes between 0 and the loan's reach,
and Lagrange's formula gives the rest. The rare fall beyond the reach is valued month by month.
"""

from math import cos, pi
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int32
from numpy.typing import NDArray

from models.book.schedules import Plan, fill_annuities, set_fields
from models.book.terms import BLOCK
from models.contract.amortisation import longer
from models.contract.schedule import LOWEST_MONTHLY
from models.numerics.jit import inlined, kernel, lean
from models.numerics.lanes import (
    LANES,
    add_product,
    as_singles,
    first_lane,
    less,
    load,
    repeat,
    store,
    where,
)
from models.numerics.lanes_book import FIELDS, load_rows
from models.numerics.shocks import Singles
from models.results import Array, Integers

SPAN = 4.0  # of the nodes, at which products of their distances stay near 1


class Ratios(NamedTuple):
    """What it takes to find R for a block of loans."""

    table: Singles  # `Table.rows`. They hold R times the node's weight.
    places: Singles  # of the nodes: SPAN·y/reach
    weights: Array  # 1/Π(distances to the other nodes)
    scale: Singles  # SPAN/reach for each annuity, and 0 for other loans
    offsets: NDArray[int32]  # of rows in the table
    scratch: Singles
    plan: Plan
    rate: Array
    term: Integers
    fixed: Integers
    r0: float


@lean
def place_nodes(places: Singles, weights: Array) -> None:
    for k in range(len(places)):
        places[k] = SPAN / 2 * (1 - cos(pi * (k + 0.5) / len(places)))
    for k in range(len(places)):
        product = 1.0
        for other in range(len(places)):
            product *= np.float64(places[k]) - np.float64(places[other]) if other != k else 1.0
        weights[k] = 1 / product


@kernel
def fill_ratios(ratios: Ratios, reach: Array) -> None:
    """With the margins n of the old loan and m = n − y of the new, R = (n − m·D(m)/D(n))/y."""
    table, plan, rate, r0, count = (
        ratios.table,
        ratios.plan,
        ratios.rate,
        ratios.r0,
        len(ratios.places),
    )
    work, fields = np.zeros((count, 5, BLOCK)), np.empty((FIELDS, BLOCK), float32)
    per_strip = np.empty(BLOCK)
    place_nodes(ratios.places, ratios.weights)
    for k in range(count):
        old, new, discount, factor = work[k, 0], work[k, 1], work[k, 2], work[k, 3]
        for j in range(len(rate)):
            fall = reach[j] * ratios.places[k] / SPAN
            old[j] = ratios.weights[k] * (rate[j] - r0) / fall
            new[j], discount[j] = old[j] - ratios.weights[k], 1 / (1 + (rate[j] - fall) / 12)
        fill_annuities(factor, discount, ratios.term, ratios.fixed)
    for e in range(len(plan.balance) - 1, 0, -1):
        balance, weight, strip = plan.balance[e], plan.weight[e], plan.strip[e]
        for j in range(len(rate)):
            per_strip[j] = balance[j] / max(strip[j] * (12 + r0), 1e-300)
        for k in range(count):
            own = work[k]
            for j in range(0, BLOCK, LANES):
                old, new, discount = load(own, j), load(own, BLOCK + j), load(own, 2 * BLOCK + j)
                factor, summed = load(own, 3 * BLOCK + j), load(own, 4 * BLOCK + j)
                before = add_product(discount, discount, factor)
                summed = add_product(summed, load(weight, j), before)
                store(
                    own, 3 * BLOCK + j, where(less(repeat(0.0), load(balance, j)), before, factor)
                )
                store(own, 4 * BLOCK + j, summed)
                ratio = old - new * load(per_strip, j) * summed / before
                store(fields, k % FIELDS * BLOCK + j, as_singles(ratio))
            if k % FIELDS == FIELDS - 1:
                set_fields(table, e, k + 1, fields)


@inlined
def ratios_across_paths(ratios: Ratios, j: int, first: int, paid: Any, fall: Any) -> Any:
    """R for loan j, whose rows on these paths are those of `offsets` from the `first` on."""
    x = fall * repeat(ratios.scale[j])
    ratio = _interpolated(ratios, j * ratios.table[0].size, first, x)
    beyond = less(repeat(float32(SPAN)), x)
    return _mended(ratios, ratio, beyond, (j, 0), paid, fall) if beyond else ratio


@lean
def ratios_across_loans(ratios: Ratios, first: int, e: int, fall: Any, wanted: int) -> Any:
    """R in the `wanted` lanes, for the loans from the `first` on."""
    table, x = ratios.table, fall * load(ratios.scale, first)
    for j in range(LANES):
        ratios.offsets[j] = j * table[0].size
    ratio = _interpolated(ratios, first * table[0].size + e * table.shape[2], 0, x)
    beyond = wanted & less(repeat(float32(SPAN)), x)
    return _mended(ratios, ratio, beyond, (first, 1), repeat(float32(e)), fall) if beyond else ratio


@inlined
def _interpolated(ratios: Ratios, start: int, first: int, x: Any) -> Any:
    value, product = repeat(float32(0)), repeat(float32(1))
    for k in range(0, len(ratios.places), FIELDS):
        fields = load_rows(ratios.table, start + FIELDS + k, ratios.offsets, first)
        for field in range(FIELDS):
            distance = x - repeat(ratios.places[np.uint64(k + field)])
            value = add_product(value * distance, fields[field], product)
            product = product * distance
    return value


@lean
def _mended(ratios: Ratios, ratio: Any, lanes: int, loans: Any, paid: Any, fall: Any) -> Any:
    """R month by month, in some `lanes`. Lane k has the loan loans[0] + k·loans[1]."""
    scratch, plan, r0 = ratios.scratch, ratios.plan, ratios.r0
    store(scratch, 0, ratio)
    store(scratch, LANES, paid)
    store(scratch, 2 * LANES, fall)
    while lanes:
        k, lanes = first_lane(lanes), lanes & lanes - 1
        j, e, y = loans[0] + k * loans[1], int(scratch[LANES + k]), scratch[2 * LANES + k]
        rate, factor, summed = ratios.rate[j], 0.0, 0.0
        discount = 1 / (1 + max((rate - y) / 12, LOWEST_MONTHLY))
        for month in range(ratios.term[j] - 1, e - 1, -1):
            factor = longer(factor, discount)
            summed += plan.weight[month, j] * factor if month < ratios.fixed[j] else 0.0
        kept = plan.balance[e, j] * (summed / factor) / ((12 + r0) * plan.strip[e, j])
        scratch[k] = (rate - r0 - (rate - r0 - y) * kept) / y
    return load(scratch, 0)
