from math import sqrt

import pytest

from benchmarks.threshold import SAMPLE, numpy_threshold
from models.threshold import hindsight


def test_the_peer_finds_the_same_threshold():
    case = SAMPLE[3]
    ours = hindsight.threshold(case, hindsight.low_critical_rates([case], 0, 10_000)[0])
    assert numpy_threshold(case) == pytest.approx(ours.value, abs=4 * sqrt(2) * ours.stderr)
