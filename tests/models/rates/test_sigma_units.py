"""What each σ's meaning says of its unit is what the model's step does."""

import re
from math import sqrt

import pytest

from models.parameters import keys_of
from models.rates.cir2 import CIR2
from models.rates.one_factor import ONE_FACTOR, moments
from models.rates.two_factor import TwoFactor

MODELS = (*ONE_FACTOR, CIR2(), TwoFactor())
SIGMAS = [(model, key) for model in MODELS for key in keys_of(type(model)) if "sigma" in key.field]


def monthly_deviation(model, field, rate):
    if isinstance(model, TwoFactor):
        return model.spreads(1)[field == "discount_sigma"]
    if isinstance(model, CIR2):
        model = model.factors[field == "sigma_2"]
    return sqrt(moments(model.step(1), 0, rate)[1])


@pytest.mark.parametrize(("model", "key"), SIGMAS, ids=[f"{m.name}-{key}" for m, key in SIGMAS])
def test_the_example_in_the_meaning_holds(model, key):
    meaning = key.parameter.meaning
    sigma, points = map(float, re.search(r"(\d+)% means (\d+) bp per √year", meaning).groups())
    levels = [1, 9] if "at any rate" in meaning else re.findall(r"where that is (\d+)%", meaning)
    assert levels
    for level in levels:
        own = model.unchecked(**{key.field: sigma / 100})
        deviation = monthly_deviation(own, key.field, float(level) / 100)
        # Within the month, mean reversion takes κ/24 of it: 2.1% at the most.
        assert 1e4 * deviation * sqrt(12) == pytest.approx(points, rel=0.025)
