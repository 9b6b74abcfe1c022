"""Along simulated paths: the first month in which a borrower refinances. Rates are less r0.

The decision falls in the first month d with threshold_d − a_d > X. Months come in spans of 16,
which `passing` tests at once. A bound on each span's largest threshold − a says where to start:

- Where many borrowers share a rule, `fill_highs` takes that maximum exactly, once for all of them.
- Where many rules share the paths, `start` bounds it by the span's lowest rate, once for all.

Under frictions an effective rate takes the place of a_d in that inequality.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int32, uint32, uint64
from numpy.typing import NDArray

from models.numerics.jit import formula, inlined, lean
from models.numerics.lanes import ALL, LANES, aligned_zeros, first_lane, less, load, repeat
from models.numerics.shocks import Singles

Lanes = NDArray[int32]  # a whole number for each path of a block

SPAN = LANES
SWEEP = 4  # rows that one loop across the paths takes; a span is SWEEP² months
# A rule is a flat row with these parts for each span. TOPS is for `start`, and set by `mark_tops`.
DISCOUNT, THRESHOLD, FLOOR, CEILING, TOPS, ROW = range(0, 6 * SPAN, SPAN)
# Rates are compared in single precision. One that sits on a floor or a barrier, as CIR does on
# zero, must not be rounded past it.
ROUNDING = 5e-8


class Rule(NamedTuple):
    """Arrays over the months 0..T. A decision needs floor < a < min(ceiling, threshold − X)."""

    discount: Singles  # f: the market rate less the available rate
    threshold: Singles  # −inf where no decision can fall
    floor: Singles
    ceiling: Singles


class Rates(NamedTuple):
    """A block of paths, for whole spans."""

    by_month: Singles  # over (month, path), for the work across paths
    by_path: Singles  # flat over (span, path, month in the span), for the search
    scratch: Singles


class Search(NamedTuple):
    """One borrower on a block of paths."""

    month: Lanes  # how far the search has come
    hurdle: Singles  # X
    missed: Lanes  # how many months that pass still go unnoticed; empty for none
    listed: Lanes  # the paths to search on, which that uses up


def empty_rates(spans: int, paths: int) -> Rates:
    shapes = (spans * SPAN, paths), (spans * SPAN * paths,), (SPAN * paths,)
    return Rates._make(aligned_zeros(*shape) for shape in shapes)


@formula
def band(floor: Any, barrier: Any, origin: Any, cap: float) -> tuple[Any, Any]:
    """A rule's floor and ceiling, from market rates. `origin` is the market rate at a = r0."""
    return floor - origin + ROUNDING, np.minimum(barrier - origin - ROUNDING, cap)


def rule_table(rules: list[Rule], spans: int) -> Singles:
    """A row for each rule, span by span. No decision falls from its month T on."""
    table = aligned_zeros(len(rules), spans, ROW // SPAN, SPAN)
    for rows, rule in zip(table, rules, strict=True):
        padded = np.zeros((len(rule), spans * SPAN), float32)
        padded[:, : len(rule.threshold)] = rule
        padded[1, len(rule.threshold) - 1 :] = -np.inf
        rows[:, : len(rule)] = padded.reshape(len(rule), spans, SPAN).swapaxes(0, 1)
    return table.reshape(len(rules), -1)


@inlined
def place(month: Any) -> uint64:
    """Where a month's entries lie in a row of the table, before DISCOUNT and the like are added."""
    return uint64(month) // uint64(SPAN) * uint64(ROW) + uint64(month) % uint64(SPAN)


@inlined
def passing(market: Singles, effective: Singles, rule: Singles, span: Any, at: Any, x: Any) -> int:
    """The mask of a span's months in which the hurdle x is passed. The path's rates begin `at`."""
    row = span * ROW
    discount = load(rule, row + DISCOUNT)
    a = load(market, at) - discount
    margin = load(rule, row + THRESHOLD) - (load(effective, at) - discount)
    allowed = less(load(rule, row + FLOOR), a) & less(a, load(rule, row + CEILING))
    return allowed & less(repeat(float32(x)), margin)


@lean
def transpose(rates: Rates) -> None:
    """Transpose each span by interleaving its quarters twice, which the compiler vectorises."""
    (by_month, by_path, scratch), width = rates, rates.by_month.shape[1]
    for span in range(len(by_month) // SPAN):
        for row in range(SWEEP):
            for j in range(width):
                for k in range(SWEEP):
                    month = uint64(span * SPAN + k * SWEEP + row)
                    scratch[uint64((row * width + j) * SWEEP + k)] = by_month[month, j]
        for j in range(SWEEP * width):
            for k in range(SWEEP):
                to = uint64(span * SPAN * width + j * SWEEP + k)
                by_path[to] = scratch[k * SWEEP * width + j]


@lean
def mark_tops(rule: Singles) -> None:
    """Note in each span the highest market rates that its threshold and its ceiling let pass."""
    for row in range(0, len(rule), ROW):
        threshold = ceiling = float32(-np.inf)
        for k in range(SPAN):
            discount = rule[uint64(row + k)]
            threshold = max(threshold, rule[uint64(row + k + THRESHOLD)] + discount)
            ceiling = max(ceiling, rule[uint64(row + k + CEILING)] + discount)
        rule[row + TOPS], rule[row + TOPS + 1] = threshold + ROUNDING, ceiling + ROUNDING


@lean
def start(search: Search, rule: Singles, lows: Singles) -> None:
    """Put each path at the first span that may hold its month, or at the last, which is closed."""
    month, hurdle, end = search.month, search.hurdle, (len(rule) // ROW - 1) * SPAN
    for j in range(len(month)):
        month[j] = end
    for span in range(end // SPAN):
        threshold, ceiling, low = rule[span * ROW + TOPS], rule[span * ROW + TOPS + 1], lows[span]
        for j in range(len(month)):
            under = (low[j] < threshold - hurdle[j]) & (low[j] < ceiling)
            month[j] = min(month[j], int32(span * SPAN) if under else int32(end))


@lean
def advance(search: Search, count: int, rule: Singles, market: Singles) -> None:
    """Move the first `count` listed paths on to the month of their decision, or to the last span.

    Paths that must look further are listed for the next round: a branch could not be predicted.
    """
    month, hurdle, missed, listed = search
    left, end = uint64(count), (len(rule) // ROW - 1) * SPAN
    while left:
        paths, left = left, uint64(0)
        for k in range(paths):
            j = uint32(listed[k])
            span = month[j] >> 4
            mask = passing(market, market, rule, span, (span * len(month) + j) * SPAN, hurdle[j])
            mask &= ALL << (month[j] & SPAN - 1)
            while len(missed) and mask and missed[j]:
                mask, missed[j] = mask & (mask - 1), missed[j] - 1
            month[j], listed[left] = span * SPAN + first_lane(mask | 1 << SPAN), j
            left += uint64((mask == 0) & (month[j] < end))
