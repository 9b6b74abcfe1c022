"""A short job does without several libraries, and must come out just as it does with them."""

import json
import subprocess
import sys
from dataclasses import replace
from operator import attrgetter

import numpy as np
import pytest
import zarr
from pydantic import TypeAdapter

from pipeline import studies
from pipeline.config import compose as composing
from pipeline.config.arguments import _simple_list, parse, parsed
from pipeline.config.choices import sweeps
from pipeline.config.job import declared_keys, models_of
from pipeline.config.request import check
from pipeline.config.values import _validated
from pipeline.cube.paths import location_of
from pipeline.cube.reading import any_cube, own_cube
from pipeline.planning.plan import Plan

SMALL = ("simulation.paths=400..402/1", "mortgage.years=[2,3]", "mortgage.type=[linear,annuity]")


# SciPy is hidden at first, since the environment in which a wheel is built has none.
MAIN_JOB = """
import sys
sys.modules["scipy"] = None
from pipeline import cli, precompile
precompile.price()
assert "pipeline.study" not in sys.modules
del sys.modules["scipy"]
from models.numerics import jit
def load(files, key):
    raise LookupError(f"The install does not compile {files.name}")
jit._Files.load = load
assert cli.main(["+sweep=premium_grid", "cluster=serial"]) == cli.main(["cluster=serial"]) == 0
print(*sys.modules)
"""


def test_the_main_job_needs_no_kernel_but_the_installed_ones_and_no_slow_library(folder):
    result = subprocess.run([sys.executable, "-c", MAIN_JOB], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    slow = {
        "dask",
        "fsspec",
        "hydra",
        "omegaconf",
        "pandas",
        "plotly",
        "pydantic",
        "xarray",
        "zarr",
    }
    assert not slow & {*result.stdout.splitlines()[-1].split()}


@pytest.mark.parametrize(
    "words",
    [
        *(
            f"+sweep={name}"
            for name, file in sweeps().items()
            if "defaults" not in file.read_text() and "scenarios" not in file.read_text()
        ),
        "+sweep=premium_grid rates=cir rates.theta=[1%,0.02] fees.penalty=0 cluster.workers=3",
        "study=valuation rates=hull_white rates.curve=[[1,2%],[5,3%]] cluster=serial dry_run=true",
        "study=book output.path=a.zarr output.report=false",
    ],
)
def test_a_job_with_nothing_to_compose_is_the_one_that_hydra_gives(words, monkeypatch):
    arguments = parse(words.split())
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "pipeline.config.hydra_merge", None)
        short = check(arguments)
    monkeypatch.setattr(composing, "_replaced", lambda *_: None)
    long = check(arguments)
    assert replace(short, job=None) == replace(long, job=None)
    for aspect in ("config", "given", "shipped"):
        assert getattr(short.job, aspect) == getattr(long.job, aspect)


ITEMS = [
    "0",
    "-0",
    "024",
    "1.",
    ".5",
    " -1.50",
    "1e3",
    "0.5%",
    "-25bp ",
    "1_0",
    "a_b",
    "a b",
    "e",
    "",
    "true",
    "null",
    "inf",
    "nan",
]


def test_a_simple_list_is_read_as_hydra_reads_it():
    texts = [f"[{item},{item}]" for item in ITEMS]
    read = {text: repr(simple) for text in texts if (simple := _simple_list(text))}
    assert len(read) == 7 and read == {text: repr(parsed(text).value()) for text in read}


def test_a_value_of_a_declared_type_is_what_pydantic_makes_of_it():
    def outcome(function, *arguments):
        try:
            return repr(function(*arguments))
        except ValueError:
            return "refused"

    keys = {
        (key.annotation, key.default): key
        for name in studies.STUDIES
        for rates in models_of(studies.load(name))
        for key in declared_keys(name, rates, ("history", "performance", "swaptions")).values()
    }
    adapters = {}
    for key in keys.values():
        if key.annotation not in adapters:
            config = {"strict": True, "allow_inf_nan": False}
            adapters[key.annotation] = TypeAdapter(key.annotation, config=config).validate_python
        others = (0, 3, 2.5, True, "text", (), (1, 2), np.nan, np.inf, 10**400)
        for value in (key.default, *key.words, *others):
            assert outcome(_validated, key, value) == outcome(adapters[key.annotation], value), key


def test_zarr_describes_and_reads_a_cube_as_the_pipeline_does(run, folder):
    run(*SMALL, "output.path=a.zarr", "output.report=false")
    location = location_of("a.zarr")
    (attrs, ours), (expected, theirs) = own_cube(location), any_cube(location)
    assert attrs == expected and ours.keys() == theirs.keys()
    for name, array in ours.items():
        np.testing.assert_array_equal(array.whole(), theirs[name].whole())
        assert (array.attrs, array.shape, array.dtype) == attrgetter("attrs", "shape", "dtype")(
            theirs[name]
        )
    index = [np.array(positions) for positions in ([1, 0], [1], [2, 0, 2], [30, 3])]
    index = [
        positions % size for positions, size in zip(index, ours["threshold"].shape, strict=True)
    ]
    np.testing.assert_array_equal(ours["threshold"].take(index), theirs["threshold"].take(index))

    for name in ("status", "threshold", "month", "rates_model", "rates_r0"):
        stored, files = json.loads((folder / "a.zarr" / name / ".zarray").read_text()), {}
        zarr.create_array(
            files,
            **{aspect: stored[aspect] for aspect in ("shape", "chunks")},
            dtype=ours[name].dtype,
            fill_value=np.nan if ours[name].dtype.kind == "f" else None,
            compressors=stored["compressor"],
            zarr_format=2,
        )
        assert stored == json.loads(files[".zarray"].to_bytes())


def test_the_tiles_that_are_too_few_for_all_workers_are_split(run, monkeypatch):
    asked = []
    monkeypatch.setattr("cluster.connect.usable_cores", lambda: 2)
    monkeypatch.setattr(Plan, "parts", lambda _, tiles, workers: asked.append(tiles) or 1)
    run(*SMALL, "output.report=false")
    assert asked == [3, 3, 1]
