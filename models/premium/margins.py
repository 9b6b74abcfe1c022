"""By how much a rate lies under a rule's threshold, for a span of 16 months at a time.

A borrower refinances in the first month whose *margin*, threshold_d − a_d, exceeds X. The margin is
−inf where the floor or the ceiling forbids it, or the borrower does not look. Rates are less r0.

At a depth y under the kink, compensation takes away the fall in rate that pays for it, and leaves
the share s_d(y) of y. On each of a few pieces of y that is a Chebyshev series, with one term but
for an annuity.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from models.contract.schedule import series_terms
from models.engines.deal import Deal, kink, market_limits, term_discount
from models.engines.ellipse import DEEPEST, compensation_as_rate
from models.engines.rules import rule_of
from models.numerics.interpolation import chebyshev
from models.numerics.jit import inlined
from models.numerics.lanes import LANES, aligned_zeros, less, lesser, load, repeat, where
from models.numerics.shocks import Singles
from models.rates.paths import ROUNDING
from models.results import Array, Integers

SPAN = LANES  # months
# The rows of a table. The series of s takes up the rest.
DISCOUNT, THRESHOLD, FLOOR, CEILING, KINK, SERIES = range(6)
PIECES = 8
WIDTH = DEEPEST / PIECES
SAFETY = 1e-5  # more than single precision can move a margin


class Rule(NamedTuple):
    """Arrays over the months 0..T. A decision needs floor < a < min(ceiling, threshold − X)."""

    discount: Singles  # f: the market rate less the available rate
    threshold: Singles  # −inf where no decision can fall
    floor: Singles
    ceiling: Singles


class Conditions(NamedTuple):
    """All that a decision depends on, but for the path and X."""

    rule: Rule
    attention: float = 1.0
    kink: float = 0.0
    series: Array = np.empty((0, 0))  # of s, over (piece and term, month), if there is any


class Tables(NamedTuple):
    """Several `Conditions`, as kernels take them."""

    rows: Singles  # over (conditions, row, month), for whole spans
    attention: Singles
    terms: Integers
    plain: NDArray[np.bool_]  # whether the threshold alone decides


def conditions_of(case: Deal, premium: float, capped: bool = True) -> Conditions:
    """The lender's loss is taken at `premium`. Unless `capped`, the candidates see to its cap."""
    r0, discount, who = case.rates.r0, term_discount(case.mortgage), case.behaviour
    floor, barrier = market_limits(case) - (r0 + discount)
    cap = who.cap(premium if capped else np.inf)
    rows = discount, rule_of(case)[1] - r0, floor + ROUNDING, np.minimum(barrier - ROUNDING, cap)
    rule = Rule(*np.array(rows, float32))
    # The optimal threshold has the compensation in it already.
    if not case.fees.compensated or who.rule == "optimal":
        return Conditions(rule, who.attention)
    level = case.mortgage.type == "annuity"
    points, fit = chebyshev(series_terms(case.mortgage, WIDTH / 2) if level else 1)
    depths = WIDTH * np.add.outer(np.arange(PIECES), (1 + points) / 2).ravel()
    shares = compensation_as_rate(case, premium, depths) / depths
    left = 1 - (shares if level else shares.astype(float32))  # rounding keeps a full share full
    series = (left.reshape(-1, len(points)) @ fit).reshape(left.shape)
    return Conditions(rule, who.attention, kink(case, premium), series.T)


def hardest(several: Sequence[Conditions], cap: float) -> Conditions:
    """Conditions that a month meets only if it meets all of these, at a rate under the cap."""
    months = min(len(own.rule.threshold) for own in several)
    rows = np.array([[row[:months] for row in own.rule] for own in several], float)
    rows[:, CEILING] = np.minimum(rows[:, CEILING], cap)
    _, threshold, floor, ceiling = (rows + rows[:, [DISCOUNT]]).swapaxes(0, 1)
    if any(len(own.series) for own in several):
        threshold[:] = -np.inf
    limits = threshold.min(0) - SAFETY, floor.max(0) + SAFETY, ceiling.min(0) - SAFETY
    rule = Rule(*np.array([np.zeros(months), *limits], float32))
    return Conditions(rule, min(own.attention for own in several))


