"""Repayment schedules, per unit of balance.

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

from models.results import Array

MortgageType = Literal["linear", "annuity", "interest_only"]
Schedule = Literal["pro_rata", MortgageType]  # only the flexible study takes the first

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


def balance(kind: Schedule, rate: ArrayLike, term: ArrayLike, paid: ArrayLike) -> Array:
    """What is owed on a principal of 1 after `paid` of `term` payments. Arguments broadcast."""
    rate, term, paid = np.broadcast_arrays(np.asarray(rate, float), term, paid)
    if kind == "annuity":
        return annuity_factor(rate, term - paid) / annuity_factor(rate, term)
    if kind == "pro_rata":
        return (1 + rate) ** paid * (term - paid) / term
    if kind == "linear":
        return (term - paid) / term
    return (paid < term).astype(float)


def retained(kind: Schedule, rate: ArrayLike, remaining: ArrayLike) -> Array:
    """The share of the balance that is left after the next of `remaining` payments."""
    return balance(kind, rate, remaining, 1)
