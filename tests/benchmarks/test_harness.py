import sys

import pytest

from benchmarks.__main__ import main
from benchmarks.harness import python
from benchmarks.table import Row

linux = pytest.mark.skipif(sys.platform != "linux", reason="pins cores and reads /proc")


@linux
def test_process_gets_one_core_and_its_child_counts_for_memory():
    child = "import time; held = b'x' * 100_000_000; time.sleep(1)"
    parent = (
        "import os, subprocess, sys; print(len(os.sched_getaffinity(0)));"
        f"subprocess.run([sys.executable, '-c', {child!r}])"
    )
    run = python(["-c", parent], watch_memory=True)
    assert run.output == "1\n"
    assert 100 < run.megabytes < 140  # the interpreter takes about 10


@linux
def test_failed_process_is_no_measurement():
    with pytest.raises(RuntimeError, match="ended with 1:\nbroken"):
        python(["-c", "raise SystemExit('broken')"])


def test_row_says_which_bound_is_met():
    assert str(Row("a", 2, 60, 20, 50)) == "| a | 2.00 s | 60.0 s | 30.0× | ≥ 20× | ≥ 50× | floor |"
    assert str(Row("a", 12, 1, 11, at_most=True)).endswith("| 12.0× | ≤ 11× |  | **no** |")
    assert str(Row("a", 400, None, 1000, 500, "MB", at_most=True)).endswith("≤ 500 MB | goal |")


def test_unknown_benchmark_is_refused_with_the_names(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["grid"])
    assert "the names are premium_grid" in capsys.readouterr().err
