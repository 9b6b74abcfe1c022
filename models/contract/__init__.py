"""The contract of every study: the loan, its fees, and the arithmetic of its schedule.

A new term is a field, and a line in the method that it changes:

    Loan.open_months   the months in which the borrower may refinance
    Loan.rate_limits   the market rates at which the borrower may
    Fees.charges       a share of the balance, or an amount, paid on refinancing

Each gives a number, or an array over the months from today. For the first two that is the month of
the decision. For `charges` it is the payment after which the loan is refinanced, which is
`behaviour.lag_months` later.

A term may use the loan's `ages(last)`, `contract_rate` (before any premium), `type`, `months` and
`fixed_months`. In a book those have a row for each loan, so use `np.where` and not `if`. Six
months' interest in the first five years is `6 * loan.contract_rate / 12 * (loan.ages(last) <= 60)`.
A loan of unknown age counts as past the lockout, and past the last change in a fee or a limit on
the rate. Other terms see that age, so one such as an expiry needs a book with ages.

Two kinds of term are more work. One that changes the payments belongs in `amortisation.py` and
`schedule.py`. A fee that depends on the new rate bends the profit: `Fees.compensated` shows every
place.
"""

from models.contract.fees import Fees
from models.contract.loan import Loan

__all__ = ["Charges", "Fees", "Loan", "Mortgage"]

Mortgage = Loan
Charges = Fees().preset("penalty", "cost")
