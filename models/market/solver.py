"""The curve, month by month, and the κ and σ that the swaptions imply on it."""

from math import nan

import numpy as np

from models.market.case import MarketCase, MarketOutcome
from models.rates.swaptions import BOTH, Implied, doubts, implied, misfit, normal_volatilities
from models.rates.zero_curve import read_curve


def solve(case: MarketCase) -> MarketOutcome:
    curve, years = case.rates.curve, np.array(case.months) / 12
    integral, forward = read_curve(curve, years)
    zero = np.divide(integral, years, out=forward.copy(), where=years > 0)
    answer = (
        f"The zero rate is {zero[12]:.3%} at 1 year, {zero[120]:.3%} at 10 and {zero[360]:.3%} at "
        f"30. Forward rates lie between {forward.min():.3%} and {forward.max():.3%}."
    )
    if curve[-1][0] < years[-1] - 1 / 12:
        answer += f" Beyond the last quote, at {curve[-1][0]:.4g}Y, they are held level."
    factors, quotes = np.exp(-integral), case.quotes
    quoted, own = np.full((2, len(case.expiries), len(case.tenors)), nan)
    if not quotes:
        return MarketOutcome(zero, forward, factors, nan, nan, nan, quoted, own, answer=answer)

    # A job that implies one of the two has held the other, and has had its warnings.
    free = () if isinstance(case.rates, Implied) else BOTH
    model = implied(case.rates, quotes, free) if free else case.rates
    expiries, tenors, volatilities = np.array(quotes).T
    places = np.searchsorted(case.expiries, expiries), np.searchsorted(case.tenors, tenors)
    quoted[places], own[places] = volatilities, normal_volatilities(model, quotes)
    error = misfit(model, quotes)
    answer += (
        f" With κ {model.kappa:.4f} and σ {model.sigma:.4%}, the model misses the "
        f"{'' if case.swaptions else 'synthetic example '}swaptions by {1e4 * error:.2f} bp."
    )
    warnings = doubts(model, quotes, free)
    fit = model.kappa, model.sigma, error, quoted, own
    return MarketOutcome(zero, forward, factors, *fit, answer=answer, warnings=warnings)
