"""Over many seeds, about 95% of the intervals of ±1.96 standard errors must hold the true value."""

from dataclasses import replace

import numpy as np
import pytest

from models.borrower import Behaviour
from models.contract import Fees, Mortgage
from models.premium.case import Engine, PremiumCase
from models.premium.monte_carlo import simulate, summarise
from models.rates.one_factor import Hybrid
from models.simulation import Risk

SEEDS, PATHS, MANY = 400, 4000, 2_000_000
ELLIPSE = Behaviour(differential=0.006)
CASES = {
    "fair": PremiumCase(behaviour=ELLIPSE),
    "capped": PremiumCase(behaviour=replace(ELLIPSE, bias=-0.012)),
    "given": PremiumCase(behaviour=ELLIPSE, fees=Fees(0.003)),
    "spread": PremiumCase(Hybrid(), Mortgage("annuity"), replace(ELLIPSE, spread=0.01)),
    "atom": PremiumCase(behaviour=replace(ELLIPSE, bias=0.01), study=Risk(0.6)),
}
NOISE_FREE_PREMIUM = {"fair": 29.20e-4, "capped": 6.28e-4}  # independent reference values
NAMES = ["premium", "expected_shortfall", "value_at_risk", "refinance_probability"]
NAMES += ["refinance_time", "refinance_distribution"]


def priced(paths, seed):
    cases = [replace(case, simulation=Engine(paths, seed)) for case in CASES.values()]
    return dict(zip(CASES, summarise(cases, [simulate(cases, 0, paths)]), strict=True))


@pytest.fixture(scope="module")
def runs():
    """Many small runs, and one with a 22nd of their noise that stands in for the truth."""
    return [priced(PATHS, seed) for seed in range(SEEDS)], priced(MANY, SEEDS)


def test_intervals_cover_the_true_value(runs):
    small, large = runs
    coverage = {}
    for case in CASES:
        for name in ["expected_profit", *NAMES[1:]] if case == "given" else NAMES:
            value, error = np.swapaxes([getattr(run[case], name) for run in small], 0, 1)
            truth = getattr(large[case], name).value
            if name == "premium":
                truth = NOISE_FREE_PREMIUM.get(case, truth)
            covered = abs(value - truth) <= 1.96 * error
            if name == "refinance_distribution":  # a count is normal only where it is large
                covered = covered[:, truth * PATHS > 50]
            coverage[case, name] = covered.mean()
    allowed = 3.5 * np.sqrt(0.95 * 0.05 / SEEDS)  # binomial, for the worst of 30 comparisons
    assert coverage == pytest.approx(dict.fromkeys(coverage, 0.95), abs=allowed)


def test_value_at_risk_on_an_atom_has_the_noise_of_the_premium_alone(runs):
    outcome = runs[1]["atom"]
    assert outcome.refinance_probability.value < 0.4
    duration = (1 - 1.0025**-360) / 0.03
    assert outcome.value_at_risk.value == pytest.approx(-duration * outcome.premium.value)
    assert outcome.value_at_risk.stderr == pytest.approx(duration * outcome.premium.stderr, 1e-3)
