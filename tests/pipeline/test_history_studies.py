import numpy as np
import pytest

from models.parameters import InputError


@pytest.fixture
def history(folder):
    months = np.datetime64("2000-01") + np.arange(36)
    lines = [f"{month}-15,{4 + np.sin(at / 4):.2f}%" for at, month in enumerate(months)]
    (folder / "rates.csv").write_text("\n".join(["date,rate", *lines]))
    return "history.path=rates.csv", "cluster=serial"


def test_calibration_keeps_every_observation(run, history):
    with pytest.warns(UserWarning, match="two standard errors"):
        cube = run("study=calibration", *history)
    assert cube.observed_rate.values[[0, -1]] == pytest.approx([0.04, 0.0462])
    assert float(cube.r0) == pytest.approx(0.0462)
    assert str(cube.date.values[0]).startswith("2000-01-15")


def test_vintages_are_labelled_by_the_first_of_the_month(run, history):
    cube = run("study=backtest", "mortgage.years=2", *history)
    assert str(cube.vintage.values[-1]).startswith("2002-12-01")
    assert cube.open.values[[0, -1]].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("study", "override"), [("calibration", "rates.sigma=3%"), ("backtest", "rates.r0=[3%,4%]")]
)
def test_a_parameter_that_the_history_decides_is_said_to_have_no_effect(run, study, override):
    outline = run(f"study={study}", override, "dry_run=true")
    assert outline.warnings == [f"{override.partition('=')[0]} has no effect in study={study}."]
    assert run(f"study={study}", "dry_run=true").warnings == []


@pytest.mark.parametrize("words", [("study=calibration", "history"), ("study=book", "book")])
def test_a_tilde_that_names_no_home_is_part_of_the_name(run, words):
    with pytest.raises(InputError, match="~no-such-user"):
        run(words[0], f"{words[1]}.path=~no-such-user/x.csv")
