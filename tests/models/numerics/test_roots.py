from math import isnan, log

import numpy as np
import pytest

from models.numerics.roots import (
    bisect,
    crossing,
    last_crossing,
    nearest_root,
    root_between,
    secant,
)


def gap(x):
    return np.exp(x) - 2


def test_every_method_finds_the_logarithm_of_two():
    nodes = np.linspace(0, 1.5, 16)
    assert root_between(gap, 0, 1) == pytest.approx(log(2), abs=1e-12)
    assert secant(gap, 0, 0.1, -1, 1) == pytest.approx(log(2), abs=1e-10)
    assert nearest_root(gap, 0, 1, 3, monotone=True) == pytest.approx(log(2), abs=1e-12)
    assert bisect(lambda x: gap(x) > 0, np.zeros(1), np.ones(1), 40) == pytest.approx(log(2), 1e-11)
    # The errors of interpolation at a spacing h: under h⁸ for eight nodes, and h²/8 for two.
    assert crossing(nodes, -np.exp(nodes), -2.0, 6, np.empty(8)) == pytest.approx(
        log(2), abs=0.1**8
    )
    assert last_crossing(nodes, np.exp(nodes), 2.0, -1.0) == pytest.approx(log(2), abs=0.1**2 / 8)


def test_no_method_makes_up_a_root():
    assert isnan(root_between(gap, 1, 2))
    assert isnan(secant(gap, 1, 1.1, 0.9, 2))
    assert isnan(nearest_root(gap, 1, 2, 8, monotone=True))
    assert last_crossing(np.arange(3.0), np.arange(3.0), -1.0, -7.0) == -7


def test_the_nearest_root_is_found_on_a_narrow_hump():
    def hump(x):
        return max(1e-3 - abs(x - 0.01), x - 0.5)

    assert nearest_root(hump, 0, 1, 1, monotone=False) == pytest.approx(0.009)


def test_a_crossing_stays_between_its_nodes_however_rough_the_values():
    nodes, values = np.arange(8.0) ** 1.2, np.random.default_rng(0).normal(size=(200, 8))
    values[:, 3:5] = abs(values[:, 3:5]) * [0.01, -0.01]
    for own in values:
        root = crossing(nodes, own, 0.0, 3, np.empty(8))
        assert nodes[3] <= root <= nodes[4]
        assert np.polynomial.Polynomial.fit(nodes, own, 7)(root) == pytest.approx(0, abs=1e-9)
