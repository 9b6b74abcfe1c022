from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from models.calibration.case import CalibrationCase
from models.calibration.fit import fit
from models.calibration.solver import solve
from models.parameters import InputError
from models.rates.history import History
from models.rates.one_factor import CIR, HullWhite, Hybrid, RandomWalk, Vasicek
from models.rates.paths import rate_paths

FRED = Path(__file__).parents[4] / "shared/data/rates/fred_MORTGAGE30US_observation_date.csv"
PATH = rate_paths(Vasicek(kappa=0.5), 1, 0, 1, 240)[:, 0]


def monthly(rates):
    days = (np.datetime64("1800-01") + np.arange(len(rates))).astype("datetime64[D]")
    seen = ~np.isnan(rates)
    return History(days[seen], np.array(rates, float)[seen])


def fred(first, last):
    if not FRED.exists():
        pytest.skip("FRED's MORTGAGE30US is not beside the repository")
    days, rates = np.loadtxt(FRED, str, delimiter=",", skiprows=1).T
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    kept = (months >= np.datetime64(first)) & (months <= np.datetime64(last))
    return History(days[kept].astype("datetime64[D]"), rates[kept].astype(float) / 100)


def test_thirty_years_of_mortgage_rates_give_the_independent_reference_values():
    found = fit(Vasicek(), fred("1990-01", "2019-12"))
    assert found.pairs == 359
    assert round(np.exp(-found.kappa.value / 12), 8) == 0.98946679
    assert (round(found.theta.value, 6), round(found.sigma.value, 5)) == (0.045064, 0.0073)
    assert "two standard errors" in found.warnings[0]


def test_rising_rates_give_sigma_but_no_theta():
    found = solve(CalibrationCase(fred("1976-01", "1981-09"), Vasicek()))
    assert "no mean reversion" in found.no_solution
    assert "a = 1.0251" in found.no_solution
    assert np.isnan([*found.theta, *found.kappa]).all()
    assert found.sigma.value > 0


@pytest.mark.parametrize(
    ("model", "names"),
    [
        (Hybrid(theta=0.03, kappa=0.6, sigma=0.06), "theta kappa sigma"),
        (Vasicek(r0=0.0, theta=-0.002, kappa=0.6), "theta kappa sigma"),
        (CIR(kappa=0.6, sigma=0.1), "theta kappa sigma"),
        (CIR(r0=0.01, theta=0.01, kappa=0.6, sigma=0.15), "theta kappa sigma"),  # reaches zero
        (HullWhite(kappa=0.6), "kappa sigma"),
        (RandomWalk(), "sigma"),
    ],
)
def test_long_histories_recover_the_parameters_within_their_standard_errors(model, names):
    count = 40 if isinstance(model, CIR) else 200
    fits = [fit(model, monthly(path)) for path in rate_paths(model, 1, 0, count, 2400).T]
    for name in names.split():
        values, errors = np.array([getattr(found, name) for found in fits]).T
        scores = (values - getattr(model, name)) / errors
        # Scores are standard normal, but for κ's bias of about 4/years.
        bias = 4 / 200 / errors.mean() if name == "kappa" else 0
        assert abs(scores.mean() - bias) < 3.5 / np.sqrt(count)
        assert abs(scores.std() - 1) < 3.5 / np.sqrt(2 * count)
        assert (abs(scores) < 1.96).mean() > 0.95 - 3.5 * np.sqrt(0.95 * 0.05 / count)


def test_vasicek_is_the_regression_on_the_pairs_that_no_gap_parts():
    rates = PATH.copy()
    rates[100] = np.nan
    line = stats.linregress(*(np.delete(side, [99, 100]) for side in (rates[:-1], rates[1:])))
    found = fit(Vasicek(), monthly(rates))
    assert found.pairs == 238
    assert found.theta.value == pytest.approx(line.intercept / (1 - line.slope))
    error = 12 * line.stderr / line.slope * np.sqrt(236 / 238)
    assert found.kappa == pytest.approx((-12 * np.log(line.slope), error))


@pytest.mark.parametrize("model", [Hybrid(sigma=0), Vasicek(sigma=0), CIR(sigma=0)])
def test_a_history_without_volatility_gives_its_parameters_back(model):
    found = fit(model, monthly(rate_paths(model, 1, 0, 1, 60)[:, 0]))
    values = found.theta.value, found.kappa.value, found.sigma.value
    assert values == pytest.approx((0.04, 0.12, 0), abs=1e-9)
    assert fit(model, monthly(np.linspace(0.02, 0.05, 30))).no_reversion


@pytest.mark.parametrize(
    ("model", "rates", "cause"),
    [
        (Vasicek(), PATH[:6], "too short"),
        (Vasicek(), [0.03, np.nan, 0.04, np.nan] * 9, "history.gaps=hold"),
        (RandomWalk(), [0.03] * 30, "constant"),
        (Hybrid(), [0.03] * 30 + [0.04], "constant"),
        (Vasicek(), [0.03, 0.04] * 15, "a above 0"),
        (CIR(), PATH - 0.04, "takes 0 or more"),
        (Hybrid(zeta=0), PATH - 0.04, "rates.zeta=0"),
    ],
)
def test_a_history_that_cannot_be_fitted_is_refused_with_the_cause(model, rates, cause):
    with pytest.raises(InputError, match=cause):
        CalibrationCase(monthly(rates), model)
