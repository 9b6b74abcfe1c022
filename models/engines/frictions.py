"""What keeps a borrower from acting on the rate as it is: inattention, and compensation.

Both turn the market rate into an *effective* rate, which meets the threshold. It is infinite in
a month when the borrower does not look. At a depth y under the kink of the compensation it is
higher by ρ_d(y)·y, the fall in rate that pays for the compensation. ρ is constant in y but for an
annuity, whose ρ is interpolated in a table that is even in √y.
"""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from models.engines.deal import Deal, kink, term_discount
from models.engines.ellipse import DEEPEST, compensation_as_rate
from models.numerics.jit import kernel
from models.numerics.shocks import ATTENTION_STREAM, STEPS_PER_DRAW, Singles, fill_uniforms
from models.results import Array, Integers

NODES = 384


class Frictions(NamedTuple):
    """Arrays over rules. Rule n has ρ over (month, node) in slopes[edges[n]:edges[n + 1]]."""

    attention: Array
    bend: Array  # the market rate at the kink, over (rule, month)
    nodes: Integers  # 0 without compensation
    edges: Integers
    slopes: Singles


def frictions_of(cases: Sequence[Deal], premiums: Sequence[float]) -> Frictions | None:
    """One rule for each case, with the lender's loss taken at its premium. None if none has any."""
    tables = list(map(_slopes, cases, premiums))
    if all(case.behaviour.attention == 1 for case in cases) and not any(map(len, tables)):
        return None  # which spares compiling `fill_effective`
    bends = np.zeros((len(cases), max(case.horizon for case in cases) + 1))
    for row, case, premium in zip(bends, cases, premiums, strict=True):
        discount = term_discount(case.mortgage).astype(np.float32).astype(float)  # as in a `Rule`
        row[: len(discount)] = discount + kink(case, premium)
    return Frictions(
        np.array([case.behaviour.attention for case in cases], float),
        bends,
        np.array([table.shape[1] for table in tables]),
        np.cumsum([0, *(table.size for table in tables)]),
        np.concatenate([table.ravel() for table in tables]),
    )


def _slopes(case: Deal, premium: float) -> Singles:
    # The optimal threshold has the compensation in it already.
    if not case.fees.compensated or case.behaviour.rule == "optimal":
        return np.empty((0, 0), np.float32)
    nodes = NODES if case.mortgage.type == "annuity" else 2
    depths = np.maximum(DEEPEST * np.linspace(0, 1, nodes) ** 2, 1e-6)
    return (compensation_as_rate(case, premium, depths) / depths).astype(np.float32)


@kernel
def fill_effective(
    out: Singles, market: Singles, of: Frictions, rule: int, seed: int, start: int
) -> None:
    """Set out[d, j] for the months of `market`, on path start + j."""
    nodes, attention, width = of.nodes[rule], of.attention[rule], market.shape[1]
    scale, chance = (nodes - 1) / sqrt(DEEPEST), np.empty((STEPS_PER_DRAW, width))
    for d in range(len(market)):
        for j in range(width):
            out[d, j] = market[d, j]
        if nodes:
            row, bend = of.edges[rule] + d * nodes, of.bend[rule, d]
            for j in range(width):
                depth = bend - market[d, j]
                if depth > 0:
                    at = min(sqrt(depth) * scale, nodes - 1.000001)
                    low, high = of.slopes[row + int(at)], of.slopes[row + int(at) + 1]
                    out[d, j] = bend - depth * (1.0 - low - (at - int(at)) * (high - low))
        if attention < 1:
            if d % STEPS_PER_DRAW == 0:
                fill_uniforms(chance, seed, ATTENTION_STREAM, start, d // STEPS_PER_DRAW)
            looks = chance[d % STEPS_PER_DRAW]
            for j in range(width):
                out[d, j] = out[d, j] if looks[j] < attention else np.float32(np.inf)
