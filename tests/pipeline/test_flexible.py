import pytest
import xarray as xr

from models.flexible import solver
from models.parameters import InputError


def test_a_sweep_makes_one_pass_and_each_cell_equals_that_cell_alone(run, monkeypatch):
    passes, optimise = [], solver.optimise
    monkeypatch.setattr(solver, "optimise", lambda case: passes.append(case) or optimise(case))
    words = "study=flexible", "cluster=serial", "simulation.paths=500"
    cube = run(*words, "rates.r0=[6%,3%]", "mortgage.options=[2,0,5]")
    assert len(passes) == 1
    alone = run(*words, "rates.r0=3%", "mortgage.options=2")
    cell = cube.sel(rates_r0=0.03, mortgage_options=2, option=[1, 2], options_left=[1, 2])
    xr.testing.assert_equal(cell, alone)
    assert cube.refinance_distribution.sel(mortgage_options=0).isnull().all()
    assert (cube.status == 1).all()


def test_a_cube_without_options_opens(run):
    run("study=flexible", "mortgage.options=0", "simulation.paths=2", "output.path=none.zarr")
    cube = xr.open_zarr("none.zarr").load()
    assert cube.refinance_distribution.shape == (0, 180)
    assert (cube.status, cube.premium, cube.option_value) == (1, 0, 0)


def test_one_option_has_the_premium_of_the_premium_study(run):
    loan = "rates=hybrid", "mortgage.type=interest_only", "mortgage.years=30"
    own = run(
        "study=flexible",
        *loan,
        "mortgage.options=1",
        "study.discount_rate=3%",
        "simulation.paths=2",
    )
    other = run(
        *loan,
        "simulation.engine=grid",
        "behaviour.rule=optimal",
        "behaviour.lag_months=0",
        "mortgage.discount_rule=none",
    )
    for cube in own, other:
        assert 1e4 * float(cube.premium) == pytest.approx(22.10, abs=0.01)  # the printed digit


def test_the_cost_rises_with_the_first_rate_and_the_fee(run):
    cost = run("+sweep=flexible_surface", "simulation.paths=2", "mortgage.years=5").expected_cost
    assert (cost.diff("rates_r0") > 0).all()
    assert (cost.diff("fees_penalty") >= 0).all()


def test_each_option_adds_to_the_premium(run):
    premium = run("+sweep=flexible_options", "simulation.paths=2").premium
    assert premium.size == 9
    assert (premium.diff("mortgage_options") > 0).all()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["rates.r0=5.03%"], "neighbours are 5% and 5.1%"),
        (["rates.r0=10%"], "from 1% to 9%"),
        (["rates.step=30bp"], "rates.highest=9% is off the lattice"),
        (["rates.highest=0"], "under rates.lowest"),
        (["rates.step=0.01bp"], r"80,001 market rates.* GB"),
        (["rates=hybrid", "mortgage.payments_per_year=52"], "payments_per_year=52 is not monthly"),
        (["rates=random_walk", "rates.sigma=10%", "mortgage.payments_per_year=1"], "above -75%"),
        (["mortgage.years=1.1"], "whole number of payments"),
    ],
)
def test_bad_input_is_refused(run, words, message):
    with pytest.raises(InputError, match=message):
        run("study=flexible", *words)


@pytest.mark.parametrize("study", ["premium", "valuation"])
def test_other_studies_refuse_pro_rata(run, study):
    with pytest.raises(InputError, match="pro_rata"):
        run(f"study={study}", "mortgage.type=pro_rata")
