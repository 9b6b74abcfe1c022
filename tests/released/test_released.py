"""What a release promises: its names keep working, and its cubes keep opening.

`python tests/released/test_released.py` adds today's names to names.json. A stored cube is never
made again: a new format gets a file of its own.
"""

import html
import json
import shutil
import subprocess
import sys
import tarfile
from dataclasses import fields
from pathlib import Path

import pandas
import pytest
import xarray

from models.parameters import keys_of
from pipeline import studies
from pipeline.config.compose import sweeps
from pipeline.config.job import declared_keys, models_of
from pipeline.config.settings import CLUSTERS, Mode, Output
from pipeline.export.__main__ import _export
from pipeline.planning.layout import FORMAT_VERSION, results_of
from pipeline.report.__main__ import _report

HERE = Path(__file__).parent
NAMES = HERE / "names.json"
OF_0_1_0 = ("premium", "valuation", "equilibrium", "flexible", "endogenous", "threshold")
OF_0_1_0 += ("calibration", "backtest", "book")


def current_names():
    names = {"sweeps": set(sweeps())}
    names["running"] = {str(key) for kind in (Output, Mode) for key in keys_of(kind)}
    for name, kind in CLUSTERS.items():
        names[f"cluster={name}"] = {field.name for field in fields(kind)}
    for name in studies.STUDIES:
        study = studies.load(name)
        names[f"study={name}"] = {
            *(f"rates={rates}" for rates in models_of(study)),
            *(key for rates in models_of(study) for key in declared_keys(name, rates)),
            *(result.name for result in results_of(study.outcome)),
            *(dimension.name for dimension in study.dimensions),
        }
    return names


def released_names():
    return {group: set(text.split()) for group, text in json.loads(NAMES.read_text()).items()}


def test_no_released_name_is_gone():
    current = current_names()
    for group, names in released_names().items():
        assert not names - current[group], group


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_released_cube_opens_whole_and_makes_its_report_and_its_table(folder, version):
    shutil.unpack_archive(HERE / f"format_{version}.zip", "old.zarr")
    cube = xarray.open_zarr("old.zarr").load()
    assert cube.complete and cube.format_version == version
    assert all(cube[name].notnull().any() for name in cube if not name.endswith("_error"))
    cell = cube.sel(scenario="plain", rates_theta=0.04)
    assert cell.premium == pytest.approx(29.20e-4, abs=4 * cell.premium_stderr.item())
    for words in (["pipeline.report", "old.zarr"], ["pipeline.export", "old.zarr", "old.csv"]):
        subprocess.run([sys.executable, "-m", *words], check=True)
    assert f"{1e4 * cell.premium.item():.2f}" in (folder / "old.html").read_text(encoding="utf-8")
    assert str(cell.premium.item()) in (folder / "old.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("study", OF_0_1_0)
def test_a_cube_of_each_released_study_opens_exports_and_gives_a_report(folder, monkeypatch, study):
    """Release 0.1.0 made them, at a small size; those that read a file, from synthetic ones."""
    with tarfile.open(HERE / "studies_0.1.0.tar.xz") as archive:
        own = [member for member in archive if member.name.startswith(f"{study}.zarr")]
        archive.extractall(members=own, filter="data")
    cube = xarray.open_zarr(f"{study}.zarr", chunks=None)
    assert cube.complete and cube.software_version == "0.1.0+d923b89618"
    for words in (["a.csv"], ["a.nc"], []):
        monkeypatch.setattr(sys, "argv", ["", f"{study}.zarr", *words])
        assert _export() if words else _report()
    name = cube.headline[0]
    exported = pandas.read_csv("a.csv", dtype=str)[name].dropna().map(float)
    assert {*exported} == {v for v in cube[name].values.flat if v == v} != set()
    xarray.testing.assert_equal(xarray.load_dataset("a.nc")[name], cube[name])
    page = (folder / f"{study}.html").read_text(encoding="utf-8")
    assert cube[name].long_name.partition(", ")[0] in html.unescape(page)
    assert ('id="defaults"' in page) == (study in ("calibration", "backtest", "book", "premium"))


if __name__ == "__main__":
    old, new = released_names(), current_names()
    merged = {k: " ".join(sorted({*old.get(k, ()), *new.get(k, ())})) for k in old | new}
    NAMES.write_text(json.dumps(merged, indent=1) + "\n")
