import numpy as np
import pytest

from models.contract import Mortgage
from models.parameters import InputError


def in_bp(**terms):
    return Mortgage(**terms).term_discount() * 1e4


def test_thirty_years_have_the_buckets_of_caspari_table_3_2():
    np.testing.assert_allclose(in_bp()[:360], np.repeat([5, 15, 30, 60, 100, 100], 60))


def test_discounts_are_measured_from_the_loans_own_period():
    np.testing.assert_allclose(in_bp(fixed_years=10), 40)
    own = 60 - 30 * 2 / 5  # twelve years lie between the listed ten and fifteen
    np.testing.assert_allclose(in_bp(fixed_years=12)[[23, 24]], [60 - own, 100 - own])


def test_linear_interpolates_and_none_is_zero():
    np.testing.assert_allclose(in_bp(discount_rule="linear")[[0, 30, 270]], [0, 2.5, 80])
    assert not in_bp(discount_rule="none").any()


@pytest.mark.parametrize(
    ("terms", "key"),
    [
        ({"years": 10, "fixed_years": 20}, "fixed_years=20"),
        ({"years": 0}, "years=0"),
        ({"years": 1.01}, "years=1.01"),
        ({"term_discounts": ((10, 0.0), (5, 0.01))}, "term_discounts"),
        ({"term_discounts": ()}, "term_discounts"),
    ],
)
def test_impossible_terms_are_refused_by_name(terms, key):
    with pytest.raises(InputError, match=f"mortgage.{key}.*Example"):
        Mortgage(**terms)
