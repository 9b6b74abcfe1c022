"""A cube whose files were lost or changed is mended or refused, and is never believed."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray
from numcodecs import Blosc

import pipeline
from models.parameters import InputError
from pipeline import studies
from pipeline.cube.view import open_view
from pipeline.report.file import ReportFile

# Three tiles, one for each number of paths.
JOB = ("simulation.paths=[400,401,402]", "rates.r0=[2%,3%]", "mortgage.years=5", "cluster=serial")
AGAIN = (*JOB, "output.path=a.zarr", "output.report=false")
RELEASED = Path(__file__).parents[1] / "released/format_1.zip"
PREMIUM = type(studies.load("premium"))


def changed(file):
    """Still a valid chunk, with one bit of a value turned."""
    values = bytearray(Blosc().decode(file.read_bytes()))
    values[0] ^= 1
    file.write_bytes(Blosc().encode(bytes(values)))


HARMS = {
    "deleted": Path.unlink,
    "emptied": lambda file: file.write_bytes(b""),
    "cut": lambda file: file.write_bytes(file.read_bytes()[:-1]),
    "zeroed": lambda file: file.write_bytes(bytes(file.stat().st_size)),
    "changed": changed,
}
CHUNKS = ["premium/0.1", "threshold/0.1.0", "status/0.1", "rates_r0/0", "month/0", "rates_theta/0"]
RECORDS = ["status/checksums/0.1", "status/checksums/coordinates", ".zattrs", ".zgroup"]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "a.zarr"
    return path, pipeline.run([*JOB, f"output.path={path}", "output.report=false"])


@pytest.fixture
def stored(sound, folder):
    return Path(shutil.copytree(sound[0], "a.zarr"))


@pytest.fixture
def paths_computed(monkeypatch):
    seen, finish = [], PREMIUM.finish

    def watched(self, cases, parts):
        seen.append(cases[0].simulation.paths)
        return finish(self, cases, parts)

    monkeypatch.setattr(PREMIUM, "finish", watched)
    return seen


@pytest.mark.parametrize("harm", HARMS)
def test_a_harmed_chunk_is_refused_by_name(stored, harm):
    for name in CHUNKS:
        before = (stored / name).read_bytes()
        HARMS[harm](stored / name)
        with pytest.raises(InputError, match=rf"damaged \({name} is lost.* again to mend it"):
            open_view("a.zarr")
        (stored / name).write_bytes(before)
    assert not open_view("a.zarr").unfinished


@pytest.mark.parametrize(
    ("name", "harm"),
    [*zip(CHUNKS, [*HARMS, "deleted"], strict=True), *zip(RECORDS, HARMS, strict=False)],
)
def test_a_rerun_mends_it_and_computes_no_other_tile(stored, sound, paths_computed, name, harm):
    HARMS[harm](stored / name)
    with pytest.raises(InputError, match=name):
        open_view("a.zarr")
    with pytest.warns(UserWarning, match=f"is being mended: {name} is lost or changed"):
        xarray.testing.assert_identical(pipeline.run(AGAIN), sound[1])
    assert paths_computed == [401] * ("0.1" in name)
    open_view("a.zarr")


def test_chunks_that_changed_places_are_found(stored):
    shutil.copy(stored / "premium/0.0", stored / "premium/0.2")
    with pytest.raises(InputError, match=r"premium/0\.2 is lost or changed"):
        open_view("a.zarr")


def test_the_metadata_of_another_job_over_these_chunks_is_found(stored):
    other = (*JOB, "rates.theta=6%", "output.report=false")
    right = pipeline.run([*other, "output.path=b.zarr"])
    for name in (".zattrs", ".zmetadata"):
        shutil.copy(f"b.zarr/{name}", stored)
    with pytest.raises(InputError, match="is damaged"):
        open_view("a.zarr")
    with pytest.warns(UserWarning, match="being mended"):
        xarray.testing.assert_identical(pipeline.run([*other, "output.path=a.zarr"]), right)


def test_an_arrays_whole_folder_is_restored(stored, sound):
    shutil.rmtree(stored / "premium")
    with pytest.warns(UserWarning, match="being mended"):
        pipeline.run(AGAIN)
    xarray.testing.assert_equal(xarray.load_dataset("a.zarr", consolidated=False), sound[1])


def test_without_checksums_whole_zeros_are_told_from_a_lost_coordinate(run):
    months = "scenarios={a:{mortgage.lockout_months:0},b:{mortgage.lockout_months:24}}"
    cube = run(*JOB[2:], "simulation.paths=400", "simulation.seed=[0,1]", months, "output.path=a")
    cube.isel(simulation_seed=[0], scenario=[0]).to_zarr("zeros", zarr_format=2)
    assert "no checksums" in open_view("zeros").cautions[0] and not open_view("a").cautions
    shutil.rmtree("a/status/checksums")
    Path("a/mortgage_lockout_months/0").unlink()
    with pytest.raises(InputError, match="mortgage_lockout_months/0 is lost"):
        open_view("a")


def test_the_report_of_a_selection_or_a_join_says_so_and_drops_the_jobs_answer(sound, folder):
    cube = sound[1]
    other = cube.assign_coords(mortgage_type="linear")
    cube.isel(rates_r0=[0]).to_zarr("some", zarr_format=2)
    xarray.concat([cube, other], "mortgage_type").to_zarr("both", zarr_format=2)
    for name in ("some", "both"):
        page = Path(ReportFile(name).write(open_view(name))).read_text(encoding="utf-8")
        assert "is a selection or a join" in page and cube.answer[0][:60] not in page


def test_a_mend_that_fails_leaves_nan_and_no_complete_cube(stored, monkeypatch):
    changed(stored / "premium/0.1")
    monkeypatch.setattr(PREMIUM, "finish", lambda *_: 1 / 0)
    with pytest.warns(UserWarning, match="mended"), pytest.warns(RuntimeWarning, match="failed"):
        cube = pipeline.run(AGAIN)
    assert not cube.complete and cube.status.values.tolist() == [[1, 3, 1]] * 2
    assert (cube.premium.isnull() == (cube.status == 3)).all()


def test_the_export_and_the_report_refuse_it_without_a_traceback(stored, folder):
    HARMS["deleted"](stored / "premium/0.1")
    for words in (["pipeline.report", "a.zarr"], ["pipeline.export", "a.zarr", "a.csv"]):
        done = subprocess.run([sys.executable, "-m", *words], capture_output=True, text=True)
        assert done.returncode == 2 and done.stderr.startswith("Error: The cube a.zarr is damaged")
    assert [file.name for file in folder.iterdir()] == ["a.zarr"]


def test_plain_xarray_reads_a_lost_rate_as_nan_and_is_not_troubled_by_the_checksums(stored):
    (stored / "rates_theta/0").unlink()
    assert np.isnan(xarray.open_zarr("a.zarr", consolidated=False).rates_theta)


def test_every_status_chunk_is_stored_before_any_cell(folder, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(PREMIUM, "part", interrupt)
    with pytest.raises(KeyboardInterrupt):
        pipeline.run(AGAIN)
    for tile in range(3):
        assert Blosc().decode((folder / f"a.zarr/status/0.{tile}").read_bytes()) == b"\0\0"


def test_what_xarray_adds_or_copies_is_no_damage(stored):
    cube = pipeline.run(AGAIN)
    cube.to_zarr("copy.zarr", zarr_format=2)
    cube.drop_encoding().to_zarr("plain.zarr", zarr_format=2)
    cube.assign(mine=2 * cube.premium).to_zarr("a.zarr", mode="a", zarr_format=2)
    for name in ("a.zarr", "copy.zarr", "plain.zarr"):
        assert not open_view(name).unfinished


@pytest.mark.parametrize("harm", ["deleted", "cut", "emptied"])
def test_a_released_cube_has_no_checksums_and_is_still_refused_where_the_harm_shows(folder, harm):
    shutil.unpack_archive(RELEASED, "old.zarr")
    old = folder / "old.zarr"
    assert not (old / "status/checksums").exists() and not open_view("old.zarr").unfinished
    assert json.loads((old / "rates_r0/.zarray").read_text())["fill_value"] is None
    for name in ("premium", "status", "rates_theta", "rates_r0", "simulation_paths", "month"):
        file = min((old / name).glob("[0-9]*"))
        before = file.read_bytes()
        HARMS[harm](file)
        with pytest.raises(InputError, match=rf"damaged \({name}/{file.name} is lost.*overwrite"):
            open_view("old.zarr")
        file.write_bytes(before)
