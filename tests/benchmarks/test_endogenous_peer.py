import pytest

from benchmarks.endogenous import crank_nicolson, lender_at
from models.endogenous.case import EndogenousCase
from models.endogenous.solver import solve


def test_crank_nicolson_levels_give_our_curve():
    ours = solve(EndogenousCase()).mortgage_rate.value
    peer = crank_nicolson(lender_at(0.5e-4), 0.5e-4, 120)
    assert peer[::20] == pytest.approx(ours[::20], abs=0.5e-4)  # the tolerance of the levels
