from pathlib import Path
from runpy import run_path

import pytest

SCRIPT = Path(__file__).parents[3] / "docs" / "examples.py"


@pytest.mark.parametrize("name", ["history", "book", "record", "curve", "swaptions"])
def test_the_script_reproduces_the_packaged_example(name):
    script = run_path(str(SCRIPT))
    packaged = (script["FOLDER"] / f"synthetic_{name}.csv").read_text()
    assert packaged == script[name]() + "\n"
    assert packaged.startswith("Synthetic")
