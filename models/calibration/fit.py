"""A rate model's parameters from pairs of consecutive months (Caspari 2018, appendix A).

Each model's step is r' = a·r + b + ε, with θ = b/(1 − a) and

    model                  variance of ε      κ            σ²
    hybrid                 s²·max(r, ζ)       12·(1 − a)   12·s²
    vasicek, hull_white    s²                 −12·ln a     s²·2κ/(1 − a²)
    cir                    s²·(a·r + b/2)     −12·ln a     s²·κ/(1 − a)
    random_walk            s², a = 1, b = 0                12·s²

The standard errors follow by the delta method from those of a, b and s, which come from the
curvature of the likelihood. With a ≥ 1 there is no mean reversion, and no solution: that holds for
`hull_white` too, whose negative κ is given or implied by swaptions. Fewer than six pairs, a
constant history and a ≤ 0 are bad input, and so for `cir` are a negative rate and a likelihood
without a peak.
"""

from dataclasses import dataclass
from math import nan, sqrt

import numpy as np

from models.calibration.steps import StepFit, nonnegative_step, normal_step
from models.parameters import InputError
from models.rates.history import History
from models.rates.one_factor import CIR, HullWhite, Hybrid, OneFactor, RandomWalk, Vasicek
from models.results import Array, Estimate
from models.units import RATE

FEWEST_PAIRS = 6  # twice the number of parameters
UNKNOWN = Estimate(nan, nan)
ROUNDING = 1e-9  # an a this close to 1 is 1


@dataclass(frozen=True)
class Fit:
    """θ and κ are NaN where the model has none, or the history shows no mean reversion."""

    r0: float
    theta: Estimate
    kappa: Estimate
    sigma: Estimate
    pairs: int
    no_reversion: str = ""
    warnings: tuple[str, ...] = ()


def fit(model: OneFactor, history: History) -> Fit:
    """The joint fit of a model of this kind. Of its parameters only the hybrid's ζ is used."""
    before, after = _pairs(model, history)
    r0, pairs = float(history.rates[-1]), len(before)
    if isinstance(model, RandomWalk):
        size = sqrt(12 * np.mean((after - before) ** 2))
        return Fit(r0, UNKNOWN, UNKNOWN, Estimate(size, size / sqrt(2 * pairs)), pairs)

    step = _step(model, history, before, after)
    theta, kappa, sigma = _estimates(model, step)
    if (a := step.values[0]) > 1 - ROUNDING:
        statement = (
            f"The history {_span(history)} shows no mean reversion: each month's rate is "
            f"a = {a:.5f} times the last, plus a constant, and reversion needs a under 1. "
            "So it gives no theta and no kappa."
        )
        return Fit(r0, UNKNOWN, UNKNOWN, sigma, pairs, statement)
    warnings = []
    if kappa.value < 2 * kappa.stderr:
        warnings.append(
            f"The fitted kappa, {kappa.value:.3g} ± {kappa.stderr:.3g}, is within two standard "
            "errors of zero: the history cannot tell mean reversion from none."
        )
    if isinstance(model, CIR) and theta.value < 0:
        warnings.append("The fitted theta is negative, which rates=cir cannot have.")
    theta = UNKNOWN if isinstance(model, HullWhite) else theta  # its curve sets the mean
    return Fit(r0, theta, kappa, sigma, pairs, warnings=tuple(warnings))


def _span(history: History) -> str:
    first, last = history.dates[[0, -1]].astype("datetime64[M]")
    return f"from {first} to {last}"


def _pairs(model: OneFactor, history: History) -> tuple[Array, Array]:
    """Each month's rate and the next one's, where both were observed."""
    months, rates = history.monthly()
    whole = ~np.isnan(np.diff(rates))
    before, after = rates[:-1][whole], rates[1:][whole]
    if len(before) < FEWEST_PAIRS:
        example = "history.gaps=hold, if the file lists only the changes"
        raise InputError(
            f"The history {_span(history)} is too short to fit: it takes at least {FEWEST_PAIRS} "
            f"pairs of consecutive months, and has {len(before)}. Example: "
            + ("history.start=null history.end=null, or a longer file" if whole.all() else example)
        )
    if (before == after).all() or (np.ptp(before) == 0 and not isinstance(model, RandomWalk)):
        raise InputError(
            f"The history {_span(history)} is constant from month to month, or until its last "
            "one, and a fit takes rates that move. Example: history.start=null history.end=null, "
            "or another history.series"
        )
    month, lowest = months[np.nanargmin(rates)], float(np.nanmin(rates))
    found = f"The history has a rate of {RATE.show(lowest)} in {month}"
    if isinstance(model, CIR) and lowest < 0:
        raise InputError(f"{found}, and rates=cir takes 0 or more. Example: rates=vasicek")
    if isinstance(model, Hybrid) and max(before.min(), model.zeta) <= 0:
        raise InputError(
            f"{found}, where rates.zeta=0 leaves no volatility: it takes a zeta above 0. "
            "Example: rates.zeta=3%"
        )
    return before, after


def _step(model: OneFactor, history: History, before: Array, after: Array) -> StepFit:
    if isinstance(model, CIR):
        step = nonnegative_step(before, after)
    elif isinstance(model, Hybrid):
        step = normal_step(before, after, np.maximum(before, model.zeta))
    elif isinstance(model, Vasicek | HullWhite):
        step = normal_step(before, after, np.ones_like(before))
    else:
        raise InputError(f"rates={model.name} cannot be fitted. Example: rates=vasicek")
    if step is None:
        raise InputError(
            f"rates=cir does not fit the history {_span(history)}: its likelihood has no peak, "
            "as happens with rates that stay at or near zero. Example: rates=vasicek"
        )
    if step.values[0] <= 0:
        raise InputError(
            f"The history {_span(history)} does not move as a rate does: each month's value is "
            f"a = {step.values[0]:.3g} times the last, plus a constant, and a fit takes a above 0. "
            "Example: history.start=null history.end=null, or another history.series"
        )
    return step


def _estimates(model: OneFactor, step: StepFit) -> list[Estimate]:
    """θ, κ and σ. A tiny imaginary step gives their derivatives, to rounding."""
    a, b, s = (step.values + 1e-30j * np.eye(3)).T
    if abs(step.values[0] - 1) < ROUNDING:  # σ has a limit there, which is 0/0 in the formulas
        a += 1 + ROUNDING - a.real
    if isinstance(model, Hybrid):
        kappa, per_year = 12 * (1 - a), 12.0
    else:
        kappa = -12 * np.log(a)
        per_year = kappa / (1 - a) * (1 if isinstance(model, CIR) else 2 / (1 + a))
    estimates = []
    for value in b / (1 - a), kappa, s * np.sqrt(per_year):
        slope = 1e30 * value.imag
        variance = max(slope @ step.covariance @ slope, 0.0)
        estimates.append(Estimate(float(value[0].real), sqrt(variance)))
    return estimates
