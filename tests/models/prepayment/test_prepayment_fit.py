from dataclasses import replace

import numpy as np
import pytest

from benchmarks.borrowers import (
    FREDDIE,
    TRUTH,
    drawn_record,
    expected_record,
    log_likelihood,
    numpy_chances,
    real_record,
    scipy_fit,
    waves,
)
from models.borrower.behaviour import TRAITS
from models.parameters import InputError
from models.prepayment.case import PrepaymentCase, Traits
from models.prepayment.doubts import REFINANCING
from models.prepayment.fit import fit
from models.prepayment.likelihood import cohorts_of, likelihood
from models.prepayment.search import STRIDE
from models.prepayment.solver import solve
from models.rates.history import History

HISTORY = waves(120)
EXPECTED = expected_record(TRUTH, HISTORY, 6)
RECORD = drawn_record(EXPECTED, 5000, 0)
EXACT = 5e-5  # every gap is a whole number of these, so a grid of hurdles so fine is exact
needs_freddie = pytest.mark.skipif(not FREDDIE.exists(), reason="the real record is absent")


def values(who):
    return np.array([getattr(who, name) for name in TRAITS], float)


def drawn_traits(seed):
    low, high = [20, 0.01, -0.005, 0.001, 0, 0, 1], [400, 0.6, 0.015, 0.01, 0.6, 0.9, 12]
    return np.random.default_rng(seed).uniform(low, high)


@pytest.mark.parametrize("seed", range(5))
def test_the_chances_are_the_peers_and_the_backtests_and_have_exact_slopes(seed):
    point, cohorts = drawn_traits(seed), cohorts_of(RECORD, HISTORY)
    found, peer = likelihood(cohorts, point), numpy_chances(RECORD, HISTORY, EXACT)(point)
    np.testing.assert_allclose(found.chances, peer, rtol=1e-6)
    assert found.log == pytest.approx(log_likelihood(RECORD, peer))
    mean = expected_record(replace(TRUTH, **dict(zip(TRAITS, point, strict=True))), HISTORY, 6)
    np.testing.assert_allclose(found.chances, mean.prepaid / mean.loans, rtol=1e-6)
    slopes = [
        (likelihood(cohorts, point + step).log - likelihood(cohorts, point - step).log) / 2e-5
        for step in np.diag(1e-5 * STRIDE)
    ]
    np.testing.assert_allclose(found.scores.sum(axis=0) * STRIDE, slopes, rtol=1e-5, atol=1e-3)


def test_a_cohort_first_seen_late_gets_its_burnout_from_the_history():
    late, point = RECORD.month >= np.datetime64("2006-01"), values(TRUTH)
    whole = likelihood(cohorts_of(RECORD, HISTORY), point).chances
    part = likelihood(cohorts_of(RECORD.where(late), HISTORY), point).chances
    np.testing.assert_allclose(part, whole[late], rtol=1e-12)


def test_scipy_finds_the_same_maximum():
    record = RECORD.where(RECORD.first.astype(int) % 18 == 1)
    ours, peer = fit(record, HISTORY, {}), scipy_fit(record, HISTORY, EXACT)
    for (value, stderr), other in zip(ours.traits.values(), peer, strict=True):
        assert value == pytest.approx(other, abs=0.05 * stderr)


def test_loans_followed_one_by_one_give_back_their_traits():
    """Each borrower has a hurdle of their own, so burnout comes about, and is not computed."""
    random, (_, offers), size = np.random.default_rng(0), HISTORY.monthly(), 4000
    loans, prepaid = np.zeros((2, len(EXPECTED.row)))
    for row, (month, rate, age) in enumerate(
        zip(EXPECTED.month.astype(int) - 360, EXPECTED.rate, EXPECTED.age, strict=True)
    ):
        if age == 1:
            hurdles = np.maximum(random.normal(0.007, 0.004, size), 1e-9)
            hurdles[random.random(size) < 0.25] = np.inf
        cpr = 1.6 * 0.002 * min(age, 30) * (1 + 0.15 * np.cos((month % 12 + 1 - 7) * np.pi / 6))
        moves, looks = random.random((2, len(hurdles))) < [[1 - (1 - cpr) ** (1 / 12)], [0.04]]
        leaves = moves | (looks & (rate - offers[month - 1] > hurdles))
        loans[row], prepaid[row], hurdles = len(hurdles), leaves.sum(), hurdles[~leaves]
    found = fit(replace(EXPECTED, loans=loans, prepaid=prepaid), HISTORY, {})
    for (value, stderr), truth in zip(found.traits.values(), values(TRUTH), strict=True):
        assert value == pytest.approx(truth, abs=4 * stderr)
        assert stderr < 0.15 * truth


