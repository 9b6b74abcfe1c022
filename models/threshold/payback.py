"""What today's offer saves each month, and how long that takes to pay the fees back.

The new loan has the old one's balance and remaining term, and the fees are paid in cash. Nothing is
discounted or taxed.
"""

from math import isnan, nan
from typing import NamedTuple

from models.contract.amortisation import annuity_factor
from models.threshold.case import ThresholdCase
from models.units import money


class Payback(NamedTuple):
    """In currency, and all NaN without a balance."""

    fees: float = nan
    saving: float = nan
    months: float = nan  # NaN too if the loan ends first


def payback_of(case: ThresholdCase) -> Payback:
    if case.balance is None:
        return Payback()
    rates = [case.mortgage.contract_rate / 12, case.rates.r0 / 12]
    old, new = case.balance / annuity_factor(rates, case.remaining)
    fees, saving = case.balance * case.fees_today, float(old - new)
    pays_back = saving > 0 and fees <= saving * case.remaining
    return Payback(fees, saving, fees / saving if pays_back else nan)


def in_words(payback: Payback) -> str:
    """
    >>> in_words(Payback(3000, 120, 25))
    'The offer saves 120.00 a month, which pays back fees of 3,000 in 25.0 months.'
    """
    fees, saving, months = payback
    if isnan(saving):
        return ""
    if saving < 0:
        return f"The offer saves nothing: it adds {-saving:,.2f} to the monthly payment."
    if saving == 0:
        return "The offer saves nothing: the monthly payment stays the same."
    saves = f"The offer saves {saving:,.2f} a month"
    if fees == 0:
        return f"{saves}, with no fees to pay back."
    if isnan(months):
        return f"{saves}, too little to pay back fees of {money(fees)} before the loan ends."
    return f"{saves}, which pays back fees of {money(fees)} in {months:.1f} months."
