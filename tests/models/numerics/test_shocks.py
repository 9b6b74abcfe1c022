import numpy as np
import pytest
from scipy import stats

from models.numerics.shocks import box_muller, normals
from tests.draws import uniforms

WORD = 0xFFFFFFFF


def philox(counter, key):
    """Philox4x32-10 in Python's integers."""
    (a, b, c, d), (k0, k1) = counter, key
    for _ in range(10):
        left, right = 0xD2511F53 * a, 0xCD9E8D57 * c
        a, b, c, d = (right >> 32) ^ b ^ k0, right & WORD, (left >> 32) ^ d ^ k1, left & WORD
        k0, k1 = (k0 + 0x9E3779B9) & WORD, (k1 + 0xBB67AE85) & WORD
    return a, b, c, d


def plain_box_muller(first, second):
    return np.sqrt(-2 * np.log(first)) * np.exp(2j * np.pi * second)


@pytest.mark.parametrize(
    ("counter", "key", "answer"),
    [
        ((0, 0, 0, 0), (0, 0), (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
        ((WORD,) * 4, (WORD,) * 2, (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
        (
            (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
            (0xA4093822, 0x299F31D0),
            (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
        ),
    ],
)
def test_the_twin_gives_the_known_answers_of_random123(counter, key, answer):
    assert philox(counter, key) == answer


@pytest.mark.parametrize(("seed", "stream", "start"), [(0, 0, 0), (2**53 - 1, 7, 2**32 - 20)])
def test_uniforms_are_the_words_of_philox(seed, stream, start):
    words = uniforms(seed, stream, start, start + 70, 8) * 2**32 - 0.5
    key = seed & WORD, seed >> 32
    for j, path in enumerate(range(start, start + 70)):
        draws = [philox((path & WORD, path >> 32, draw, stream), key) for draw in (0, 1)]
        assert words[:, j].tolist() == [*draws[0], *draws[1]]


def test_normals_are_box_muller_of_the_uniforms():
    u, z = uniforms(3, 1, 0, 100_000, 4), normals(3, 1, 0, 100_000, 4)
    exact = plain_box_muller(u[::2], u[1::2])
    # A few roundings of 2⁻²⁴ each; that of u, near 1, is magnified by 1/radius.
    bound = 16 * 2.0**-24 * (abs(exact) + 1 / abs(exact))
    assert np.all(abs(z[::2] + 1j * z[1::2] - exact) < bound)


@pytest.mark.parametrize("word", [0, 1, 1000, 2**31, WORD])
def test_the_most_extreme_words_give_the_right_radius(word):
    radius = np.hypot(*box_muller(np.uint64(word), np.uint64(12345)))
    exact = abs(plain_box_muller((word + 0.5) / 2**32, 0))
    assert radius == pytest.approx(exact, rel=1e-6, abs=2e-5)  # the last word rounds to u = 1


def test_tails_are_normal_out_to_five_deviations():
    edges = np.array([-7, -5, -4.5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 4.5, 5, 7])
    counts = sum(np.histogram(normals(seed, 0, 0, 50_000, 100), edges)[0] for seed in range(10))
    chances = np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(counts, chances / chances.sum() * 50_000_000).pvalue > 0.001


def test_steps_paths_streams_and_seeds_are_uncorrelated():
    paths = 200_000
    rows = [normals(1, 0, 0, paths, 6), normals(1, 0, 1, paths + 1, 1)]
    rows = np.vstack([*rows, normals(1, 1, 0, paths, 1), normals(2, 0, 0, paths, 1)])
    for values in rows, rows**2:
        assert abs(np.corrcoef(values) - np.eye(len(rows))).max() < 4.5 / np.sqrt(paths)


def test_a_shock_does_not_depend_on_the_range_asked_for():
    whole = normals(5, 0, 0, 1000, 9)
    for start, stop in (0, 1), (3, 20), (333, 1000), (7, 7):
        assert np.array_equal(normals(5, 0, start, stop, 7), whole[:7, start:stop])
