"""A fit as the study's outcome."""

from math import isnan, log

from models.calibration.case import CalibrationCase, CalibrationOutcome, outcome_type
from models.calibration.fit import Fit
from models.rates.one_factor import OneFactor


def solve(case: CalibrationCase) -> CalibrationOutcome:
    found = case.fit
    return outcome_type(case)(
        found.r0,
        found.theta,
        found.kappa,
        found.sigma,
        case.history.rates,
        no_solution=found.no_reversion,
        warnings=found.warnings,
        answer=_answer(case.rates, found),
    )


def _answer(model: OneFactor, found: Fit) -> str:
    theta, kappa = found.theta.value, found.kappa.value
    words = (
        f"Fitted to {found.pairs:,} pairs of months, rates={model.name} has a sigma of "
        f"{found.sigma.value:.3%}."
    )
    if isnan(kappa):
        return words
    mean = "its mean" if isnan(theta) else f"{theta:.2%}"
    return f"{words} The rate goes half the way to {mean} in {log(2) / kappa:.1f} years."
