from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.config.job import declared_keys
from pipeline.config.values import read

KEYS = declared_keys("premium", "hybrid")


@pytest.mark.parametrize("typed", [0.04, "0.04", "4%", "4 %", "400bp", "400BP", "4e-2", "1/25"])
def test_units_name_one_value(typed):
    assert read(KEYS["rates.theta"], typed) == 0.04


@given(st.integers(-500, 500), st.integers(1, 75), st.integers(0, 40))
def test_a_range_holds_the_floats_that_a_person_would_type(start, step, count):
    values = read(KEYS["rates.theta"], f"{start}bp..{start + count * step}bp/{step}bp")
    assert values == tuple(float(Decimal(start + i * step) / 10_000) for i in range(count + 1))


def test_a_range_stops_before_it_would_pass_its_end():
    assert read(KEYS["behaviour.lag_months"], "0..7/3") == (0, 3, 6)


def test_lists_may_hold_ranges_and_tables_may_hold_units():
    assert read(KEYS["rates.theta"], ["5%", "0..1%/50bp"]) == (0.05, 0, 0.005, 0.01)
    assert read(KEYS["mortgage.term_discounts"], [[5, "100bp"], [30, 0]]) == ((5, 0.01), (30, 0))


@pytest.mark.parametrize("typed", ["1e5", "100_000", 1e5])
def test_whole_numbers_may_be_spelled_as_floats(typed):
    value = read(KEYS["simulation.paths"], typed)
    assert value == 100_000 and isinstance(value, int)


def test_a_window_of_a_history_takes_a_range_of_years():
    keys = declared_keys("calibration", "hybrid")
    assert read(keys["history.start"], "1980..2000/10") == ("1980", "1990", "2000")
