"""The contract of every study: the loan, its fees, and the arithmetic of its schedule."""

from models.contract.fees import Fees
from models.contract.loan import Loan

__all__ = ["Charges", "Fees", "Loan", "Mortgage"]

Mortgage = Loan
Charges = Fees().preset("penalty", "cost")
