"""A solved cell in plain words."""

from collections.abc import Mapping
from math import floor, log10

from models.premium.case import PremiumCase
from models.results import Estimate
from models.units import SHARE


def answer_of(case: PremiumCase, results: Mapping[str, Estimate]) -> str:
    """The price, the chance of refinancing and the tail, from the fields of the outcome."""
    chance, shortfall = results["refinance_probability"], results["expected_shortfall"]
    tail = "loses" if shortfall.value >= 0 else "still gains"
    text = (
        f"{_price(case, results)} The chance that the borrower refinances is "
        f"{_figure(chance, '%', 1)}. In the worst {SHARE.show(1 - case.study.confidence)} of "
        f"outcomes the lender {tail} {_size(shortfall)} of the principal on average"
    )
    return text + (" (± is one standard error)." if "±" in text else ".")


def _price(case: PremiumCase, results: Mapping[str, Estimate]) -> str:
    unknown = case.fees.unknown
    if unknown is None:
        profit = results["expected_profit"]
        verb = "gain" if profit.value >= 0 else "lose"
        return f"At these fees the lender expects to {verb} {_size(profit)} of the principal."
    fee = results[unknown]
    if unknown == "premium":
        price = f"a premium of {_figure(fee, ' bp', 1)} on the rate"
    elif unknown == "upfront":
        price = f"an upfront fee of {_figure(fee, '%', 2)} of the principal"
    else:
        price = f"a penalty of {_figure(fee, '%', 2)} of the balance"
    return f"The lender breaks even with {price}."


def _size(share: Estimate) -> str:
    return _figure(Estimate(abs(share.value), share.stderr), "%", 2)


def _figure(estimate: Estimate, symbol: str, decimals: int) -> str:
    """Up to two more decimals, where the error would otherwise read as zero.

    >>> _figure(Estimate(0.002921, 0.000004), " bp", 1), _figure(Estimate(0.5), "%", 1)
    ('29.21 bp ± 0.04 bp', '50.0%')
    """
    scale = 1e2 if symbol == "%" else 1e4
    value, error = scale * estimate.value, scale * estimate.stderr
    if not error > 0:
        return f"{value:z.{decimals}f}{symbol}"
    decimals = min(max(decimals, -floor(log10(error))), decimals + 2)
    return f"{value:z.{decimals}f}{symbol} ± {error:.{decimals}f}{symbol}"
