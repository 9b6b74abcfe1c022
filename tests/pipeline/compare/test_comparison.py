"""Figures are held against xarray's own alignment of the two cubes."""

import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray

from models.parameters import InputError
from pipeline.compare.comparison import compare

RELEASED = Path(__file__).parents[2] / "released"
SMALL = "simulation.paths=500", "mortgage.years=5", "behaviour.differential=60bp"


def rows(found):
    return {key: tuple(row) for key, row in found.inputs.iterrows()}


def test_cells_and_months_are_matched_by_label(make, monkeypatch):
    monkeypatch.setattr("pipeline.compare.moves.BLOCK", 100)  # so that some results are cut
    old = make("old", *SMALL, "rates.theta=[2%,3%,4%,5%]", "mortgage.type=[linear,annuity]")
    words = "rates.theta=[5%,7%,4%,2%]", "mortgage.type=[annuity,linear]", "mortgage.years=4"
    new = make("new", *SMALL, *words)
    found = compare("old.zarr", "new.zarr")
    assert rows(found) == {
        "rates.theta": ("[2%,3%,4%,5%]", "[5%,7%,4%,2%]", "adds 7%; drops 3%"),
        "mortgage.years": ("5", "4", ""),
    }
    lead = {"rates_theta": 0.04, "mortgage_type": "annuity"}
    for name in "premium", "threshold", "refinance_distribution":
        change, row = new[name] - old[name], found.largest.loc[name]
        assert abs(row.change) == abs(change).max() and row.compared == change.count()
        assert abs(found.results.change[name]) == abs(change.sel(lead)).max()
    ratio = (new.premium - old.premium) / np.sqrt(new.premium_stderr**2 + old.premium_stderr**2)
    assert found.results.ratio["premium"] == pytest.approx(ratio.sel(lead).item())
    assert found.largest.notable["premium"] == (abs(ratio) > 2).sum()
    change = abs(new.premium - old.premium)
    at = change[change.argmax(...)]
    assert found.largest.labels["premium"] == (
        f"rates.theta={at.rates_theta.item():.0%} mortgage.type={at.mortgage_type.item()}"
    )
    assert np.isnan(found.results.ratio["threshold"]) and found.attribution is None
    assert "Headline results at rates.theta=4% mortgage.type=annuity" in str(found)
    assert "6 of the old cube's 8 and of the new cube's 8" in found.notes[0]
    assert "share their random numbers" in found.notes[-1]
    assert repr(found) == str(found) and max(map(len, str(found).splitlines())) <= 100


def test_a_fixed_key_picks_its_label_and_without_one_nothing_is_compared(make):
    swept = make("swept", *SMALL, "rates.theta=[2%,3%,4%]")
    fixed = make("fixed", *SMALL, "rates.theta=3%", "simulation.seed=1")
    make("apart", *SMALL, "rates.theta=6%")
    change = (fixed.premium - swept.premium.sel(rates_theta=0.03)).item()
    assert compare("swept.zarr", "fixed.zarr").results.change["premium"] == change != 0
    back = compare("fixed.zarr", "swept.zarr")
    assert back.results.change["premium"] == -change and "seeds differ" in back.notes[-1]
    none = compare("swept.zarr", "apart.zarr")
    assert none.results.empty and rows(none) == {"rates.theta": ("[2%,3%,4%]", "6%", "")}
    assert "no cell in common" in none.notes[0] and "rates.theta" in none.notes[0]


def test_scenarios_are_matched_by_name_or_else_by_their_values(make):
    scenarios = "scenarios={low:{rates.theta:2%},high:{rates.theta:5%},gone:{}}"
    old = make("old", *SMALL, scenarios, "output.lead={scenario:low}")
    new = make("new", *SMALL, "scenarios={high:{rates.theta:6%},low:{rates.theta:2%}}")
    swept = make("swept", *SMALL, "rates.theta=[3%,5%]", "fees.cost=0.1%")
    found = compare("old.zarr", "new.zarr")
    assert rows(found) == {
        "scenarios": ("[low,high,gone]", "[high,low]", "drops gone"),
        "scenarios.high.rates.theta": ("5%", "6%", ""),
    }
    assert "Headline results at scenario=low" in str(found)
    row = found.largest.loc["premium"]
    assert (row.labels, row.compared, row.moved) == ("scenario=high", 2, 1)
    assert row.change == (new.premium - old.premium).sel(scenario="high")
    row = compare("old.zarr", "swept.zarr").results.loc["premium"]
    assert row.old == old.premium.sel(scenario="high")
    assert row.new == swept.premium.sel(rates_theta=0.05)


