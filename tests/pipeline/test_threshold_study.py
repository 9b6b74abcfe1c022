import numpy as np
import pytest

from models.parameters import InputError


def test_the_surface_has_the_shape_of_figure_2(run):
    cube = run("+sweep=threshold_surface", "study.month=[1,121,217]")
    assert (cube.threshold.diff("study_month") > 0).all()
    rise = cube.threshold.diff("rates_discount_r0").sum("rates_discount_r0")
    assert rise.sel(study_month=1) > 10 * abs(rise.sel(study_month=217))
    total = cube.best_month_distribution.sum("month") + cube.probability_never
    np.testing.assert_allclose(total, 1)


def test_fees_lower_the_thresholds(run):
    cube = run("+sweep=threshold_fees", "study.month=217", "simulation.paths=2000")
    for name in ("threshold", "optimal_threshold", "break_even_rate"):
        assert (cube[name].diff("fees_cost") < 0).all()
    assert cube.threshold.min() < cube.optimal_threshold.min() < cube.break_even_rate.min()


def test_fees_that_no_rate_pays_leave_no_threshold(run):
    cube = run("study=threshold", "study.month=239", "fees.cost=5%", "simulation.paths=1000")
    assert cube.status == 2
    assert "never worthwhile" in cube.attrs["no_solution"][0]
    assert np.isnan([cube.threshold, cube.optimal_threshold, cube.break_even_rate]).all()
    assert cube.probability_never == 1


@pytest.mark.parametrize(("offer", "verdict"), [("4%", "refinance now"), ("6%", "wait")])
def test_one_cell_has_a_plain_answer(run, offer, verdict):
    cube = run("study=threshold", f"rates.r0={offer}", "simulation.paths=1000")
    assert cube.attrs["answer"] == [
        f"Refinance if the rate on offer is under {float(cube.optimal_threshold):.2%}. "
        f"Today's offer is {offer}, so {verdict}."
    ]


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("rates.correlation=1.1", "from -1 to 1"),
        ("study.month=240", "at or past the term"),
        ("behaviour.confidence=1", "strictly between"),
        ("behaviour.confidence=0", "strictly between"),
        ("behaviour.confidence=90.3", "behaviour.confidence=90.3%"),
        ("rates.sigma=20%", "standard deviation"),
        ("rates=vasicek", "two_factor"),
    ],
)
def test_bad_input_is_refused(run, word, message):
    with pytest.raises(InputError, match=message):
        run("study=threshold", word)
