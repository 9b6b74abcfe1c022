import dataclasses
import itertools

import numpy as np
import pytest
import xarray

from models.parameters import InputError
from pipeline import studies
from pipeline.config.arguments import parse
from pipeline.config.request import check
from pipeline.planning import plan

SWEEP = (
    "rates.theta=[4%,0%]",
    "mortgage.type=[linear,annuity,interest_only]",
    "mortgage.years=[10,5]",
    "behaviour.spread=[50bp,0]",
    "simulation.paths=2000",
)
PREMIUM = type(studies.load("premium"))


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(plan, "TILE_BYTES", 60_000)


@pytest.fixture
def computed(monkeypatch):
    """The cases that the study is asked for. Those that `computed.spoil` picks raise."""

    class Seen(list):
        spoil = staticmethod(lambda case: False)

    seen, finish = Seen(), PREMIUM.finish

    def watched(self, cases, parts):
        seen.extend(cases)
        if any(map(seen.spoil, cases)):
            raise MemoryError("out of memory")
        return finish(self, cases, parts)

    monkeypatch.setattr(PREMIUM, "finish", watched)
    return seen


def test_plain_xarray_opens_the_cube_and_its_labels_work(run):
    run(*SWEEP, "fees.cost=0..3.5%/3.5%", "output.path=a.zarr")
    cube = xarray.open_zarr("a.zarr")
    assert cube.attrs["complete"] is True and cube.study == "premium"
    assert cube.status.dtype.kind == "i" and (cube.status == 1).all()
    for name, variable in cube.variables.items():
        assert {"units", "long_name"} <= variable.attrs.keys(), name
    assert all(cube[name].dtype == float for name in cube.data_vars if name != "status")
    cell = cube.sel(rates_theta=0, fees_cost=0.035, mortgage_years=10, behaviour_spread=0)
    assert cell.premium.idxmax("mortgage_type").compute() == "interest_only"
    assert cell.premium.where(cell.mortgage_type == "linear").count() == 1
    assert np.isnan(cube.fees_premium) and cube.rates_r0 == 0.03 and cube.rates_model == "hybrid"


@pytest.mark.parametrize("name", studies.STUDIES)
def test_no_name_hides_an_attribute_of_a_dataset(name):
    layout = plan.plan(check(parse([f"study={name}"])).job).layout
    names = [*layout.coordinates, *(result.name for result in layout.results)]
    assert len(set(names)) == len(names)
    assert not {*names, *layout.attrs} & set(dir(xarray.Dataset))


def test_each_cell_equals_that_cell_run_alone(run, small_tiles):
    cube = run(*SWEEP)
    cells = itertools.product(
        [0.04, 0], ["linear", "annuity", "interest_only"], [10, 5], [0.005, 0]
    )
    for theta, kind, years, spread in list(cells)[::5]:
        alone = run(
            f"rates.theta={theta}",
            f"mortgage.type={kind}",
            f"mortgage.years={years}",
            f"behaviour.spread={spread}",
            "simulation.paths=2000",
        )
        cell = cube.sel(
            rates_theta=theta, mortgage_type=kind, mortgage_years=years, behaviour_spread=spread
        )
        own = cell.sel(month=alone.month, year=alone.year)
        xarray.testing.assert_allclose(own, alone, rtol=0, atol=1e-12)
        assert cell.refinance_distribution.count() == years


def test_tiling_and_parts_change_nothing(run, monkeypatch):
    words = (*SWEEP[:-1], "simulation.paths=[2000,777]", "simulation.seed=[1,2]")
    whole = run(*words, "cluster=serial", "output.path=whole.zarr")
    monkeypatch.setattr(plan, "TILE_BYTES", 200_000)
    monkeypatch.setattr(plan.Plan, "parts", lambda *_: 3)
    cut = run(*words, "output.path=cut.zarr")
    assert cut.status.encoding["chunks"] != whole.status.encoding["chunks"]
    xarray.testing.assert_identical(cut, whole)


def test_one_large_cell_is_split_among_all_workers():
    planned = plan.plan(check(parse(["simulation.paths=10000000"])).job)
    assert planned.tile_count == 1
    assert planned.parts(1, workers=16) % 16 == 0


