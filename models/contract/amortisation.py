"""The arithmetic of repayment, per unit of balance.

A schedule is one function: the share b of the balance that a payment leaves, given the rate c for a
period and the n payments still due. The payment itself is 1 + c − b.

    interest_only   b = 1, and 0 at the last payment
    linear          b = 1 − 1/n
    annuity         b = a(n − 1)/a(n),   a(n) = (1 − (1 + c)^−n)/c
    pro_rata        b = (1 + c)·(1 − 1/n)              Roncoroni and Moro, Table 1

Rates here are per period, and may be zero or negative.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from models.numerics.jit import formula, inlined, lean
from models.results import Array, Integers

MortgageType = Literal["linear", "annuity", "interest_only"]
Repayment = Literal["pro_rata", MortgageType]  # only the flexible study takes the first

# A kernel takes a schedule as a number.
PRO_RATA, LINEAR, ANNUITY, INTEREST_ONLY = range(4)
CODES = {"pro_rata": PRO_RATA, "linear": LINEAR, "annuity": ANNUITY, "interest_only": INTEREST_ONLY}


def annuity_factor(rate: ArrayLike, periods: ArrayLike) -> Array:
    """The value of `periods` payments of 1.

    >>> round(120_000 / float(annuity_factor(0.0, 360)), 6)
    333.333333
    """
    rate, periods = np.asarray(rate, float), np.asarray(periods, float)
    flat = np.abs(rate) < 1e-100
    safe = np.where(flat, 1.0, rate)
    return np.where(flat, periods, -np.expm1(-periods * np.log1p(safe)) / safe)


def balance(kind: Repayment, rate: ArrayLike, term: ArrayLike, paid: ArrayLike) -> Array:
    """What is owed on a principal of 1 after `paid` of `term` payments. Arguments broadcast."""
    rate, term, paid = np.broadcast_arrays(np.asarray(rate, float), term, paid)
    if kind == "annuity":
        return annuity_factor(rate, term - paid) / annuity_factor(rate, term)
    if kind == "pro_rata":
        return (1 + rate) ** paid * (term - paid) / term
    if kind == "linear":
        return (term - paid) / term
    return (paid < term).astype(float)


def continuous_balance(rate: float | Array, years_left: Array) -> Array:
    """The balance of an annuity that pays continuously, over the yearly `rate` and then time."""
    from scipy.special import exprel

    annuity: Array = years_left * exprel(-np.multiply.outer(rate, years_left))
    return annuity / annuity[..., :1]


@formula
def longer(annuity: float, discount: float) -> float:
    """a(n + 1), from a(n) and 1/(1 + c)."""
    return discount * (1 + annuity)


@lean
def fill_balances(out: Array, kind: int, rate: float, term: int) -> None:
    """`balance` after 0, 1, … payments, for the types of `MortgageType`."""
    annuity, discount = 0.0, 1 / (1 + rate)
    for paid in range(term - 1 if kind == ANNUITY else len(out) - 1, -1, -1):
        annuity = longer(annuity, discount)
        if paid < len(out):
            out[paid] = annuity if kind == ANNUITY else float(term - paid) if kind == LINEAR else 1
    scale = 1 / out[0]
    for paid in range(len(out)):
        out[paid] *= scale


@lean
def fill_accumulated(out: Array, rates: Array, most: int, periods: Integers | None) -> None:
    """Set out[j] to s(n) = Σ_{k<n} (1 + c)^k, for n = periods[j] ≤ `most`, or else n = `most`.

    An annuity's payment is c + 1/s(n). Doubling n bit by bit vectorises, and is exact at c = 0.
    """
    bit = _top_bit(most)
    for j in range(len(out)):
        out[j] = 1.0 if (most if periods is None else periods[j]) & bit else 0.0
    bit >>= 1
    while bit:
        for j in range(len(out)):
            odd = (most if periods is None else periods[j]) & bit
            out[j] = _doubled(out[j], rates[j], 1.0 if odd else 0.0)
        bit >>= 1


@lean
def level_payment(rate: float, periods: int) -> float:
    """1/a(n), as `fill_accumulated` would give it."""
    total, bit = 1.0, _top_bit(periods) >> 1
    while bit:
        total, bit = _doubled(total, rate, 1.0 if periods & bit else 0.0), bit >> 1
    return rate + 1 / total


@inlined
def _doubled(total: float, rate: float, odd: float) -> float:
    return odd + total * (2 + rate * total) * (1 + odd * rate)


@inlined
def _top_bit(number: int) -> int:
    bit = 1
    while 2 * bit <= number:
        bit *= 2
    return bit


@inlined
def paid_over(kind: int, rate: float, term: int, discounts: Array) -> tuple[float, float]:
    """The value of the next len(`discounts`) of `term` payments, and the balance after them."""
    left, value = term - len(discounts), 0.0
    part = level_payment(rate, term) if kind == ANNUITY else 1 / term
    for t in range(len(discounts)):
        if kind == PRO_RATA:
            part *= 1 + rate
        payment = part * (1 + rate * (term - t)) if kind == LINEAR else part
        value += discounts[t] * (rate + (t == term - 1) if kind == INTEREST_ONLY else payment)
    rest = part / level_payment(rate, left) if kind == ANNUITY and left else part * left
    return value, min(left, 1.0) if kind == INTEREST_ONLY else rest
