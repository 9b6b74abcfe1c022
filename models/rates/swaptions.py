"""Swaps and swaptions on one curve, and the κ and σ that quoted swaptions imply.

A swap has a yearly fixed leg, counted back from its end. A receiver swaption is a call, struck at
1, on a bond with that coupon. Jamshidian's method splits it into calls on zero bonds: under the
forward measure of the expiry, each is worth F·exp(−s·Z − s²/2) there, for one standard normal Z.
The option is used where Z lies under the z at which the bond is worth 1, so it costs

    Σ payment·P(0, T)·Φ(z + s) − P(0, expiry)·Φ(z).

At the money, a normal volatility v costs annuity·v·√(expiry/2π).
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from math import pi
from typing import NamedTuple

import numpy as np

from models.parameters import InputError, keys_of
from models.rates.one_factor import LOWEST_KAPPA, HullWhite, decay_integrals
from models.rates.outlook import Outlook
from models.rates.quotes import coupon_dates
from models.results import Array

LOWEST_VOLATILITY, HIGHEST_VOLATILITY = 1e-4, 0.05  # a higher one is taken to be lognormal
LONGEST = 60  # years, of an expiry or a tenor
NOT_NORMAL = "The fit takes normal (Bachelier) volatilities, such as 95bp, and no lognormal ones."
BOTH = ("kappa", "sigma")
STARTS = (0.01, 0.1, 0.5)  # of the search for κ


class Quote(NamedTuple):
    expiry: float  # years
    tenor: float
    volatility: float  # normal, at the money


Quotes = tuple[Quote, ...]


@dataclass(frozen=True)
class Implied(HullWhite):
    """A model whose κ, σ or both come from swaptions."""


class Swaps(NamedTuple):
    """Over swaps, and then their fixed payments. A shorter swap is filled up with empty ones."""

    starts: Array
    dates: Array
    accruals: Array
    rates: Array

    @classmethod
    def at_par(cls, outlook: Outlook, starts: Sequence[float], tenors: Sequence[float]) -> "Swaps":
        legs = [coupon_dates(tenor, 1) for tenor in tenors]
        dates, accruals = np.zeros((2, len(legs), max(len(paid) for paid, _ in legs)))
        for row, (paid, covered) in enumerate(legs):
            dates[row, -len(paid) :], accruals[row, -len(paid) :] = paid, covered
        begin = np.array(starts, float)
        free = cls(begin, begin[:, None] + dates, accruals, np.zeros(len(legs)))
        return free._replace(rates=free.payer_values(outlook) / free.annuities(outlook))

    @property
    def payments(self) -> Array:
        """The fixed leg, with the notional at its end."""
        payments = self.rates[:, None] * self.accruals
        payments[:, -1] += 1
        return payments

    def annuities(self, outlook: Outlook) -> Array:
        return (self.accruals * outlook.discount(self.dates)).sum(axis=1)

    def payer_values(self, outlook: Outlook) -> Array:
        """For the side that pays fixed, on a notional of 1."""
        return outlook.discount(self.starts) - (self.payments * outlook.discount(self.dates)).sum(1)

    def receiver_swaptions(self, outlook: Outlook) -> Array:
        """The right to receive fixed in each swap, from its start."""
        from scipy.special import ndtr

        if outlook.model.sigma == 0:
            return np.maximum(-self.payer_values(outlook), 0)
        starts = self.starts[:, None]
        dates = np.hstack([starts, self.dates])  # the strike is an outlay at the start
        values = np.hstack([-np.ones_like(starts), self.payments]) * outlook.discount(dates)
        spreads = decay_integrals(outlook.model.kappa, dates - starts)
        spreads = spreads * np.sqrt(outlook.variance(starts))
        with np.errstate(divide="ignore"):  # in logarithms, since a negative κ makes s large
            sides = np.log(np.maximum([values, -values], 0))
        z = np.zeros_like(starts)
        for _ in range(100):  # Newton's method on ln(receipts/outlays), which is nearly straight
            moves = -spreads * (z + spreads / 2)
            (gain, falls), (loss, rises) = (_log_sum(own + moves, spreads) for own in sides)
            before, z = z, z + (gain - loss) / (falls - rises)
            if np.allclose(z, before, rtol=1e-12, atol=1e-9):
                break
        return (values * ndtr(z + spreads)).sum(axis=1)


def _log_sum(logs: Array, spreads: Array) -> tuple[Array, Array]:
    """For each row, ln Σ exp(logs), and the mean of `spreads` with those weights."""
    top = logs.max(1, keepdims=True)
    weights = np.exp(logs - top)
    total = weights.sum(1, keepdims=True)
    return top + np.log(total), (weights * spreads).sum(1, keepdims=True) / total


def checked(quotes: Iterable[Quote]) -> Quotes:
    """In order. An error completes "swaptions.quotes …"."""
    found: dict[tuple[float, float], Quote] = {}
    for expiry, tenor, volatility in quotes:
        name, times = f"{expiry:.4g} into {tenor:.4g} years", (round(expiry, 9), round(tenor, 9))
        if not all(0 < years <= LONGEST for years in times):
            raise InputError(f"has {name}: both take above 0 and up to {LONGEST}. Months are 18M.")
        if volatility > HIGHEST_VOLATILITY:
            raise InputError(f"has a volatility of {volatility:.2%} for {name}. {NOT_NORMAL}")
        if volatility < LOWEST_VOLATILITY:
            raise InputError(f"has a volatility of {1e4 * volatility:.4g}bp for {name}: under 1bp.")
        if found.setdefault(times, Quote(*times, volatility)).volatility != volatility:
            raise InputError(
                f"has two volatilities for {name}. Keep those of one day, at the money."
            )
    return tuple(sorted(found.values()))


def check_enough(quotes: Quotes, free: Collection[str]) -> None:
    if len(quotes) < len(free):
        raise InputError(
            "swaptions.quotes has one quote, which cannot tell both rates.kappa and rates.sigma. "
            "Give more, or imply σ alone. Example: rates.kappa=0.03 rates.sigma=implied"
        )


def normal_volatilities(model: HullWhite, quotes: Quotes) -> Array:
    """The model's own, for the swaptions of `quotes`."""
    return _volatilities(model, _swaps(model, quotes))


