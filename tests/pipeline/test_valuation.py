import numpy as np
import pytest

from models.parameters import InputError
from models.rates.one_factor import ONE_FACTOR


def test_the_curve_shows_negative_convexity(run):
    cube = run("+sweep=valuation_curve", "mortgage.type=interest_only")
    near = cube.sel(rates_r0=slice(0.02, 0.04))
    assert (near.value.diff("rates_r0", 2) < 0).all()
    assert (near.convexity < 0).all()
    assert (cube.option_free_value.diff("rates_r0", 2) > 0).all()
    assert cube.value.max() < 1 + 0.04 / 12 + 1e-4  # par, and the first payment of interest
    assert cube.oas.isnull().all()


@pytest.mark.parametrize("model", ONE_FACTOR, ids=lambda model: model.name)
def test_a_price_out_of_reach_loses_only_the_spread_and_the_risk_at_it(run, model):
    cube = run("study=valuation", f"rates={model.name}", "mortgage.price=[98%,150%]")
    assert cube.status.values.tolist() == [1, 2]
    assert np.isnan([cube.oas, cube.duration]).tolist() == [[False, True]] * 2
    assert cube.value.values[0] == cube.value.values[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["mortgage.price=98"], "mortgage.price=98%"),
        (["rates=hull_white", "rates.r0=2%"], "rates.r0"),
        (["rates=hull_white", "rates.curve=[[5,2%],[1,3%]]"], r"pair \[1,0.03\]"),
        (["behaviour.turnover=6%", "behaviour.psa=100"], "give one"),
        (["behaviour.rule=ellipse"], "optimal or flat"),
        (["+borrowers=us_agency"], "rates=hull_white"),
        (["fees.penalty_steps=3%"], r"Example: fees.penalty_steps=\[3%,2%,1%\]"),
    ],
)
def test_bad_input_is_refused(run, words, message):
    with pytest.raises(InputError, match=message):
        run("study=valuation", *words)


def test_the_rate_sheet_rises_with_the_fixed_period_and_falls_with_the_penalty(run):
    cube = run("+sweep=rate_sheet", "mortgage.fixed_years=[2,5,10]", "output.report=false")
    assert cube.par_rate.dims == ("mortgage_fixed_years", "fees_penalty")
    assert (cube.par_rate.diff("mortgage_fixed_years") > 0).all()
    assert (cube.par_rate.diff("fees_penalty") < 0).all()


def test_the_observed_borrower_is_valued_without_seasons_and_steps_are_one_value(run):
    words = "rates=hull_white", "+borrowers=us_agency", "fees.penalty_steps=[3%,2%,1%]"
    with pytest.warns(UserWarning, match="seasonality counts as 0"):
        cube = run("study=valuation", *words, "mortgage.years=10", "output.report=false")
    assert cube.value.dims == () and cube.fees_penalty_steps == "[0.03,0.02,0.01]"
