import pytest

from models.contract import Mortgage
from models.premium.case import Engine, PremiumCase
from models.premium.pricing import price
from models.rates.one_factor import CIR


def premium(**limits):
    loan, engine = Mortgage(years=10, **limits), Engine(5000)
    return price(PremiumCase(CIR(sigma=0.5), loan, simulation=engine)).premium


def test_a_rate_that_sits_on_the_floor_or_the_barrier_does_not_pass_it():
    """This CIR rate is exactly 0 in many months, and hardly ever between 0 and 0.001 bp."""
    on, just_above = premium(floor=0.0), premium(floor=1e-7)
    assert on.value == pytest.approx(just_above.value, abs=on.stderr)
    assert on.value < premium().value - 4 * on.stderr
    assert premium(barrier=0.0).value == 0