def test_unfinished_cells_are_counted_and_never_lead(make):
    old = make("old", *SMALL, "rates.theta=[2%,3%,4%,5%]")
    stopped = old.assign(status=old.status.copy(data=np.int8([1, 0, 3, 0])))
    stopped.to_zarr("stopped.zarr", zarr_format=2)
    found = compare("stopped.zarr", "old.zarr")
    assert found.inputs.empty and found.results.old["premium"] == old.premium[0]
    assert found.largest.compared["premium"] == 1 and not found.largest.moved.any()
    assert "Of the cells compared, the old cube has 2 not computed, 1 failed." in found.notes
    assert "NaN in just one cube: premium (3)" in found.notes[1]


def test_a_selection_has_the_labels_that_it_kept(make):
    whole = make("whole", *SMALL, "rates.theta=[2%,3%,4%]", "fees.cost=[0,0.1%]")
    whole.isel(rates_theta=[2, 0], fees_cost=1).to_zarr("part.zarr", zarr_format=2)
    found = compare("whole.zarr", "part.zarr")
    assert found.inputs.remark.to_dict() == {"rates.theta": "drops 3%", "fees.cost": "drops 0"}
    assert found.largest.compared["premium"] == 2 and not found.largest.moved.any()
    xarray.concat([whole, whole], "run").to_zarr("joined.zarr", zarr_format=2)
    with pytest.raises(InputError, match="was changed along run"):
        compare("whole.zarr", "joined.zarr")


def test_a_long_curve_is_told_in_a_few_words(make):
    def curve(start, slope):
        return f"rates.curve={[[years, start + slope * years] for years in range(1, 21)]}"

    make("old", "study=market", curve(0.02, 0.0005))
    make("new", "study=market", curve(0.021, 0.0004))
    found = compare("old.zarr", "new.zarr")
    old, new, remark = rows(found)["rates.curve"]
    assert (old, remark) == (
        "20 points from 2.05% at 1Y to 3.00% at 20Y",
        "moves by -10.0 to +9.0 bp",
    )
    assert new == "20 points from 2.14% at 1Y to 2.90% at 20Y" and "ratio" not in str(found)


def test_a_result_in_another_unit_is_not_compared_and_nor_are_two_studies(make):
    make("hybrid", "study=calibration")
    make("vasicek", "study=calibration", "rates=vasicek", "history.start=1990")
    make("market", "study=market")
    found = compare("hybrid.zarr", "vasicek.zarr")
    assert "sigma" not in found.results.index and "dimensions differ: sigma." in found.notes[1]
    assert "overlapping data" in found.notes[2] and found.largest.moved["observed_rate"] == 0
    assert rows(found)["rates"][:2] == ("hybrid", "vasicek")
    with pytest.raises(InputError, match=r"study=calibration and market\.zarr of study=market"):
        compare("hybrid.zarr", "market.zarr")


def test_a_cube_of_0_1_0_differs_from_its_job_today_only_in_what_was_changed(make):
    shutil.unpack_archive(RELEASED / "format_1.zip", "old.zarr")
    new = make("new", "behaviour.differential=60bp", "simulation.paths=500")
    found, old = compare("old.zarr", "new.zarr"), xarray.open_zarr("old.zarr", chunks=None)
    swept = {"scenarios", "rates.theta", "mortgage.lockout_months"}
    assert rows(found).keys() == {*swept, "simulation.paths", "software"}
    before = old.premium.sel(scenario="plain", rates_theta=0.04)
    assert found.results.change["premium"] == new.premium - before


def test_each_study_of_0_1_0_equals_itself(folder):
    with tarfile.open(RELEASED / "studies_0.1.0.tar.xz") as archive:
        archive.extractall(filter="data")
    cubes = sorted(Path().glob("*.zarr"))
    assert len(cubes) == 9
    for cube in cubes:
        found = compare(str(cube), str(cube))
        assert found.inputs.empty and found.largest.compared.all() and not found.largest.moved.any()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("study", ["prepayment", "market"])
def test_a_study_that_fits_its_own_keys_is_compared(run, study):
    run(f"study={study}", "output.path=a.zarr", "output.report=false")
    same = compare("a.zarr", "a.zarr")
    assert same.inputs.empty and len(same.results) and not same.largest.moved.any()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("ids", ["", "book.columns=[[id,none]]"])
def test_loans_that_are_known_by_their_rows_get_a_note(run, folder, ids):
    rows = [f"L{n},{1000 * n},3%,annuity,24" for n in range(1, 5)]
    for name, own in (("old", rows), ("new", rows[1:])):
        (folder / "tape.csv").write_text("\n".join(["id,balance,rate,type,months_left", *own]))
        job = f"study=book book.path=tape.csv simulation.paths=400 output.report=false {ids}"
        run(*job.split(), f"output.path={name}.zarr")
    assert ("row numbers" in str(compare("old.zarr", "new.zarr"))) == bool(ids)
