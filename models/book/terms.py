"""The contract and the borrower for a block of loans at once, as the tables that the kernels read.

Each loan is a `Deal` at a rate of its own, without premium. Its threshold is that of
`models.engines.rules`. An ellipse with a given differential is only compiled here, for speed.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from models.book.case import BookCase
from models.borrower.behaviour import on_ellipse, staying
from models.contract.amortisation import fill_balances
from models.engines.deal import Deal
from models.engines.rules import rule_of
from models.engines.search import (
    CEILING,
    DISCOUNT,
    FLOOR,
    ROW,
    SPAN,
    THRESHOLD,
    band,
    fill_tops,
    place,
)
from models.numerics.compiler import aligned_zeros
from models.numerics.jit import inlined, kernel
from models.numerics.shocks import Singles
from models.results import Array, Integers

# The rows of a loan's plan, over the payment e after which it is refinanced. With the symbols of
# `models.contract.schedule`, money in currency, and 0 at e = T, which stands for never:
(
    WEIGHT,  # v^e·S_e
    ONWARD,  # its sum from e on
    OWED,  # v^e·S_e·B_e
    STRIP,  # that times D(e): what a unit of rate is worth from there on
    FEE,  # what the lender is paid before compensation, in present value
    AS_RATE,  # the fall in rate that pays for a unit of that
    REFINANCED,  # S_e·B_e
    EXPOSED,  # Σ_{k≤e} S_{k−1}·B_k, the balances that could have been prepaid
    MOVED,  # the part of that sum which turnover took
) = range(9)


class Rows(NamedTuple):
    """An entry for each loan."""

    key: Integers  # with the seed, the key to its X and its attention
    kind: Integers
    term: Integers
    fixed: Integers
    balance: Array
    rate: Array
    row: Integers  # in the file


class Tables(NamedTuple):
    """Over loans first. A loan's rule ends with a whole span after the one that holds month T."""

    rules: Singles
    tops: Singles
    plans: Array


class _Terms(NamedTuple):
    """Over (loan, month), with a single row or column where all are alike."""

    closed: Array
    floor: Array
    barrier: Array
    penalty: Array
    fixed_penalty: Array
    fees: Array  # with third parties' costs, as the borrower weighs them
    fixed_fees: Array
    staying: Array
    threshold: Array  # NaN for the ellipse at the given differential


def tables_of(case: BookCase, rows: Rows) -> Tables:
    who, fees, last = case.behaviour, case.fees, int(rows.fixed.max())
    loan, months = case.book.loan(case.mortgage, rows.row[:, None]), np.arange(last + 1)
    thresholds: Array | float = np.nan
    if who.rule != "ellipse" or who.calibrated:
        thresholds = np.zeros((len(rows.row), last + 1))
        for own, row in zip(thresholds, rows.row.tolist(), strict=True):
            deal = case.deal(row)
            own[: deal.horizon + 1] = _threshold(deal)
    terms = (
        ~loan.open_months(last),
        *loan.rate_limits(last),
        *fees.charges(loan, last, 0.0),
        *fees.charges(loan, last, who.cost_weight),
        staying(who.turnover, who.psa, loan.ages(last)) if who.turnover or who.psa else 1.0,
        thresholds,
    )
    count, spans = len(rows.row), last // SPAN + 2
    tops, plans = np.empty((count, spans, 2), np.float32), np.empty((count, MOVED + 1, last + 1))
    tables = Tables(aligned_zeros(count, spans * ROW), tops, plans)
    differential = np.nan if who.differential == "calibrate" else float(who.differential)
    _fill(
        tables,
        rows,
        _Terms._make(np.array(term, float, ndmin=2, order="C") for term in terms),
        case.mortgage.listed_discount(months),
        (float(case.rates.r0), differential, who.lag_months),
    )
    return tables


@lru_cache(maxsize=2**16)  # every batch of paths asks again, and each takes passes over a grid
def _threshold(deal: Deal) -> Singles:
    return rule_of(deal)[1].astype(np.float32)


@inlined
def _at(table: Array, i: int, month: int) -> float:
    return table[np.uint64(i * (len(table) > 1)), np.uint64(month * (table.shape[1] > 1))]


@kernel
def _fill(
    tables: Tables, rows: Rows, terms: _Terms, discounts: Array, numbers: tuple[float, float, int]
) -> None:
    r0, differential, lag = numbers
    balances = np.empty(tables.plans.shape[2])
    factors = (1 + r0 / 12) ** -np.arange(float(len(balances)))
    for i in range(len(rows.key)):
        fixed, rate, amount = rows.fixed[i], rows.rate[i], rows.balance[i]
        plan, rule = tables.plans[i], tables.rules[i, : (fixed // SPAN + 2) * ROW]
        fill_balances(balances[:fixed], rows.kind[i], rate / 12, rows.term[i])
        for span in range(len(rule) // ROW):
            rule[span * ROW + THRESHOLD : span * ROW + THRESHOLD + SPAN] = -np.inf
        plan[:, fixed] = 0.0
        plan[WEIGHT, fixed] = factors[fixed] * _at(terms.staying, i, fixed)
        onward = strip = own_strip = 0.0
        for e in range(fixed - 1, -1, -1):
            left, balance, d = _at(terms.staying, i, e), balances[e], e - lag
            weight = factors[e] * left
            onward, strip = onward + weight, strip + weight * balance
            own_strip = (own_strip + balance / 12) * (1 / (1 + rate / 12))
            plan[WEIGHT, e], plan[ONWARD, e] = weight, onward
            plan[OWED, e], plan[STRIP, e] = amount * weight * balance, amount * strip / (12 + r0)
            penalty = _at(terms.penalty, i, e) * balance + _at(terms.fixed_penalty, i, e)
            plan[FEE, e], plan[REFINANCED, e] = amount * weight * penalty, amount * left * balance
            plan[AS_RATE, e] = 1 / (amount * weight * own_strip)
            if d >= 1 and not _at(terms.closed, i, d):
                threshold, discount = _at(terms.threshold, i, d), discounts[fixed - d]
                if np.isnan(threshold):
                    fees = _at(terms.fees, i, e) * balance + _at(terms.fixed_fees, i, e)
                    threshold = on_ellipse(rate, differential, d / fixed, fees, own_strip)
                limits = _at(terms.floor, i, d), _at(terms.barrier, i, d)
                floor, ceiling = band(limits[0], limits[1], r0 + discount, rate - r0)
                at = place(d)
                rule[at + DISCOUNT], rule[at + THRESHOLD] = discount, threshold - r0
                rule[at + FLOOR], rule[at + CEILING] = floor, ceiling
        plan[EXPOSED, 0] = plan[MOVED, 0] = exposed = moved = 0.0
        for e in range(1, fixed + 1):
            before = amount * _at(terms.staying, i, e - 1) * balances[e] if e < fixed else 0.0
            exposed, moved = exposed + before, moved + (before - plan[REFINANCED, e])
            plan[EXPOSED, e], plan[MOVED, e] = exposed, moved
        fill_tops(tables.tops[i, : len(rule) // ROW], rule)