def test_failed_cells_hold_nan_and_a_second_run_retries_only_them(run, small_tiles, computed):
    computed.spoil = lambda case: case.rates.theta == 0
    with pytest.warns(RuntimeWarning, match="MemoryError: out of memory"):
        broken = run(*SWEEP)
    assert not broken.complete
    assert (broken.status == xarray.where(broken.rates_theta == 0, 3, 1)).all()
    assert broken.premium.sel(rates_theta=0).isnull().all()

    computed.clear()
    computed.spoil = lambda case: False
    mended = run(*SWEEP)
    assert {case.rates.theta for case in computed} == {0}
    computed.clear()
    run(*SWEEP)
    assert not computed
    xarray.testing.assert_identical(mended, run(*SWEEP, "output.overwrite=true"))
    assert len(computed) == mended.status.size


def test_an_interrupted_cube_opens_and_shows_what_is_pending(run, small_tiles, computed):
    def interrupt(case):
        if case.rates.theta == 0:
            raise KeyboardInterrupt

    computed.spoil = interrupt
    with pytest.raises(KeyboardInterrupt):
        run(*SWEEP, "cluster=serial", "output.path=a.zarr")
    cube = xarray.open_zarr("a.zarr")
    assert not cube.complete
    assert (cube.status == xarray.where(cube.rates_theta == 0, 0, 1)).all()
    assert (cube.expected_shortfall.isnull() == (cube.status == 0)).all()


def test_an_unexplained_nan_fails_its_cell(run, monkeypatch):
    finish = PREMIUM.finish

    def with_nan(self, cases, parts):
        first, *rest = finish(self, cases, parts)
        return [dataclasses.replace(first, penalty=(np.nan, 0.0)), *rest]

    monkeypatch.setattr(PREMIUM, "finish", with_nan)
    with pytest.warns(RuntimeWarning, match="penalty came out as no finite number"):
        cube = run("behaviour.bias=[0,1%]", "simulation.paths=1000")
    assert cube.status.values.tolist() == [3, 1]
    assert cube.premium.isnull().values.tolist() == [True, False]


def test_another_jobs_cube_is_replaced_only_on_request(run):
    first = run("simulation.paths=1000", "rates.theta=[1%,2%]", "output.path=a.zarr")
    with pytest.raises(InputError, match=r"another job: it differs in .*rates\.theta"):
        run("simulation.paths=1000", "output.path=a.zarr")
    xarray.testing.assert_identical(xarray.open_zarr("a.zarr").load(), first)
    second = run("simulation.paths=1000", "output.path=a.zarr", "output.overwrite=true")
    assert second.premium.shape == () and second.premium < first.premium.min()


def test_another_software_version_is_another_job(run, monkeypatch):
    run("simulation.paths=1000", "output.path=a.zarr")
    monkeypatch.setattr("pipeline.planning.layout.software_version", lambda: "9.9")
    with pytest.raises(InputError, match=r"this is 9\.9"):
        run("simulation.paths=1000", "output.path=a.zarr")


def test_a_saved_selection_or_a_damaged_cube_is_not_taken_for_the_jobs(run, folder):
    words = ("simulation.paths=1000", "rates.theta=[1%,2%]")
    run(*words, "output.path=a.zarr").isel(rates_theta=[0]).to_zarr("b.zarr", zarr_format=2)
    (folder / "a.zarr/.zmetadata").unlink()
    for name in ("a.zarr", "b.zarr"):
        with pytest.raises(InputError, match="edited or damaged"):
            run(*words, f"output.path={name}")
    assert run(*words, "output.path=a.zarr", "output.overwrite=true").complete


@pytest.mark.parametrize("path", ["thesis", "thesis/notes.txt", "thesis/notes.txt/a.zarr", "other"])
def test_what_is_not_a_cube_is_never_replaced(run, folder, path):
    (folder / "thesis").mkdir()
    (folder / "thesis/notes.txt").write_text("mine")
    xarray.Dataset({"x": 1}).to_zarr("other", zarr_format=2)
    before = sorted(folder.rglob("*"))
    with pytest.raises(InputError, match=r"output\.path="):
        run(f"output.path={path}", "output.overwrite=true")
    assert sorted(folder.rglob("*")) == before


@pytest.mark.parametrize("words", [["study=calibration"], ["simulation.paths=[400,401]"]])
def test_a_run_returns_what_xarray_reads(run, words):
    cube, read = run(*words, "output.path=a.zarr"), xarray.open_zarr("a.zarr", chunks=None)
    for name, variable in read.variables.items():
        own = cube.variables[name]
        assert (own.dtype, str(own.encoding)) == (variable.dtype, str(variable.encoding))
    xarray.testing.assert_identical(cube, read)
