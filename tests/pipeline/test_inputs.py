import hashlib

import numpy as np
import pytest
import xarray
from distributed import Client

from cluster import connect
from models.parameters import InputError
from models.rates.one_factor import Vasicek
from models.rates.paths import rate_paths

FIT = ("rates=vasicek", "history.path=rates (1).csv", "simulation.paths=1000")


def write(path, rates):
    months = np.datetime64("1970-01") + np.arange(len(rates))
    rows = (f"{month}-01,{100 * rate:.6f}%" for month, rate in zip(months, rates, strict=True))
    path.write_text("\n".join(["date,rate", *rows]))
    return np.round(rates, 8)


@pytest.fixture
def rates(folder):
    path = rate_paths(Vasicek(kappa=1.0, sigma=0.01), seed=1, start=0, stop=1, periods=599)
    return write(folder / "rates (1).csv", path[:, 0])


def kappa_of(rates):
    return -12 * np.log(np.polyfit(rates[:-1], rates[1:], 1)[0])


def test_fit_is_the_regression_and_prices_as_its_numbers_would(run, rates, folder):
    cube = run(*FIT, "rates.r0=fit", "rates.kappa=fit", "history.start=[1970,2000]")
    assert cube.fitted_kappa.values == pytest.approx([kappa_of(rates), kappa_of(rates[360:])])
    assert cube.fitted_r0.values == pytest.approx(rates[-1])
    assert np.isnan(cube.rates_kappa) and cube.rates_theta == 0.04
    file = (folder / "rates (1).csv").read_bytes()
    assert cube.checksums == {"history": hashlib.sha256(file).hexdigest()}

    late = cube.sel(history_start="2000")
    numbers = f"rates.r0={late.fitted_r0.item()!r}", f"rates.kappa={late.fitted_kappa.item()!r}"
    assert run("rates=vasicek", "simulation.paths=1000", *numbers).premium == late.premium


def test_a_changed_file_is_another_job(run, rates, folder):
    first = run(*FIT, "rates.r0=fit", "output.path=a.zarr")
    write(folder / "rates (1).csv", rates[:-1])
    with pytest.raises(InputError, match="a file that it was made from has changed"):
        run(*FIT, "rates.r0=fit", "output.path=a.zarr")
    assert run(*FIT, "rates.r0=fit").fitted_r0 != first.fitted_r0


def test_without_mean_reversion_only_sigma_and_r0_can_be_fitted(run, folder):
    wobble = 1e-4 * (-1) ** np.arange(120)
    write(folder / "rates (1).csv", 0.02 * 1.01 ** np.arange(120) + wobble)
    with pytest.raises(InputError, match=r"rates\.theta=fit is refused"):
        run(*FIT, "rates.theta=fit")
    assert run(*FIT, "rates.sigma=fit").fitted_sigma > 0


def test_fit_works_in_another_study_and_in_a_scenario(run, rates, sweep_file):
    words = sweep_file("scenarios: {fitted: {rates.kappa: fit}, given: {}}")
    cube = run(*words, "study=threshold", *FIT[1:], "mortgage.years=2")
    assert cube.fitted_kappa.values == pytest.approx([kappa_of(rates), 0.1])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["rates.r0=fit"], "needs a history"),
        (["history.path=a.csv"], "would be ignored"),
        (["rates.r0=fit", "history.path=nowhere.csv"], "nowhere.csv"),
        (["rates.zeta=fit", "rates.r0=fit", "history.path=a.csv"], "rates.zeta=fit is not valid"),
    ],
)
def test_fit_and_a_history_need_each_other(run, words, message):
    with pytest.raises(InputError, match=message):
        run(*words)


def test_a_curve_from_a_file_is_the_curve_typed(run, folder):
    (folder / "curve.csv").write_text("Laufzeit;Zins\n1Y;2,5%\n10Y;3%\n")
    words = "study=valuation", "rates=hull_white", "mortgage.years=5"
    typed = run(*words, "rates.curve=[[1,2.5%],[10,3%]]", "output.path=typed.zarr")
    xarray.testing.assert_equal(run(*words, "rates.curve=curve.csv"), typed)


def test_a_books_columns_may_be_a_mapping_and_workers_never_see_the_file(run, folder, sweep_file):
    words = "study=book", "book.path=book.csv", "simulation.paths=1000"
    with connect.local(1) as pool, Client(pool.client.scheduler.address) as client:
        (folder / "private").mkdir()
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(folder / "private")  # the worker stays behind
            text = "id,Q1,rate,type,months_left\na,1000,4%,linear,60\n"
            (folder / "private/book.csv").write_text(text)
            cube = run(*words, "book.columns.balance=Q1", client=client)
    (folder / "book.csv").write_text(text)
    assert cube.book_expected_loss > 0
    xarray.testing.assert_equal(run(*words, *sweep_file("book: {columns: {balance: Q1}}")), cube)