@pytest.mark.parametrize("shock", [0, 0.1])
def test_the_intervals_cover_the_truth_95_times_in_100(shock):
    """With shocks that all loans of a month share, plain errors would cover far less."""
    history = waves(212)
    expected = expected_record(TRUTH, history, 12)
    fits = [fit(drawn_record(expected, 50_000, seed, shock), history, {}) for seed in range(200)]
    value, stderr = np.array([list(own.traits.values()) for own in fits]).transpose(2, 0, 1)
    covered = np.abs(value - values(TRUTH)) < 1.96 * stderr
    # A share of 200 has a deviation of 1.5 points.
    assert covered.mean(axis=0) == pytest.approx([0.95] * 7, abs=0.06)
    assert covered.mean() == pytest.approx(0.95, abs=0.03)
    assert np.all(np.abs(value.mean(axis=0) - values(TRUTH)) < 0.3 * value.std(axis=0))


@pytest.mark.parametrize("name", TRAITS)
def test_a_given_trait_is_held_and_the_others_are_fitted_under_it(name):
    joint, held = fit(RECORD, HISTORY, {}), 1.2 * getattr(TRUTH, name)
    found = fit(RECORD, HISTORY, {name: held})
    assert found.traits[name] == (held, 0)
    top, others = likelihood(cohorts_of(RECORD, HISTORY), found.point), np.array([*TRAITS]) != name
    assert np.all((np.abs(top.scores.sum(axis=0)) < 0.01 * np.diag(top.information) ** 0.5)[others])
    again = fit(RECORD, HISTORY, {name: joint.traits[name].value})
    np.testing.assert_allclose(again.point, joint.point, rtol=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_the_fit_is_at_least_as_likely_as_the_truth(seed):
    truth = dict(zip(TRAITS, drawn_traits(seed), strict=True))
    truth |= [{}, {"inert": 0.9, "seasonality": 0}][seed % 2]
    record = drawn_record(expected_record(replace(TRUTH, **truth), HISTORY, 6), 50_000, seed)
    record = record.where(record.month >= np.datetime64("2006-06"))  # so that it is burnt out
    cohorts, found = cohorts_of(record, HISTORY), fit(record, HISTORY, {})
    assert (
        likelihood(cohorts, found.point).log > likelihood(cohorts, np.array([*truth.values()])).log
    )


@pytest.mark.parametrize("peak", [1, 3.3, 12, 12.4])
def test_a_peak_is_found_in_any_month(peak):
    mean = expected_record(replace(TRUTH, peak_month=peak), HISTORY, 12)
    record = replace(mean, loans=1e7 * mean.loans, prepaid=1e7 * mean.prepaid)
    assert fit(record, HISTORY, {}).traits["peak_month"].value == pytest.approx(peak, abs=0.01)


@pytest.mark.parametrize("coupons", [1, 13])
@pytest.mark.parametrize("seed", range(3))
def test_a_record_in_which_rates_only_rose_says_what_it_cannot_tell(coupons, seed):
    history = History(HISTORY.dates[:60], np.linspace(0.03, 0.07, 60).round(4))
    record = drawn_record(expected_record(TRUTH, history, 6, coupons), 5000, seed)
    found = solve(PrepaymentCase(replace(record, until=np.datetime64("2003-12")), history))
    assert found.no_solution.startswith(
        "The record cannot tell behaviour.attention, behaviour.bias, behaviour.spread or "
        "behaviour.inert: rates never fell far enough."
    )
    assert np.isnan([getattr(found, name) for name in REFINANCING]).all()
    assert np.isnan(found.cpr_rmse_after) and not found.answer
    assert found.psa.value == pytest.approx(TRUTH.psa, abs=4 * found.psa.stderr)


@pytest.mark.parametrize("seed", range(5))
def test_a_record_without_refinancing_gives_no_hurdle(seed):
    record = drawn_record(expected_record(replace(TRUTH, attention=0), HISTORY, 6), 5000, seed)
    found = fit(record, HISTORY, {})
    assert np.isnan([found.traits[name] for name in REFINANCING]).all()


def test_too_short_or_too_quiet_a_record_tells_nothing():
    short = replace(RECORD, until=np.datetime64("2000-09"))
    quiet = replace(RECORD, prepaid=0 * RECORD.prepaid)
    for record, reason in (short, "this one has 8"), (quiet, "no loan in it is prepaid"):
        found = solve(PrepaymentCase(record, HISTORY))
        assert reason in found.no_solution
        assert np.isnan([getattr(found, name) for name in TRAITS]).all()


def test_later_months_change_the_test_and_not_the_fit():
    import pandas

    record = replace(RECORD, until=np.datetime64("2006-12"))
    faster = replace(record, prepaid=np.where(record.fitted, 1, 2) * record.prepaid)
    found, other = (solve(PrepaymentCase(own, HISTORY)) for own in (record, faster))
    assert (found.bias, found.cpr_rmse) == (other.bias, other.cpr_rmse)
    assert found.cpr_rmse_after < found.single_psa_rmse_after / 3 < other.cpr_rmse_after
    assert found.after_fit.tolist() == [0] * 83 + [1] * 36

    chances = numpy_chances(record, HISTORY, EXACT)([getattr(found, n).value for n in TRAITS])
    table = pandas.DataFrame({"n": record.loans, "seen": record.prepaid})
    table["fitted"] = chances * record.loans

    def speeds(*labels):
        sums = table.groupby(list(labels)).sum()
        return sums.n, *(1 - (1 - sums[own] / sums.n) ** 12 for own in ("seen", "fitted"))

    years = [month.astype("M8[Y]").astype(int) for month in (record.month, record.first - 1)]
    weight, seen, fitted = speeds(record.fitted, *years, (1e5 * record.rate).round() // 500)
    for within, error in (True, found.cpr_rmse), (False, found.cpr_rmse_after):
        square = np.average((seen - fitted)[within] ** 2, weights=weight[within])
        assert error == pytest.approx(square**0.5, rel=1e-5)
    by_month = found.observed_cpr, found.fitted_cpr
    np.testing.assert_allclose(by_month, speeds(record.month)[1:], rtol=1e-6)
    steps = ((1e5 * record.gaps(HISTORY)).round() + 125) // 250
    by_gap = found.observed_cpr_by_gap, found.fitted_cpr_by_gap
    np.testing.assert_allclose(by_gap, speeds(steps)[1:], rtol=1e-6)


def test_a_pool_of_turnover_alone_has_its_single_speed():
    mean = expected_record(replace(TRUTH, attention=0, seasonality=0), HISTORY, 12)
    record = replace(mean, loans=1e6 * mean.loans, prepaid=1e6 * mean.prepaid)
    found = solve(PrepaymentCase(record, HISTORY))
    assert (found.single_psa, found.single_psa_rmse) == pytest.approx((160, 0), abs=1e-3)


def test_a_history_that_does_not_cover_the_record_names_the_row():
    short, gap = np.arange(120) < 100, np.arange(120) != 50
    for keep, words in (short, "Row 102 .* rate of 2008-05"), (gap, "Row 52 .*gaps=hold"):
        with pytest.raises(InputError, match=words):
            PrepaymentCase(RECORD, History(HISTORY.dates[keep], HISTORY.rates[keep]))
    late = RECORD.where(RECORD.age > 24)
    with pytest.raises(InputError, match=r"Row 26 .* age of 25, needs the rate of 2000-01"):
        PrepaymentCase(late, History(HISTORY.dates[12:], HISTORY.rates[12:]), Traits())


# The reference values: the traits, and then the errors in points of CPR.
ERRORS = np.array([3.9, 0.0026, 2.5e-4, 1.2e-4, 0.017, 0.043, 0.70])
REFERENCE = {
    None: ([165.2, 0.0354, 72.5e-4, 42.5e-4, 0.261, 0.143, 6.42], [5.12, np.nan, 8.85, np.nan]),
    "2019-12": ([158.3, 0.0269, 72.9e-4, 49e-4, 0.306, 0.148, 7.19], [3.05, 10.21, 6.05, 14.27]),
}


@needs_freddie
@pytest.mark.parametrize("until", REFERENCE)
def test_freddie_macs_record_gives_the_reference_values(until):
    (record, history), (traits, misses) = real_record(), REFERENCE[until]
    found = solve(PrepaymentCase(replace(record, until=until and np.datetime64(until)), history))
    value, stderr = np.transpose([getattr(found, name) for name in TRAITS])
    assert np.all(np.abs(value - traits) < ERRORS / 5)
    errors = [getattr(found, f"{a}_rmse{b}") for a in ("cpr", "single_psa") for b in ("", "_after")]
    assert 100 * np.array(errors) == pytest.approx(misses, abs=0.05, nan_ok=True)
    if until is None:  # the reference has two digits
        assert stderr == pytest.approx(ERRORS, rel=0.045)


@needs_freddie
def test_parts_of_freddie_macs_record_that_are_hard_to_climb():
    record, history = real_record()
    year = record.month.astype("M8[Y]").astype(int) + 1970
    two_summits = fit(record.where((year >= 2011) & (year <= 2012)), history, {})
    assert two_summits.point[1] == pytest.approx(0.116, abs=0.002)  # the lower one has 1.9%
    assert "cannot tell behaviour.inert" in two_summits.untold
    faint_seasons = fit(record.where((year >= 2011) & (year <= 2013)), history, {})
    assert faint_seasons.traits["seasonality"].value == pytest.approx(0.055, abs=0.002)
    assert "spread runs to 0" in fit(record.where(year == 2012), history, {}).untold


@needs_freddie
def test_freddie_macs_loans_of_2022_on_saw_rates_rise_and_cannot_tell_refinancing():
    record, history = real_record()
    rising = (record.first >= np.datetime64("2021-09")) & (record.month < np.datetime64("2022-12"))
    found = fit(record.where(rising), history, {})
    assert np.isnan([found.traits[name] for name in REFINANCING]).all()