def tables_of(several: Sequence[Conditions]) -> Tables:
    """No decision falls from a rule's month T on."""
    terms = [len(own.series) // PIECES for own in several]
    spans = (max(len(own.rule.threshold) for own in several) - 1) // SPAN + 1
    tables = aligned_zeros(len(several), SERIES + PIECES * max(terms), spans * SPAN)
    for rows, (rule, _, bend, series) in zip(tables, several, strict=True):
        rows[:KINK, : len(rule.threshold)], rows[KINK] = rule, bend
        rows[THRESHOLD, len(rule.threshold) - 1 :] = -np.inf
        rows[SERIES : SERIES + len(series), : series.shape[1]] = series
    attention = np.array([own.attention for own in several], float32)
    return Tables(tables, attention, np.array(terms), np.array(list(map(_is_plain, several))))


def _is_plain(own: Conditions) -> bool:
    limited = own.rule.floor.max() > -np.inf or own.rule.ceiling.min() < np.inf
    return own.attention == 1 and not limited and not len(own.series)


@inlined
def span_of(tables: Tables, n: int, month: int) -> Any:
    """Conditions n for the span that begins with `month`, ready for `margins`."""
    rows, months = tables.rows, tables.rows.shape[2]
    at = n * rows.shape[1] * months + month
    discount, threshold = load(rows, at), load(rows, at + THRESHOLD * months)
    floor, ceiling = load(rows, at + FLOOR * months), load(rows, at + CEILING * months)
    return discount, threshold, floor, ceiling, tables.attention[n], tables.terms[n], at


@inlined
def margins(tables: Tables, span: Any, market: Singles, glances: Singles, at: int) -> Any:
    """The margins of the path whose entries in the span begin `at`.

    A borrower looks where the uniform in `glances` lies under the attention.
    """
    discount, threshold, floor, ceiling, attention, terms, start = span
    a = effective = load(market, at) - discount
    allowed = less(floor, a) & less(a, ceiling)
    if attention < 1:
        allowed &= less(load(glances, at), repeat(attention))
    if terms:
        rows, months = tables.rows, tables.rows.shape[2]
        bend, one = load(rows, start + KINK * months), repeat(float32(1))
        depth, piece, deeper = bend - a, 0, less(a, bend)
        while deeper and piece < PIECES:
            x = lesser(depth * repeat(float32(2 / WIDTH)) - repeat(float32(2 * piece + 1)), one)
            first, last, before = start + (SERIES + piece * terms) * months, x - x, x - x
            for k in range(terms - 1, 0, -1):  # Clenshaw's recurrence
                last, before = (x + x) * last + (load(rows, first + k * months) - before), last
            left, piece = x * last + (load(rows, first) - before), piece + 1
            effective = where(deeper, bend - depth * left, effective)
            deeper = less(repeat(float32(piece * WIDTH)), depth)
    return where(allowed, threshold - effective, repeat(float32(-np.inf)))


@inlined
def effective_rate(rows: Singles, month: int, a: float32) -> float32:
    """The rate that meets the threshold in `margins`, for one month of one table."""
    bend, terms = rows[KINK, month], (len(rows) - SERIES) // PIECES
    if not terms or a >= bend:
        return a
    piece = min(int((bend - a) * (1 / WIDTH)), PIECES - 1)
    x = min((bend - a) * float32(2 / WIDTH) - float32(2 * piece + 1), float32(1))
    first, last, before = SERIES + piece * terms, float32(0), float32(0)
    for row in range(first + terms - 1, first, -1):
        last, before = (x + x) * last + (rows[row, month] - before), last
    return bend - (bend - a) * (x * last + (rows[first, month] - before))
