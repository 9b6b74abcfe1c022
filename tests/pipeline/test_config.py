import json

import hydra
import numpy as np
import pytest
import xarray

from pipeline.config.arguments import parse
from pipeline.config.choices import sweeps
from pipeline.config.request import check
from pipeline.studies import STUDIES

SMALL = ("simulation.paths=1000", "mortgage.years=5")


def path_of(*words):
    return check(parse(words)).path


def test_only_shipped_jobs_have_plain_names(folder, sweep_file):
    assert path_of() == path_of("study=premium") == "outputs/premium.zarr"
    plain = "outputs/premium_grid.zarr"
    assert path_of("+sweep=premium_grid", "cluster=serial", "output.overwrite=true") == plain
    assert path_of("+sweep=premium_grid", "rates.r0=300bp") == plain
    changed = {
        path_of("+sweep=premium_grid", "rates.r0=2%"),
        path_of("+sweep=premium_grid", "simulation.seed=1"),
        path_of(*sweep_file("rates: {theta: 1%}", name="premium_grid")),
    }
    assert len(changed) == 3 and plain not in changed


def test_a_job_is_its_values_however_they_are_typed():
    assert path_of("rates.theta=[1%,2%]", "fees.cost=1%") == path_of(
        "+fees.cost=0.01", "rates.theta=100bp..2%/1%"
    )


def test_scenarios_set_keys_together_and_keep_the_rest(run, sweep_file):
    cube = run(
        *sweep_file(
            "defaults: [override /rates: vasicek]\n"
            "rates: {theta: 1%}\n"
            "scenarios:\n"
            "  dear: {rates.theta: 5.9%, fees: {premium: 30bp}}\n"
            "  base:\n"
        ),
        *SMALL,
    )
    assert cube.scenario.values.tolist() == ["dear", "base"]
    assert cube.rates_theta.values.tolist() == [0.059, 0.01]
    np.testing.assert_array_equal(cube.fees_premium, [0.003, np.nan])
    assert cube.rates_model == "vasicek" and cube.rates_sigma == 0.00387
    assert cube.premium.sel(scenario="dear") == 0.003


def test_a_dotted_key_in_a_file_yields_to_overrides_and_to_a_file_built_on_it(sweep_file):
    parent = sweep_file("rates.theta: [1%, 2%]\nrates.r0: 1%\noutput.path: a.zarr", name="parent")
    request = check(parse([*parent, "rates.theta=5%", "output.path=b.zarr"]))
    assert (request.job.fixed["rates.theta"], request.path) == (0.05, "b.zarr")
    child = check(parse(sweep_file("defaults: [parent]\nrates: {theta: 3%}"))).job.fixed
    assert (child["rates.theta"], child["rates.r0"]) == (0.03, 0.01)


@pytest.mark.parametrize(
    "header", ["", "# Mine\n# @package _global_\n", "\ufeff# @package _global_\n"]
)
def test_a_sweep_file_needs_no_first_line(sweep_file, header):
    words = sweep_file("defaults: [override /rates: cir]\nrates: {theta: 2%}", "bob's", header)
    assert check(parse(words)).job == check(parse(["rates=cir", "rates.theta=2%"])).job


def test_an_override_changes_one_key_of_a_scenario(sweep_file):
    words = sweep_file("scenarios: {2008: {rates.theta: 1%, rates.r0: 5%}}")
    (axis,) = check(parse([*words, "scenarios.2008.rates.theta=2%"])).job.axes
    assert axis.columns == {"rates.r0": (0.05,), "rates.theta": (0.02,)}


def test_the_config_attribute_repeats_the_job(run):
    first = run("+sweep=premium_scenarios", *SMALL)
    words = [f"{key}={json.dumps(value)}" for key, value in json.loads(first.config).items()]
    xarray.testing.assert_identical(run(*words, "output.path=again.zarr"), first)


def test_the_printed_config_is_a_sweep_file_of_the_same_job(main, sweep_file):
    words = ["+sweep=premium_scenarios", "rates=cir", "fees.cost=0..1%/50bp"]
    printed = main(*words, "--cfg", "job").stdout
    assert check(parse(sweep_file(printed, header=""))).job == check(parse(words)).job


def test_keys_may_refer_to_each_other(run):
    assert run("rates.theta=${rates.r0}", "rates.r0=2%", "dry_run=true").rates_theta == 0.02


@pytest.mark.parametrize("name", ["~/x.zarr", "cube (1).zarr", "Zinssätze, neu.zarr", "a=b/2024"])
def test_paths_work_as_people_type_them(run, folder, monkeypatch, name):
    monkeypatch.setenv("HOME", str(folder))
    run(*SMALL, f"output.path={name}")
    assert xarray.open_zarr(folder / name.removeprefix("~/")).complete


@pytest.mark.parametrize(
    "pick", [*(f"+sweep={s}" for s in sweeps()), *(f"study={s}" for s in STUDIES)]
)
def test_every_shipped_job_plans_and_a_dry_run_writes_nothing(run, folder, pick):
    outline = run(pick, "dry_run=true")
    assert outline.cells >= outline.tiles >= 1
    assert not list(folder.iterdir())


def test_a_callers_own_hydra_is_left_as_it_was(run):
    with hydra.initialize(config_path=None, version_base="1.3"):
        run("dry_run=true")
        assert hydra.compose(overrides=["+mine=1"]) == {"mine": 1}


def test_a_job_leaves_nothing_in_the_next_one_that_hydra_composes(run):
    words = "+sweep=premium_scenarios", "dry_run=true"
    first = run(*words).config
    assert run(*words, "fees.cost=1%", "mortgage.type=linear").config != first
    assert run(*words).config == first
