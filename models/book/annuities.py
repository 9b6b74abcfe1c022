"""R(e; y) of `models.book.schedules`: an annuity at a lower rate is also repaid sooner.

R is smooth in the fall y, so the table holds it at Chebyshev nodes between 0 and the loan's reach,
and Lagrange's formula gives the rest. The rare fall beyond the reach is valued month by month.
"""

from math import cos, pi
from typing import Any, NamedTuple

import numpy as np
from numpy import float32

from models.book.schedules import Plan, fill_annuities, set_fields
from models.book.terms import BLOCK, Rows
from models.contract.amortisation import ANNUITY, longer
from models.contract.schedule import LOWEST_MONTHLY
from models.numerics.jit import inlined, kernel, lean
from models.numerics.lanes import LANES, add_product, less, load, repeat, store
from models.numerics.lanes_book import FIELDS, choose, divided, load_rows, singles
from models.numerics.shocks import Singles
from models.results import Array

SPAN = 4.0  # of the nodes, at which products of their distances stay near 1


class Nodes(NamedTuple):
    places: Singles  # SPAN·y/reach
    weights: Array  # 1/Π(distances to the others). The table holds R times this.


@kernel
def nodes_of(count: int) -> Nodes:
    places, weights = np.empty(count, float32), np.empty(count)
    for k in range(count):
        places[k] = SPAN / 2 * (1 - cos(pi * (k + 0.5) / count))
    for k in range(count):
        product = 1.0
        for other in range(count):
            product *= np.float64(places[k]) - np.float64(places[other]) if other != k else 1.0
        weights[k] = 1 / product
    return Nodes(places, weights)


@kernel
def fill_ratios(table: Singles, nodes: Nodes, plan: Plan, rows: Rows, block: int, r0: float) -> None:
    """With the margins n of the old loan and m = n − y of the new, R = (n − m·D(e; m)/D(e; n))/y."""
    rate, fixed, count = rows.rate[block], rows.fixed[block], len(nodes.places)
    work, fields = np.zeros((count, 5, BLOCK)), np.empty((FIELDS, BLOCK), float32)
    per_strip = np.empty(BLOCK)
    for k in range(count):
        old, new, discount, factor = work[k, 0], work[k, 1], work[k, 2], work[k, 3]
        for j in range(len(rate)):
            fall = rows.reach[block, j] * nodes.places[k] / SPAN
            old[j] = nodes.weights[k] * (rate[j] - r0) / fall
            new[j], discount[j] = old[j] - nodes.weights[k], 1 / (1 + (rate[j] - fall) / 12)
        fill_annuities(factor, discount, rows.term[block], fixed)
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
                store(own, 3 * BLOCK + j, choose(less(repeat(0.0), load(balance, j)), before, factor))
                store(own, 4 * BLOCK + j, summed)
                ratio = old - divided(new * load(per_strip, j) * summed, before)
                store(fields, k % FIELDS * BLOCK + j, singles(ratio))
            if k % FIELDS == FIELDS - 1:
                set_fields(table, e, k + 1, fields)


@inlined
def interpolated(table: Singles, start: int, offsets: Any, first: int, places: Singles, x: Any) -> Any:
    """R at the lanes x = SPAN·y/reach, from the rows that `load_rows` would read."""
    value, product = repeat(float32(0)), repeat(float32(1))
    for k in range(0, len(places), FIELDS):
        fields = load_rows(table, start + FIELDS + k, offsets, first)
        for field in range(FIELDS):
            distance = x - repeat(places[np.uint64(k + field)])
            value, product = add_product(value * distance, fields[field], product), product * distance
    return value


@lean
def exact_ratio(plan: Plan, rows: Rows, block: int, j: int, e: int, fall: float, r0: float) -> float:
    rate, factor, summed = rows.rate[block, j], 0.0, 0.0
    discount = 1 / (1 + max((rate - fall) / 12, LOWEST_MONTHLY))
    for paid in range(rows.term[block, j] - 1, e - 1, -1):
        factor = longer(factor, discount)
        summed += plan.weight[paid, j] * factor if paid < rows.fixed[block, j] else 0.0
    kept = plan.balance[e, j] * (summed / factor) / (12 + r0)
    return (rate - r0 - (rate - r0 - fall) * kept / plan.strip[e, j]) / fall
