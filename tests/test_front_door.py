"""`import reficube`, and the commands that work on a stored cube."""

import json
import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas
import pytest
import xarray

import reficube
from pipeline.cube.view import open_view
from pipeline.studies import STUDIES

EXAMPLES = Path(__file__).parents[1] / "conf" / "examples"
SMALL = {"simulation.paths": 400, "mortgage.years": 3, "output.report": False}
JOB = SMALL | {"rates.theta": ["2%", 0.04], "mortgage.type": ("linear", "annuity")}

pytestmark = pytest.mark.usefixtures("folder")


def config_of(job):
    dry = job | {"dry_run": True} if isinstance(job, dict) else [*job, "dry_run=true"]
    return reficube.run(dry).config


@pytest.mark.parametrize(
    ("job", "words"),
    [
        ({"rates": {"theta": 0.02}, "fees.penalty": "1%"}, "rates.theta=2% fees.penalty=1%"),
        ({"sweep": "premium_grid", "rates": "cir"}, "+sweep=premium_grid rates=cir"),
        ({"rates.theta": np.array([1e-5, 0.02])}, "rates.theta=[0.1bp,2%]"),
        ({"rates.theta": pandas.Series([0.01, 0.02])}, "rates.theta=1%..2%/1%"),
        ({"mortgage.years": range(10, 21, 10)}, "mortgage.years=[10,20]"),
        ({"simulation.paths": np.int64(500)}, "simulation.paths=500"),
        (
            {"scenarios": {"a": {"rates.theta": 0.01}, "b": {}}},
            "scenarios={a:{rates.theta:1%},b:{}}",
        ),
        (
            {"study": "calibration", "history.start": [date(1990, 1, 1), pandas.Timestamp("2000")]},
            "study=calibration history.start=[1990-01-01,2000-01-01]",
        ),
        (
            {"study": "calibration", "history.end": np.array(["2000", "2010"], "datetime64[ns]")},
            "study=calibration history.end=[2000-01-01,2010-01-01]",
        ),
        (
            {"study": "book", "book": {"path": EXAMPLES / "synthetic_book.csv"}},
            f"study=book book.path={EXAMPLES / 'synthetic_book.csv'}",
        ),
    ],
    ids=range(10),
)
def test_a_dict_is_the_job_that_its_overrides_are(job, words):
    assert config_of(job) == config_of(words.split())


@pytest.mark.parametrize("study", STUDIES)
def test_a_cubes_config_is_a_dict_that_repeats_its_job(study):
    config = config_of({"study": study})
    assert config_of(json.loads(config)) == config


def test_a_dict_can_name_a_users_own_sweep(sweep_file):
    sweep_file("rates: {theta: 1%}")
    job = {"config_dir": Path("my conf"), "sweep": "mine"}
    assert config_of(job) == config_of(["rates.theta=1%"])


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        ({"rates.thta": 0.02}, "Did you mean rates.theta"),
        ({"rates.theta": float("nan")}, "rates.theta=NaN is not valid"),
        ({"rates.theta": {0.01, 0.02}}, "cannot be a set"),
        ({"study": "book", "book.path": pandas.DataFrame({"a": [1]})}, "goes in a file"),
        ({"--help": True}, "is not a key"),
        ("rates.theta=2%", "not a list of overrides"),
    ],
)
def test_a_bad_job_names_its_cause(job, cause):
    with pytest.raises(reficube.InputError, match=cause):
        reficube.run(job)
    assert not [*Path().iterdir()]


