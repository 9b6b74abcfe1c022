"""The contract and the borrower for a group of loans, as the arrays that the kernels read.

Each loan is a `Deal` at a rate of its own, without premium. Loans come in blocks of BLOCK, whose
last is filled up with copies of one loan.
"""

from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models.book.borrowers import survivors_of, thresholds_of
from models.book.case import BookCase
from models.book.order import order_of
from models.contract.amortisation import ANNUITY
from models.numerics.jit import inlined
from models.numerics.lanes import FIELDS, LANES
from models.numerics.shocks import Singles
from models.rates.nodes import law_of
from models.results import Array, Integers

BLOCK = 4 * LANES  # loans that are searched at once
DEVIATIONS = 4.5  # of the rate under its mean, down to which an annuity's loss is interpolated
LOWEST_RATE = -0.5  # and no further than this, so that nothing overflows
LEAST_REACH, MOST_PANELS = 0.01, 16
ERROR = 2e-7  # of that interpolation, as a share of the loss: near single precision


class Shared(NamedTuple):
    """What all loans have in common."""

    r0: float
    bias: float
    spread: float
    attention: float
    compensated: float
    differential: float  # NaN where each loan has a threshold of its own
    lag: int
    flat: bool
    deterred: bool  # whether compensation is still to be set against the threshold
    limited: bool  # whether there is a floor or a barrier, which only `Terms` can tell
    discounts: Array  # f, over the months left


class Rows(NamedTuple):
    """Over (block, loan)."""

    key: Integers  # to its draws
    kind: Integers
    term: Integers
    fixed: Integers
    balance: Array
    rate: Array
    reach: Array  # the fall under its rate up to which an annuity's loss is interpolated
    panels: Integers  # that this takes; 0 for other types
    inert: Array  # the share of such borrowers
    hurdles: Singles  # the others' X after burnout, as in `Survivors`; empty without it


class Terms(NamedTuple):
    """Over (block, month, loan). There is a single block or month where all are alike."""

    allowed: NDArray[np.bool_]
    threshold: Array  # where each loan has its own
    floor: Array
    barrier: Array
    penalty: Array  # the lender's: a share of the balance
    fixed_penalty: Array
    fee: Array  # the same as the borrower weighs them, with the costs
    fixed_fee: Array
    staying: Array  # S


@inlined
def at(term: NDArray[Any], block: int, month: int) -> tuple[int, int]:
    """Where a term has its row over the loans of a block."""
    return min(block, len(term) - 1), min(month, term.shape[1] - 1)


def shared_of(case: BookCase) -> Shared:
    who, share = case.behaviour, case.fees.compensated
    flat, is_thumb = who.rule == "flat", who.rule != "optimal"
    given = who.differential if who.rule == "ellipse" and not who.calibrated else np.nan
    if flat:
        given = 0.0
    numbers = map(float, (case.rates.r0, who.bias, who.spread, who.attention, share, given))
    flags = flat, share > 0 and is_thumb, False
    discounts = case.mortgage.listed_discount(np.arange(case.months + 1))
    return Shared._make((*numbers, who.lag_months, *flags, discounts))


def lowest_offers(case: BookCase, shared: Shared) -> Array:
    """For each T, an available rate that hardly any path goes under."""
    mean, deviation = law_of(case.rates, case.months)
    lowest = np.minimum.accumulate(mean - DEVIATIONS * deviation) - shared.discounts.max()
    return np.maximum(lowest, LOWEST_RATE)


def most_panels(case: BookCase, lowest: Array) -> int:
    reach = max(case.book.rate.max() - lowest[-1], LEAST_REACH)
    return min(ceil(reach / _widest_panel(case.book.months_left.max())), MOST_PANELS)


def terms_of(case: BookCase, places: range, shared: Shared, lowest: Array) -> tuple[Rows, Terms]:
    """For those places of the book's `Order`."""
    who, book, order = case.behaviour, case.book, order_of(case)
    own = np.minimum(np.arange(places.start, places.stop + -len(places) % BLOCK), places.stop - 1)
    rows = order.rows[own]
    whole = book.codes[rows], book.months_left[rows], book.fixed_months_left[rows]
    kind, term, fixed = (np.asarray(column, np.int64) for column in whole)
    rate, last = np.asarray(book.rate[rows], float), int(fixed.max())
    loan = case.pool.loan(rows[:, None])
    if np.ptp(loan.age_months) == 0:  # so that what depends on it alone has a single row
        loan = loan.unchecked(**vars(loan) | {"age_months": int(np.max(loan.age_months))})
    thresholds = thresholds_of(case, rows, last) if np.isnan(shared.differential) else np.nan
    turnover = case.pool.turnover
    staying = turnover.staying(loan.ages(last)) if turnover.occurs else 1.0
    fees = *case.fees.charges(loan, last, 0.0), *case.fees.charges(loan, last, who.cost_weight)
    numbers = (_by_block(t, float) for t in (thresholds, *loan.rate_limits(last), *fees, staying))
    terms = Terms(_by_block(loan.open_months(last), bool), *numbers)

    inert, hurdles = np.full(len(rows), float(who.inert)), np.zeros((len(rows), 0), np.float32)
    if case.pool.burns_out:
        inert, hurdles = survivors_of(case, rows, sum(np.atleast_2d(fee)[:, 0] for fee in fees[2:]))
    if who.attention == 0:
        inert = np.ones(len(rows))
    key, widest = order.keys[own] ^ case.simulation.seed, _widest_panel(term)
    reach = np.minimum(np.maximum(rate - lowest[fixed], LEAST_REACH), MOST_PANELS * widest)
    panels = np.ceil(reach / widest).clip(1, MOST_PANELS).astype(np.int64) * (kind == ANNUITY)
    columns = key, kind, term, fixed, order.balance[own], rate, reach, panels, inert, hurdles
    return Rows._make(c.reshape(len(c) // BLOCK, BLOCK, *c.shape[1:]) for c in columns), terms


def _by_block(term: ArrayLike, dtype: type) -> NDArray[Any]:
    """From a term over (loan, month), where either may be a single one."""
    table = np.atleast_2d(term)
    blocks = table.reshape(-1, min(len(table), BLOCK), table.shape[1]).swapaxes(1, 2)
    out: NDArray[Any] = np.empty((*blocks.shape[:2], BLOCK), dtype)
    out[:] = blocks
    return out


def _widest_panel(term: Integers) -> Array:
    """An annuity's payment has poles at the rates ±2πi/term, which set the error of a cubic."""
    width: Array = 8 * np.pi * ERROR ** (1 / FIELDS) / np.maximum(term / 12, 2)
    return width
