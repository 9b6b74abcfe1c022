"""A run takes nothing from the user, and what the user saves from a cube is whole."""

import json
import os
import shutil
import sys

import numpy as np
import pytest
import xarray
import zarr

from models.parameters import InputError
from pipeline import studies
from pipeline.config.job import declared_keys, models_of
from pipeline.cube import folder as local
from pipeline.cube.view import open_view
from pipeline.export.__main__ import _export
from pipeline.export.formats import Target
from pipeline.planning.layout import WORD_WIDTH
from pipeline.report.file import ReportFile

SMALL = ("simulation.paths=400", "mortgage.years=5", "cluster=serial")
QUIET = (*SMALL, "output.report=false")


def files(folder):
    return {
        file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()
    }


def test_an_overwrite_removes_the_old_cube_and_no_other_file(run, folder):
    old = run(*QUIET, "rates.r0=[2%,3%]", "output.path=a.zarr")
    added = old.assign(doubled=2 * old.premium)[["doubled"]].reset_coords(drop=True)
    added.to_zarr("a.zarr", mode="a", zarr_format=2)
    run(*QUIET, "output.path=a.zarr/inner")
    mine = [
        "README",
        "notes/2024",
        "plots/a.png",
        "premium/why.txt",
        "rates_zeta/old/0",
        "b.partial",
    ]
    for name in mine:
        (folder / "a.zarr" / name).parent.mkdir(exist_ok=True)
        (folder / "a.zarr" / name).write_text(name)
    zarr.save_array("a.zarr/weights", np.arange(5), zarr_format=2)
    zarr.save_array("outside", np.arange(5), zarr_format=2)
    (folder / "a.zarr/link").symlink_to("../outside")
    kept = {
        file: content
        for file, content in files(folder / "a.zarr").items()
        if file.as_posix() in mine
        or file.parts[0] in ("inner", ".inner.lock", "weights", "doubled")
    }
    run(*QUIET, "rates=vasicek", "output.path=a.zarr", "output.overwrite=true")
    run(*QUIET, "rates=vasicek", "output.path=fresh.zarr")
    assert len(kept) > 100 and files(folder / "a.zarr") == files(folder / "fresh.zarr") | kept
    assert zarr.load("outside").sum() == 10


@pytest.mark.parametrize(("first", "second"), [("a", "a.zarr"), ("a.zarr", "a")])
def test_two_cubes_never_share_a_report(run, folder, first, second):
    run(*SMALL, f"output.path={first}")
    before = (folder / "a.html").read_bytes()
    run(*SMALL, "rates.r0=1.25%", f"output.path={second}", "output.overwrite=true")
    assert (folder / "a.html").read_bytes() == before
    assert b"rates.r0=1.25%" in (folder / f"{second}.report.html").read_bytes()
    assert [ReportFile(name).path for name in (first, second)] == [
        "a.html",
        f"{second}.report.html",
    ]


def test_a_second_reports_name_is_not_shared_either_and_a_copy_keeps_its_own(run, folder):
    run(*SMALL, "output.path=b.zarr")
    for name in ("b", "b.report.zarr", "c.zarr"):
        shutil.copytree("b.zarr", name)
    shutil.copy("b.html", "c.html")
    names = ["b", "b.report.zarr", "c.zarr", "b.zarr"]
    reports = ["b.report.html", "b.report.zarr.report.html", "c.html", "b.html"]
    assert [ReportFile(name).write(open_view(name)) for name in names] == reports
    assert [ReportFile(name).path for name in names] == reports


def test_a_rename_waits_for_whoever_holds_the_file(run, folder, monkeypatch):
    held, replace = {}, os.replace

    def as_on_windows(draft, target):
        held[target] = held.get(target, 0) + 1
        if held[target] <= 2:
            raise PermissionError(13, "The process cannot access the file")
        return replace(draft, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    monkeypatch.setattr(local, "sleep", lambda seconds: None)
    assert run(*SMALL, "output.path=a.zarr").complete and (folder / "a.html").exists()
    Target("a.csv", overwrite=False).put(lambda draft: draft.write_text("1"))
    assert (folder / "a.csv").read_text() == "1"
    monkeypatch.setattr(local, "PAUSES", (0,))
    with pytest.raises(OSError, match=r"b\.zarr failed: The process cannot access"):
        run(*SMALL, "output.path=b.zarr")
    assert not list(folder.rglob("*.partial"))


@pytest.mark.parametrize("path", ["/proc/none/a.zarr", "/sys/a.zarr", "new/" + "x" * 254])
@pytest.mark.skipif(sys.platform != "linux", reason="names Linux's own folders")
def test_a_dry_run_refuses_a_path_that_cannot_be_written(run, folder, path):
    with pytest.raises(InputError, match="cannot be written"):
        run("dry_run=true", f"output.path={path}")
    assert not list(folder.iterdir())


def test_joined_cubes_are_saved_with_whole_labels(run, folder):
    long = ("mortgage.type=interest_only", "mortgage.term_discounts=[[0,1%],[5,50bp],[10,0]]")
    run(
        *QUIET,
        "mortgage.type=linear",
        "mortgage.term_discounts=[[0,0]]",
        "scenarios={a:{}}",
        "output.path=a",
    )
    run(*QUIET, "rates=vasicek", *long, "scenarios={a_deep_recession:{}}", "output.path=b")
    cubes = [
        xarray.open_zarr(name).load().drop_vars("rates_zeta", errors="ignore") for name in "ab"
    ]
    for dim in ("scenario", "rates_model"):
        joined = xarray.concat(cubes, dim, coords="different", compat="equals", join="outer")
        joined = joined.drop_vars("status")  # an outer join gives it gaps
        joined.to_zarr(dim, zarr_format=2)
        saved = xarray.open_zarr(dim).load()
        xarray.testing.assert_equal(saved, joined)
        assert saved.rates_model.values.tolist() == ["hybrid", "vasicek"]
        assert saved.scenario.values.tolist() == ["a", "a_deep_recession"]


def test_every_word_fits_the_width_of_a_stored_word():
    for name in studies.STUDIES:
        for rates in models_of(studies.load(name)):
            words = (word for key in declared_keys(name, rates).values() for word in key.words)
            assert max(map(len, [rates, *words])) <= WORD_WIDTH


@pytest.mark.parametrize(
    "words",
    [
        (*QUIET, "simulation.seed=4000000001", 'scenarios={"Zinssätze":{},"b":{"rates.r0":0.02}}'),
        ("study=backtest", "history.start=2020", "mortgage.years=2", "fees.premium=30bp"),
        ("study=market", "rates.curve=[[30,3%]]"),  # which has empty dimensions
    ],
    ids=["premium", "backtest", "market"],
)
def test_a_cube_goes_whole_into_netcdf(run, monkeypatch, words):
    cube = run(*words, "output.path=a.zarr", "output.report=false")
    monkeypatch.setattr(sys, "argv", ["export", "a.zarr", "'a.nc'"])
    assert _export()
    saved = xarray.load_dataset("a.nc")
    if "simulation_seed" in saved.coords:
        saved["simulation_seed"] = saved.simulation_seed.astype(int)
    xarray.testing.assert_equal(saved, cube.drop_dims([d for d, n in cube.sizes.items() if not n]))
    for name, value in open_view("a.zarr").attrs.items():
        assert value == (
            saved.attrs[name] if isinstance(value, str) else json.loads(saved.attrs[name])
        )
    assert all(saved[name].attrs["units"] == cube[name].attrs["units"] for name in saved)
