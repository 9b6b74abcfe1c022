"""`study=prepayment`, the shorthands, and `fit` in a borrower's keys."""

import json
from hashlib import sha256
from pathlib import Path

import pytest

from docs.examples import BORROWER, FOLDER
from models.borrower.behaviour import TRAITS
from models.parameters import InputError
from models.prepayment.doubts import WIDEST_ERRORS
from pipeline.config.arguments import parse
from pipeline.config.request import check

RECORD, HISTORY = (FOLDER / f"synthetic_{name}.csv" for name in ("record", "history"))
FILES = f"performance.path={RECORD}", f"history.path={HISTORY}"
FEW = "simulation.paths=2000"


def borrowers(*words):
    return [case.behaviour for case in check(parse(list(words))).job.cases()]


def test_the_synthetic_record_gives_back_the_borrower_that_made_it(run):
    cube = run("study=prepayment")
    for name in TRAITS:
        stderr = cube[f"{name}_stderr"].item()
        assert cube[name] == pytest.approx(getattr(BORROWER, name), abs=4 * stderr)
    assert cube.cpr_rmse < cube.single_psa_rmse / 3 and cube.cpr_rmse_after.isnull()


def test_the_command_prices_with_the_fitted_borrower_and_records_the_fit(main, run):
    import xarray

    done = main("+borrowers=fit", *FILES, "fees.penalty=[0,1%,2%]", FEW, "output.path=a.zarr")
    assert done.returncode == 0, done.stderr
    assert "seasonality counts as 0" in done.stdout + done.stderr
    cube, found = xarray.open_zarr("a.zarr").load(), run("study=prepayment")
    assert all((cube[f"fitted_{name}"] == found[name]).all() for name in TRAITS)
    for file in RECORD, HISTORY:
        assert sha256(file.read_bytes()).hexdigest() in json.dumps(cube.attrs)
    given = (f"behaviour.{name}={found[name].item()!r}" for name in TRAITS if name != "seasonality")
    same = run("behaviour.rule=flat", *given, "fees.penalty=[0,1%,2%]", FEW)
    assert cube.premium.values == pytest.approx(same.premium.values, rel=1e-6)
    assert "fitted_bias" not in same and Path("a.html").exists()


def test_one_key_takes_its_value_in_the_joint_fit():
    (joint,) = borrowers("+borrowers=fit", *FILES)
    (alone,) = borrowers("behaviour.psa=fit", "behaviour.attention=50%", *FILES)
    assert (alone.psa, alone.attention, alone.rule) == (joint.psa, 0.5, "ellipse")
    early, late = borrowers("+borrowers=fit", *FILES, "performance.until=[2019,2024]")
    assert early != late == joint


def test_a_peak_that_the_record_cannot_tell_does_not_matter_without_seasons(monkeypatch):
    monkeypatch.setitem(WIDEST_ERRORS, "seasonality", 0)
    with pytest.raises(InputError, match=r"(?s)cannot tell behaviour.seasonality.*loan-months"):
        borrowers("+borrowers=fit", *FILES)
    assert borrowers("+borrowers=fit", *FILES, "behaviour.seasonality=0")[0].psa > 0


def test_a_key_that_the_job_sets_or_sweeps_wins_over_a_shorthand(sweep_file):
    (plain,) = borrowers("+borrowers=us_agency")
    expected = [165.2, 0.0354, 0.00725, 0.00425, 0.261, 0.143, 6.42]
    assert [getattr(plain, name) for name in TRAITS] == expected and plain.rule == "flat"
    assert borrowers("behaviour.inert=0", "+borrowers=us_agency")[0].inert == 0
    (moving,) = borrowers("+borrowers=us_agency", "behaviour.turnover=5%")
    assert (moving.psa, moving.turnover) == (0, 0.05)
    assert borrowers("+borrowers=us_agency", "behaviour.turnover=0")[0].psa == 0
    mixed = sweep_file("scenarios: {at 5.5: {behaviour.turnover: 5.5%}, b: {}}", name="mixed")
    assert [who.psa for who in borrowers(*mixed, "+borrowers=us_agency")] == [0, 165.2]
    grid = borrowers("+borrowers=us_agency", "+sweep=premium_grid")
    assert len(grid) == 1200 and len({(who.bias, who.spread) for who in grid}) == 25
    assert {(who.rule, who.attention) for who in grid} == {("flat", 0.0354)}
    mine = sweep_file("behaviour.attention: [10%, 20%]")
    assert [who.attention for who in borrowers(*mine, "+borrowers=fit", *FILES)] == [0.1, 0.2]


def test_the_named_sweep_sets_the_papers_borrower_beside_the_observed_one():
    papers, _, observed = borrowers("+sweep=observed_borrowers", "rates.theta=4%")
    assert papers.unchecked(peak_month=6) == borrowers()[0]
    assert observed == borrowers("+borrowers=us_agency", "behaviour.seasonality=0")[0]
    papers, _, own = borrowers(
        "+sweep=observed_borrowers", "rates.theta=4%", "+borrowers=fit", *FILES
    )
    assert own.bias == borrowers("+borrowers=fit", *FILES)[0].bias and papers.bias == 0


def test_a_book_burns_out_along_its_history_on_worker_processes(main):
    import xarray

    words = "study=book", "+borrowers=us_agency", "book.as_of=2024-12-31", FEW
    burnt = main(*words, FILES[1], "cluster.workers=1", "output.path=burnt.zarr")
    fresh = main(*words, "cluster=serial", "output.path=fresh.zarr")
    assert ["no burnout" in own.stdout + own.stderr for own in (burnt, fresh)] == [False, True]
    less, more = (xarray.open_zarr(f"{name}.zarr").load() for name in ("burnt", "fresh"))
    assert less.refinance_probability.mean() < more.refinance_probability.mean()


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        (["+borrowers=fit"], "needs a record of prepayments"),
        (["study=book", "behaviour.inert=fit", FILES[0]], "needs a record of prepayments"),
        (["study=prepayment", FILES[0]], "go together"),
        (["study=prepayment", "behaviour.rule=ellipse"], "flat"),
        (["+borrowers=us_agnecy"], "us_agency"),
        (["study=threshold", "+borrowers=us_agency"], "has no flat rule"),
        ([FILES[0]], "would be ignored"),
        (["+borrowers=fit", *FILES, "history.end=2020"], "does not cover the record. Row 136"),
        (["+borrowers=fit", *FILES, "performance.until=2010-06"], "is refused. The record cannot"),
        (["behaviour.psa=1650", "behaviour.seasonality=0.5"], "must stay under 100%"),
    ],
)
def test_bad_input_names_its_cause(run, words, fault):
    with pytest.raises(InputError, match=fault):
        run(*words)
