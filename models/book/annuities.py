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
from models.numerics.lanes import add_product, repeat
from models.numerics.lanes_book import FIELDS, load_rows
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


@inlined
def _ratio(margin: float, fall: float, kept: float, strip: float) -> float:
    """R, where the new loan's strip is kept/strip of the old one's."""
    return (margin * strip - (margin - fall) * kept) / (fall * strip)


@kernel
def fill_ratios(table: Singles, nodes: Nodes, plan: Plan, rows: Rows, block: int, r0: float) -> None:
    rate, fixed, count = rows.rate[block], rows.fixed[block], len(nodes.places)
    fall, discount = np.empty((count, BLOCK)), np.empty((count, BLOCK))
    factor, summed = np.empty((count, BLOCK)), np.zeros((count, BLOCK))
    fields = np.empty((FIELDS, BLOCK), float32)
    for k in range(count):
        for j in range(BLOCK):
            fall[k, j] = rows.reach[block, j] * nodes.places[k] / SPAN
            discount[k, j] = 1 / (1 + (rate[j] - fall[k, j]) / 12)
        fill_annuities(factor[k], discount[k], rows.term[block], fixed)
    for e in range(len(plan.balance) - 1, 0, -1):
        balance, weight, strip = plan.balance[e], plan.weight[e], plan.strip[e]
        for k in range(count):
            field, scale = fields[k % FIELDS], nodes.weights[k]
            for j in range(BLOCK):
                before, is_running = longer(factor[k, j], discount[k, j]), e < fixed[j]
                factor[k, j] = before if is_running else factor[k, j]
                summed[k, j] += weight[j] * before
                kept, old = balance[j] * summed[k, j], strip[j] * before * (12 + r0)
                ratio = scale * _ratio(rate[j] - r0, fall[k, j], kept, old)
                field[j] = ratio if is_running else 0.0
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
    return _ratio(rate - r0, fall, kept, plan.strip[e, j])
