"""Histories that begin before 1900."""

from datetime import date

import numpy as np
import openpyxl
import pytest
import xarray

import pipeline
from models.parameters import InputError
from pipeline.tables.history import HistoryFile

SPELLINGS = {
    "iso": date.isoformat,
    "shiller": lambda day: f"{day.year + day.month / 100:g}",
    "shiller with a comma": lambda day: f"{day.year + day.month / 100:g}".replace(".", ","),
    "two digits": lambda day: f"{day:%b-%y}",
    "serial": lambda day: (day - date(1899, 12, 30)).days,
    "unix": lambda day: 86_400 * (day - date(1970, 1, 1)).days,
    "unix in ms": lambda day: 86_400_000 * (day - date(1970, 1, 1)).days,
}


def months(first, last):
    return [date(year, month, 1) for year in range(first, last + 1) for month in range(1, 13)]


@pytest.fixture
def file(tmp_path):
    def file(dates, title="Date"):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        rows = (f"{day};{4 + i % 7 / 4}" for i, day in enumerate(dates))
        path.write_text("\n".join([f"{title};Rate", *rows]))
        return str(path)

    return file


def days_of(path, **keys):
    return HistoryFile(path=path, **keys).read().data.dates.tolist()


@pytest.mark.parametrize("name", SPELLINGS)
@pytest.mark.parametrize(("first", "step"), [(1871, 1), (1694, -1)])
def test_a_long_history_keeps_its_centuries(file, name, first, step):
    days = months(first, 2023)
    assert days_of(file(map(SPELLINGS[name], days[::step]))) == days


def test_excels_serial_days_follow_the_text_that_it_keeps_before_1900(file):
    path = file(["1899-11-01", "1899-12-01", 1, 32, 61, 1828, 10_959])
    days = ["1899-11", "1899-12", "1900-01", "1900-02", "1900-03", "1905-01", "1930-01"]
    assert days_of(path) == np.array(days, "M8[D]").tolist()


def test_a_workbook_of_months_as_numbers_gives_october_and_not_the_fraction(tmp_path):
    book, days = openpyxl.Workbook(), months(1871, 1873)
    book.active.append(["Date", "Price", "Date Fraction", "Long rate"])
    for day in days:
        book.active.append([day.year + day.month / 100, 4, day.year + (day.month - 0.5) / 12, 5.3])
    book.save(tmp_path / "a.xlsx")
    assert (
        days_of(str(tmp_path / "a.xlsx"), series="Long", start="1871-10", end="1872") == days[9:24]
    )


@pytest.mark.parametrize(
    ("title", "figures"),
    [
        ("Amount", range(-20_000, 5000, 500)),
        ("Amount", ["1871,01", "1871,02", "1871,03"]),
        ("Date", range(1, 50)),
        ("Date", [-20_000, 300, -12_000, 40]),
    ],
    ids=["counts", "commas", "small", "out of order"],
)
def test_plain_numbers_are_no_dates(file, title, figures):
    with pytest.raises(InputError, match="no dates"):
        days_of(file(figures, title))


def test_two_digit_years_with_gaps_are_refused_beyond_a_century(file):
    years = [1694, 1699, 1716, 1719, *range(1822, 1933), 1939, *range(1951, 2024)]
    path = file(f"{date(year, 3, 1):%d %b %y}" for year in years)
    with pytest.raises(InputError, match=r"row 107 may be in 1923 or in 1823.*history\.start=1924"):
        days_of(path)
    assert [day.year for day in days_of(path, start="1924")] == years[106:]


def test_two_digit_years_that_would_lie_ahead_are_refused(file):
    last = date.today().year - 90
    with pytest.raises(InputError, match=f"may be in {last + 92} or in {last - 8}"):
        days_of(file(f"{day:%b-%y}" for day in months(last - 60, last)))


@pytest.mark.parametrize("pattern", ["%b %Y", "%B %d, %Y", "%Y-%m-%d 00:00:00"])
def test_rows_before_1600_are_not_taken_for_a_header(file, pattern):
    path = file(day.strftime(pattern) for day in months(1599, 1602))
    with pytest.raises(InputError, match=r"row 13, .*1600 or later"):
        days_of(path)
    assert days_of(path, start="1601") == months(1601, 1602)


@pytest.mark.parametrize(
    ("dimension", "job"),
    [
        ("date", ["study=calibration", "rates=random_walk"]),
        ("vintage", ["study=backtest", "fees.premium=30bp", "behaviour.differential=60bp"]),
    ],
    ids=["calibration", "backtest"],
)
def test_a_cube_has_only_dates_that_xarray_opens(file, tmp_path, dimension, job):
    cube = tmp_path / "old.zarr"
    job = [*job, f"history.path={file(months(1677, 1679))}", f"output.path={cube}"]
    with pytest.raises(ValueError, match=r"history\.start=1678"):
        pipeline.run(job)
    pipeline.run([*job, "history.start=1678", "output.report=false"])
    found = xarray.open_zarr(cube)[dimension].values.astype("M8[D]")
    assert found.tolist() == months(1678, 1679)
