"""R(e; y) of `models.book.schedules`: an annuity at a lower rate is also repaid sooner.

R is smooth in the fall y. So the falls up to the loan's reach are cut into even panels, the table
holds R at four Chebyshev nodes of each, and Lagrange's formula gives the rest. The rare fall beyond
the reach is valued month by month.

The interpolation is good to about single precision, so the other loans of a block can move a loss
by under a millionth of itself.
"""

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
    FIELDS,
    LANES,
    add_product,
    as_singles,
    first_lane,
    less,
    load,
    load_rows,
    repeat,
    store,
    where,
)
from models.numerics.shocks import Singles
from models.results import Array, Integers

# In a panel from 0 to 1. The weights are 1/Π(distances to the other nodes).
NODES = ((1 - np.cos(np.pi * (np.arange(FIELDS) + 0.5) / FIELDS)) / 2).astype(float32)
WEIGHTS = 1 / (NODES.astype(float)[:, None] - NODES + np.eye(FIELDS)).prod(axis=1)


class Ratios(NamedTuple):
    """What it takes to find R for a block of loans."""

    table: Singles  # `Table.rows`. They hold R times the node's weight.
    panels: int
    scale: Singles  # panels/reach for each annuity, and 0 for other loans
    offsets: NDArray[int32]  # in the table, of the panels that some falls lie in
    places: Singles  # of those falls within them; over 1 beyond the reach
    scratch: Singles
    plan: Plan
    rate: Array
    term: Integers
    fixed: Integers
    r0: float


@inlined
def node_at(k: int) -> float:
    """The k-th node of all panels, counted in panels."""
    return k // FIELDS + np.float64(NODES[k % FIELDS])


@kernel
def fill_ratios(ratios: Ratios) -> None:
    """With the margins n of the old loan and m = n − y of the new, R = (n − m·D(m)/D(n))/y."""
    table, plan, rate, r0 = ratios.table, ratios.plan, ratios.rate, ratios.r0
    count, per_strip = FIELDS * ratios.panels, np.empty(BLOCK)
    # For each node: the weight times n/y and m/y, 1/(1 + c), A_e, and Σ v^k·S_k·A_k from e on.
    work, fields = np.zeros((count, 5, BLOCK)), np.empty((FIELDS, BLOCK), float32)
    for k in range(count):
        old, new, discount, factor = work[k, 0], work[k, 1], work[k, 2], work[k, 3]
        for j in range(len(rate)):
            fall = node_at(k) / ratios.scale[j] if ratios.scale[j] else 0.01
            old[j] = WEIGHTS[k % FIELDS] * (rate[j] - r0) / fall
            new[j], discount[j] = old[j] - WEIGHTS[k % FIELDS], 1 / (1 + (rate[j] - fall) / 12)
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
                is_running = less(repeat(0.0), load(balance, j))
                store(own, 3 * BLOCK + j, where(is_running, before, factor))
                store(own, 4 * BLOCK + j, summed)
                ratio = old - new * load(per_strip, j) * summed / before
                store(fields, k % FIELDS * BLOCK + j, as_singles(ratio))
            if k % FIELDS == FIELDS - 1:
                set_fields(table, e, k + 1, fields)


@inlined
def locate(ratios: Ratios, k: int, row: int32, x: float32) -> None:
    """Note as the k-th fall one of x panels, for the row at that offset."""
    last = float32(ratios.panels - 1)
    panel = int32(x if x < last else last)
    ratios.offsets[k], ratios.places[k] = row + int32(FIELDS) * panel, x - float32(panel)


@inlined
def ratios_across_paths(ratios: Ratios, j: int, first: int, paid: Any, fall: Any) -> Any:
    """R for loan j, at the falls that were located from the `first` on."""
    ratio, beyond = _interpolated(ratios, j * ratios.table[0].size, first)
    return _mended(ratios, ratio, beyond, (j, 0), paid, fall) if beyond else ratio


@lean
def ratios_across_loans(ratios: Ratios, first: int, e: int, fall: Any, wanted: int) -> Any:
    """R in the `wanted` lanes, for the loans from the `first` on."""
    table = ratios.table
    store(ratios.scratch, 0, where(wanted, fall * load(ratios.scale, first), repeat(float32(0))))
    for k in range(LANES):
        locate(ratios, k, int32(k * table[0].size), ratios.scratch[k])
    ratio, beyond = _interpolated(ratios, first * table[0].size + e * table.shape[2], 0)
    return _mended(ratios, ratio, beyond, (first, 1), repeat(float32(e)), fall) if beyond else ratio


@inlined
def _interpolated(ratios: Ratios, start: int, first: int) -> Any:
    """R, and the lanes that lie beyond the reach."""
    x = load(ratios.places, first)
    values = load_rows(ratios.table, start + FIELDS, ratios.offsets, first)
    a, b = x - repeat(NODES[0]), x - repeat(NODES[1])
    c, d = x - repeat(NODES[2]), x - repeat(NODES[3])
    low, high = add_product(values[0] * b, values[1], a), add_product(values[2] * d, values[3], c)
    return add_product(low * (c * d), high, a * b), less(repeat(float32(1)), x)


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
