"""The disk cache, on a small package of its own in fresh processes."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.event import install_recorder

from models.numerics import compiler, jit
from models.numerics.jit import kernel

FILES = {
    "__init__.py": "",
    "constants.py": "FACTOR = 2\n",
    "inner.py": (
        "from .constants import FACTOR\nfrom models.numerics.jit import inlined\n"
        "@inlined\ndef scaled(x):\n    return FACTOR * x\n"
    ),
    "outer.py": (
        "from models import inner\nfrom models.numerics.jit import kernel\n"
        "@kernel\ndef total(x):\n    return inner.scaled(x) + 1\n"
    ),
}
RAISING = """
import numpy as np
from models.numerics.jit import kernel
@kernel
def checked(size):
    if size < 0:
        raise ValueError("negative", size)
    return np.empty(size)
@kernel
def made(size):
    return checked(size)
def total(size):
    try:
        made(-size)
    except ValueError as error:
        return len(made(-error.args[1]))
total.stats = made.stats
"""
CALL = "from models.outer import total; print(total({}), len(total.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "models"
    (folder / "numerics").mkdir(parents=True)
    for module in jit, compiler:
        shutil.copy(module.__file__, folder / "numerics")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


def start(package, argument=10):
    home = str(package.parent / "home")
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    paths = os.pathsep.join([str(package.parent), env["PYTHONPATH"]])
    env |= {"HOME": home, "XDG_CACHE_HOME": home, "PYTHONPATH": paths}
    command = [sys.executable, "-B", "-W", "error", "-c", CALL.format(argument)]
    return subprocess.Popen(command, cwd=package.parent, env=env, stdout=subprocess.PIPE, text=True)


def result(process):
    """The kernel's value, and whether it came from the disk."""
    value, hits = process.communicate()[0].split()
    return float(value), hits == "1"


def test_cache_follows_the_imported_files_and_no_others(package):
    assert result(start(package)) == (21, False)
    (package / "unrelated.py").write_text("FACTOR = 5\n")
    assert result(start(package)) == (21, True)
    [stored] = package.glob("__pycache__/outer.total-*")
    stored.write_bytes(stored.read_bytes()[:1024] + bytes(512) + stored.read_bytes()[1536:])
    assert result(start(package)) == (21, False)  # damaged machine code is compiled again
    (package / "constants.py").write_text("FACTOR = 3\n")
    assert result(start(package)) == (31, False)
    assert len(list(package.glob("__pycache__/outer.total-*"))) == 1


def test_workers_that_start_at_once_keep_their_signatures_apart(package):
    workers = [start(package, argument) for argument in (10, 0.25, 10)]
    assert [result(worker)[0] for worker in workers] == [21, 1.5, 21]
    workers = [start(package, argument) for argument in (10, 0.25)]
    assert [result(worker) for worker in workers] == [(21, True), (1.5, True)]


def test_read_only_install_caches_at_home_or_not_at_all(package):
    # A file in a folder's place stops every user from writing, which permissions do not.
    (package / "__pycache__").touch()
    home = package.parent / "home"
    home.touch()
    assert result(start(package)) == (21, False)
    home.unlink()
    assert result(start(package)) == (21, False)
    assert result(start(package)) == (21, True)


def test_constants_that_a_kernel_passes_share_one_compilation():
    # Fresh functions with no source file, since a cached caller would compile nothing.
    names = {"kernel": kernel}
    exec("@kernel\ndef twice(x): return 2 * x", names)
    exec("@kernel\ndef total(x): return twice(1) + twice(2) + twice(x)", names)
    with install_recorder("numba:compile") as recorder:
        assert names["total"](3) == 12
    begun = [event.data["dispatcher"] for _, event in recorder.buffer if event.is_start]
    assert [compiled.__name__ for compiled in begun] == ["total", "twice"]
    assert names["twice"](3) == 6  # and Python can call it too


def test_a_stored_kernel_makes_arrays_and_raises_as_a_fresh_one_does(package):
    """Both need what numba would have set up for its compiler."""
    (package / "outer.py").write_text(RAISING)
    assert [result(start(package)) for _ in range(2)] == [(10, False), (10, True)]


def test_one_module_and_the_lanes_alone_use_the_private_parts_of_the_compiler():
    package = Path(jit.__file__).parents[1]
    private = re.compile(r"(from|import) llvmlite|numba\.core|_nrt|\._cache")
    users = [path for path in package.rglob("*.py") if private.search(path.read_text("utf-8"))]
    assert [path.name for path in users if path.parent.name != "lanes"] == ["compiler.py"]
