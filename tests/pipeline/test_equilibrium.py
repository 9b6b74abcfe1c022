import numpy as np
import pytest

from models.parameters import InputError

TWO = "rates.states=[2%,4%]"


def test_the_example_lands_under_its_labels(run):
    thirds = "[[1/2,1/2,0,0],[0.333,0.333,0.333,0],[0,1/3,1/3,1/3],[0,0,50%,0.5]]"
    cube = run("+sweep=equilibrium_example", f"rates.transition={thirds}", "mortgage.years=[5,3]")
    five, three = cube.sel(mortgage_years=5), cube.sel(mortgage_years=3)
    assert five.mortgage_rate.sel(short_rate=0.04) == pytest.approx(0.03982057, abs=5e-9)
    assert five.refinance.sel(remaining=2, origin_rate=0.05, short_rate=0.02) == 1
    assert five.refinance.sum() == 9
    assert three.refinance.sel(remaining=[4, 5]).isnull().all()


@pytest.mark.parametrize("model", ["vasicek", "cir", "random_walk"])
def test_a_one_factor_model_runs_as_it_is(run, model):
    cube = run("study=equilibrium", f"rates={model}")
    assert cube.short_rate.values.tolist() == [float(f"{25 * i}e-4") for i in range(41)]
    assert cube.converged == 1
    assert (np.diff(cube.hold_to_term_rate) > 0).all()
    assert not cube.attrs["warnings"]


def test_a_narrow_grid_is_warned_of(run):
    with pytest.warns(UserWarning, match="often leave"):
        run("study=equilibrium", "rates=vasicek", "study.short_rates=3%..4%/25bp")


def test_a_cycle_is_no_solution(run):
    cube = run("study=equilibrium", "mortgage.years=15", "fees.cost=[1%,3%]")
    assert cube.status.values.tolist() == [2, 1]
    assert "cycles" in cube.attrs["no_solution"][0]
    cell = cube.sel(fees_cost=0.01)
    assert (cell.iterations, cell.converged) == (4, 0)
    assert cell.hold_to_term_rate.notnull().all()
    assert all(cell[x].isnull().all() for x in ("mortgage_rate", "borrower_cost", "refinance"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([TWO, "rates.transition=[[1,0],[1]]"], "Row 2 .* square"),
        ([TWO, "rates.transition=[[1.1,-0.1],[0,1]]"], "Row 1 .* negative"),
        ([TWO, "rates.transition=[[1,0],[0.5,0.49]]"], "Row 2 .* sums to 0.99"),
        ([TWO], "4 rows"),
        (["rates.states=[2,3,4,5]"], "rates.states holds 2"),
        (["rates.states=[2%,2%,4%,5%]"], "must rise"),
        (["mortgage.rates=[3%,4%]"], "each of the 4"),
        (["mortgage.years=2.5"], "whole number of payments"),
        (["study.short_rates=0%..10%/25bp"], "rates=chain has its own"),
        (["rates=vasicek", "study.short_rates=[]"], "empty"),
        (["rates=cir", "study.short_rates=-1%..5%/1%"], "holds -1%, .* 0 or more"),
        (["rates=hull_white"], "moves with time"),
        (["rates=hybrid"], "payments_per_year=12"),
        (["+sweep=equilibrium_monthly", "study.short_rates=0%..10%/1bp"], "360,720,360 .* GB"),
    ],
)
def test_bad_input_is_refused(run, words, message):
    with pytest.raises(InputError, match=message):
        run("study=equilibrium", *words)