def implied(model: HullWhite, quotes: Quotes, free: Collection[str]) -> Implied:
    """Fit "kappa", "sigma" or both by least squares in normal volatility, and hold the other."""
    from scipy.optimize import least_squares

    check_enough(quotes, free)
    if "sigma" not in free and model.sigma == 0:
        raise InputError("rates.kappa=implied needs a rates.sigma above 0. Example: rates.sigma=1%")
    keys = [key for key in keys_of(HullWhite) if key.field in free]
    swaps, quoted = _swaps(model, quotes), np.array([quote.volatility for quote in quotes])

    def trial(numbers: Array) -> Implied:
        found = {key.field: float(number) for key, number in zip(keys, numbers, strict=True)}
        return Implied(model.curve, **{"kappa": model.kappa, "sigma": model.sigma} | found)

    def search(kappa: float) -> tuple[float, Array]:
        found = least_squares(
            lambda numbers: 1e4 * (_volatilities(trial(numbers), swaps) - quoted),
            [kappa if key.field == "kappa" else quoted.mean() for key in keys],
            bounds=(
                [1e-6 if key.field == "sigma" else key.parameter.low for key in keys],
                [key.parameter.high for key in keys],
            ),
            method="dogbox",
            x_scale=0.01,
            ftol=1e-14,
            xtol=1e-12,
        )
        return found.cost, found.x

    fits = map(search, STARTS if "kappa" in free else STARTS[:1])
    return trial(min(fits, key=lambda fit: fit[0])[1])


def doubts(model: HullWhite, quotes: Quotes, free: Collection[str]) -> tuple[str, ...]:
    """What a user should know of a fit."""
    found = []
    if "kappa" in free and model.kappa < LOWEST_KAPPA + 1e-9:
        found.append(
            f"The swaptions ask for a rates.kappa under {LOWEST_KAPPA:g}, where the fit stops."
        )
    quoted = np.array([quote.volatility for quote in quotes])
    if (error := misfit(model, quotes)) > 0.15 * quoted.mean():
        found.append(
            f"The model misses the swaptions by {1e4 * error:.1f} bp, where their mean is "
            f"{1e4 * quoted.mean():.1f} bp. Look at them in study=market."
        )
    return tuple(found)


def misfit(model: HullWhite, quotes: Quotes) -> float:
    """The root mean square of the model's volatilities less the quoted ones."""
    errors = normal_volatilities(model, quotes) - [quote.volatility for quote in quotes]
    return float(np.sqrt((errors**2).mean()))


def _swaps(model: HullWhite, quotes: Quotes) -> Swaps:
    expiries, tenors, _ = zip(*quotes, strict=True)
    return Swaps.at_par(Outlook(model), expiries, tenors)


def _volatilities(model: HullWhite, swaps: Swaps) -> Array:
    outlook = Outlook(model)
    prices = swaps.receiver_swaptions(outlook)
    return prices / (swaps.annuities(outlook) * np.sqrt(swaps.starts / (2 * pi)))
