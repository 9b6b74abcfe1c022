"""What a block of loans pays, given the share of its borrowers who have not yet refinanced.

With S the share that turnover has left and B the scheduled balance, O = S·B is owed by those who
have not refinanced. If they are the share A(n − 1) before payment n and A(n) after it, it pays

    A(n − 1)·[O(n − 1)·(1 + c) + fee(n)] − A(n)·[O(n) + fee(n)].

Turnover takes its share first, and pays no fee. All that is left falls due with the last payment.
"""

from typing import Any, NamedTuple

import numpy as np

from models.borrower.pool import Pool
from models.contract.amortisation import fill_balances
from models.contract.loan import SEASONED
from models.numerics.jit import kernel
from models.results import Array, Integers

INTEREST, SCHEDULED, PREPAID, PENALTY = range(4)


class Block(NamedTuple):
    """An entry for each loan. A fee over (loan, payment) has one row or column if all are alike."""

    group: Integers  # of loans whose borrowers are alike
    code: Any
    monthly: Array
    term: Integers
    fixed: Integers
    age: Integers  # up to that at which turnover stops rising
    balance: Array
    penalty: Array
    fixed_penalty: Array


class Sums(NamedTuple):
    brackets: Array  # over (group, either, payment): the module's two, in currency and with signs
    flows: Array  # over (kind, payment), in currency
    values: Array  # over (valuation, loan), per unit of balance


def block_of(pool: Pool, rows: Integers, group: Integers, balance: Array, months: int) -> Block:
    loan, book = pool.loan(rows[:, None]), pool.book
    penalty, amount = (np.array(f, float, ndmin=2) for f in pool.fees.charges(loan, months, 0.0))
    periods = book.months_left[rows], book.fixed_months_left[rows]
    age = np.minimum(np.broadcast_to(loan.age_months, (len(rows), 1)).ravel(), SEASONED)
    monthly = np.ravel(loan.monthly_rate)
    return Block(group, book.codes[rows], monthly, *periods, age, balance, penalty, amount)


def staying_by_age(pool: Pool, months: int) -> Array:
    """S over (age, month)."""
    ages = np.add.outer(np.arange(SEASONED + 1), np.arange(months + 1))
    return pool.turnover.staying(ages) * np.ones(ages.shape)


@kernel
def add_block(sums: Sums, loans: Block, staying: Array, shares: Array) -> None:
    """`shares` lies over (group, row, payment). Row 0 is the mean of A(n). Each valuation then has
    two: the present values of A(n − 1) and of A(n)."""
    months = shares.shape[2]
    balances, fees, gross, net = np.empty((4, months + 1))
    for i in range(len(loans.group)):
        last, rate, amount = loans.fixed[i], loans.monthly[i], loans.balance[i]
        left, own = staying[loans.age[i]], shares[loans.group[i]]
        fill_balances(balances[:last], int(loans.code[i]), rate, loans.term[i])
        balances[last] = 0.0
        _fill_fees(fees[: last + 1], loans, i, balances, left)
        brackets, flows = sums.brackets[loans.group[i]], sums.flows
        for n in range(last):
            gross[n] = left[n] * balances[n] * (1 + rate) + fees[n + 1]
            net[n] = left[n + 1] * balances[n + 1] + fees[n + 1]
        for n in range(last):
            brackets[0, n] += amount * gross[n]
            brackets[1, n] -= amount * net[n]
        before = amount
        for n in range(last):
            after, running = amount * own[0, n], before * left[n]
            flows[INTEREST, n] += running * balances[n] * rate
            flows[SCHEDULED, n] += running * (balances[n] - balances[n + 1])
            flows[PREPAID, n] += (running - after * left[n + 1]) * balances[n + 1]
            flows[PENALTY, n] += (before - after) * fees[n + 1]
            before = after
        for k in range(len(sums.values)):
            total, first, second = 0.0, own[1 + 2 * k], own[2 + 2 * k]
            for n in range(last):
                total += gross[n] * first[n] - net[n] * second[n]
            sums.values[k, i] = total


@kernel
def _fill_fees(fees: Array, loans: Block, i: int, balances: Array, left: Array) -> None:
    share = loans.penalty[min(i, len(loans.penalty) - 1)]
    amount = loans.fixed_penalty[min(i, len(loans.fixed_penalty) - 1)]
    if len(share) == len(amount) == 1:  # this loop vectorises
        for n in range(len(fees)):
            fees[n] = left[n] * (share[0] * balances[n] + amount[0])
    else:
        for n in range(len(fees)):
            due = share[min(n, len(share) - 1)] * balances[n] + amount[min(n, len(amount) - 1)]
            fees[n] = left[n] * due
    fees[-1] = 0.0