def test_a_cube_is_opened_exported_and_reported_by_its_path_or_itself(monkeypatch, folder):
    cube = reficube.run(JOB | {"output.path": Path("a.zarr")})
    xarray.testing.assert_identical(reficube.open(Path("a.zarr")), cube)
    assert date.fromisoformat(cube.run_date) <= date.today()
    (folder / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    table = pandas.read_csv(reficube.export(cube, Path("a.csv")), dtype=str)
    assert [*map(float, table.premium)] == cube.premium.values.ravel().tolist()
    with pytest.raises(reficube.InputError, match="add overwrite=True"):
        reficube.export("../a.zarr", "a.csv")
    reficube.export("../a.zarr", "a.csv", over="month", overwrite=True)
    assert len(pandas.read_csv("a.csv")) == 4 * cube.sizes["month"]
    assert Path(reficube.report(cube)) == folder / "a.html"


def test_a_dataset_that_is_not_the_stored_cube_is_never_taken_for_it():
    cube = reficube.run(JOB | {"output.path": "a.zarr"})
    for other in (cube.sel(rates_theta=0.02), cube.assign(premium=2 * cube.premium)):
        with pytest.raises(reficube.InputError, match=r"is not what .* holds"):
            reficube.export(other, "a.csv")
    with pytest.raises(reficube.InputError, match="DataArray is no stored cube"):
        reficube.report(cube.premium)
    cube.sel(rates_theta=0.02).to_zarr("part.zarr", zarr_format=2)
    with pytest.warns(UserWarning, match="The cube") as caught:
        assert len(pandas.read_csv(reficube.export("part.zarr", "a.csv"))) == 2
    assert {warning.filename for warning in caught} == {__file__}


def test_open_refuses_a_damaged_cube_and_hides_what_a_killed_run_left(monkeypatch):
    from pipeline.cube.folder import Folder

    write = Folder.write

    def until_status(self, files):
        if [*files] == ["status/0.0"] and self.read("premium/0.0"):
            raise KeyboardInterrupt
        write(self, files)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Folder, "write", until_status)
        reficube.run(JOB | {"output.path": "a.zarr"})
    assert xarray.open_zarr("a.zarr").premium.notnull().any()
    with pytest.warns(UserWarning, match="not complete"):
        assert reficube.open("a.zarr").premium.isnull().all()
    reficube.run(JOB | {"output.path": "a.zarr"})
    Path("a.zarr/premium/0.0").unlink()
    with pytest.raises(reficube.InputError, match=r"premium/0\.0 is lost"):
        reficube.open("a.zarr")


def test_the_chosen_cell_leads_and_changes_no_job():
    plain = reficube.run(JOB)
    path, lead = plain.encoding["source"], {"rates.theta": 0.02, "mortgage.type": "annuity"}
    assert not open_view(path).is_led and open_view(path).base["rates_theta"] == 1
    led = reficube.run(JOB | {"output.lead": lead})
    view = open_view(led.encoding["source"])
    assert led.encoding["source"] == path and view.is_led
    assert (view.base["rates_theta"], view.base["mortgage_type"]) == (0, 1)
    other = view.led_by([("mortgage_type", "linear")])
    assert (other.base["rates_theta"], other.base["mortgage_type"]) == (0, 0)
    assert open_view(reficube.run(JOB).encoding["source"]).base["rates_theta"] == 1
    pages = {
        Path(reficube.report(path, lead=own)).read_bytes()
        for own in ({"rates.theta": plain.rates_theta[0]}, ["rates.theta=2%"])
    }
    assert len(pages) == 1 and Path(reficube.report(path)).read_bytes() not in pages
    with pytest.raises(reficube.InputError, match="Example: lead="):
        reficube.report(path, lead="rates.theta=2%")
    alone = reficube.run(SMALL | lead)
    assert reficube.run(JOB | {"output.lead": lead, "output.path": "b.zarr"}).answer == alone.answer


@pytest.mark.parametrize(
    ("lead", "cause"),
    [
        ({"rates.theta": "3%"}, "the sweep has 2%, 4%"),
        ({"rates.sigma": "3%"}, "is not swept. This sweep is over rates.theta, mortgage.type"),
        ({"rates.theta": "2%", "rates_theta": "4%"}, "twice"),
    ],
)
def test_a_cell_that_is_not_there_cannot_lead(lead, cause):
    with pytest.raises(reficube.InputError, match=cause):
        reficube.run(JOB | {"output.lead": lead})


def test_the_help_fits_one_screen_and_gives_each_studys_question(command):
    lines = command("--help").stdout.splitlines()
    assert len(lines) < 24 and max(map(len, lines)) <= 80
    for study, question in STUDIES.items():
        assert [study, question] in [line.split(maxsplit=1) for line in lines]


def test_a_users_module_that_hides_a_package_is_named():
    Path("pipeline.py").touch()
    done = subprocess.run([sys.executable, "-c", "import reficube"], capture_output=True, text=True)
    assert "pipeline.py hides reficube's package 'pipeline'" in done.stderr.splitlines()[-1]
