import numpy as np
import pytest

from models.parameters import InputError
from pipeline.studies import STUDIES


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


def test_the_closed_form_gives_the_falls_of_its_paper(run):
    with pytest.warns(UserWarning, match="A negative threshold"):
        cube = run("+sweep=threshold_adl", "simulation.paths=300")
    assert cube.mortgage_balance.values.tolist() == [1_000_000, 500_000, 250_000, 100_000]
    assert (1e4 * cube.adl_fall).values.round().tolist() == [107, 118, 139, 193]
    np.testing.assert_allclose(cube.adl_threshold + cube.adl_fall, 0.05)
    assert (cube.optimal_threshold.diff("scenario") < 0).all()


def test_the_keys_of_the_closed_form_move_it_alone(run):
    keys = "adl.discount_rate=[3%,5%]", "adl.tax_rate=[0,28%]", "adl.repayment_rate=[10%,20%]"
    cube = run("study=threshold", "study.month=228", "fees.cost=1%", *keys, "simulation.paths=300")
    for dim in cube.adl_fall.dims:
        assert (cube.adl_fall.diff(dim) > 0).all()
    assert np.ptp(cube.optimal_threshold.values) == 0


def test_a_balance_brings_the_saving_and_the_payback(run):
    """Payments on 200,000 over 30 years, from any annuity table: 1,199.10 at 6%, 954.83 at 4%."""
    loan = "mortgage.rate=6%", "mortgage.years=30", "study.month=0", "mortgage.balance=200000"
    fees = "fees.amount=3000", "fees.cost=0.25%", "fees.penalty=0.25%"
    cube = run("study=threshold", *loan, *fees, "simulation.paths=300")
    assert float(cube.monthly_saving) == pytest.approx(1199.10 - 954.83, abs=0.01)
    assert float(cube.payback_months) == pytest.approx(4000 / (1199.10 - 954.83), abs=1e-3)
    assert cube.answer[0].endswith(
        "so refinance now. The offer saves 244.27 a month, which pays back fees of 4,000 in 16.4 "
        "months."
    )
    assert {"adl_threshold", "monthly_saving", "payback_months"} <= {*cube.headline}


@pytest.mark.parametrize(
    ("offer", "words"),
    [("6%", "saves nothing: it adds"), ("5%", "stays the same"), ("4.9%", "too little to pay")],
)
def test_an_offer_that_never_pays_back_says_so(run, offer, words):
    money = "mortgage.balance=100000", "fees.amount=500", f"rates.r0={offer}"
    with pytest.warns(UserWarning, match="payback_months has no value"):
        cube = run("study=threshold", "study.month=204", *money, "simulation.paths=300")
    assert cube.status == 1 and np.isnan(cube.payback_months)
    assert words in cube.answer[0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fees.amount=3000", "needs mortgage.balance"),
        ("fees.amount=3000 mortgage.balance=250", "more than mortgage.balance=250"),
        ("fees.amount=1% mortgage.balance=250000", "looks like a share"),
        ("mortgage.balance=0", "at least 1"),
        ("adl.tax_rate=100%", "from 0 to 99%"),
        ("adl.repayment_rate=10", "Did you mean adl.repayment_rate=10%"),
        ("adl.discount_rate=0 adl.repayment_rate=0", "one must be above 0"),
    ],
)
def test_bad_input_on_the_borrowers_side_is_refused(run, words, message):
    with pytest.raises(InputError, match=message):
        run("study=threshold", *words.split())


@pytest.mark.parametrize("study", sorted(STUDIES.keys() - {"threshold"}))
def test_no_other_study_takes_the_borrowers_keys(run, study):
    for word in "mortgage.balance=250000", "fees.amount=3000", "adl.tax_rate=0":
        with pytest.raises(InputError, match=f"{word}: no such key"):
            run(f"study={study}", word)
