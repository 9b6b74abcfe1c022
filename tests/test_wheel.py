"""The wheel, built as the Dockerfile builds it, from the files that .dockerignore lets through."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from zipfile import ZipFile

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = ("cluster", "conf", "models", "pipeline", "reficube")
FOR_DEPLOYING = {"cluster/Dockerfile", "cluster/compose.yaml"}


def call(*words, cwd=None, **environment):
    env = os.environ | environment
    result = subprocess.run(words, capture_output=True, text=True, cwd=cwd, env=env)
    assert result.returncode == 0, result.stderr
    return result.stdout


def build_context(root):
    """The file excludes everything, and then lists exceptions, which Docker reads as globs."""
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    everything, *exceptions = (line for line in lines if not line.startswith("#"))
    assert everything == "*" and all(line.startswith("!") for line in exceptions)
    return {file.relative_to(root) for line in exceptions for file in root.glob(line[1:])}


def build(context, hook="1", **replaced):
    for file in build_context(ROOT):
        (context / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / file, context / file)
    for name, text in replaced.items():
        (context / "pipeline" / f"{name}.py").write_text(text)
    words = (sys.executable, "-m", "hatchling", "build", "-t", "wheel")
    call(*words, cwd=context, REFICUBE_PRECOMPILE=hook)
    (built,) = context.glob("dist/*.whl")
    return built


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return build(tmp_path_factory.mktemp("context"), hook="0")


def test_a_wheel_brings_kernels_that_serve_a_read_only_install_elsewhere(folder):
    """One small kernel stands in for the main job's, which take long to compile."""
    text = (ROOT / "pipeline/precompile.py").read_text()
    text = text.replace("        price()", "        from pipeline.small import one; one()")
    small = "from models.numerics.jit import kernel\n@kernel\ndef one():\n    return 1\n"
    with ZipFile(build(folder / "source", precompile=text, small=small)) as archive:
        archive.extractall("installed")
    shutil.rmtree("source")
    for blocked in ("installed/pipeline/__pycache__", "home"):  # a file stops even root
        Path(blocked).touch()
    code = "from pipeline.small import one; print(one(), len(one.stats.cache_hits))"
    home = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(folder / "home"))
    assert call(sys.executable, "-c", code, cwd="installed", **home).split() == ["1", "1"]


def test_a_wheel_is_built_though_its_kernels_are_not(folder):
    (folder / "models/numerics/compiled").mkdir(parents=True)
    (folder / "models/numerics/compiled/old.nbc").touch()
    with ZipFile(build(folder, precompile="raise ImportError")) as archive:
        assert not [name for name in archive.namelist() if name.endswith(".nbc")]


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs the list of tracked files")
def test_the_wheel_has_every_tracked_file_of_the_packages(wheel):
    tracked = set(call("git", "ls-files", *PACKAGES, cwd=ROOT).splitlines())
    with ZipFile(wheel) as archive:
        assert tracked - set(archive.namelist()) == FOR_DEPLOYING


def test_no_cube_key_or_book_of_a_user_enters_the_build_context(folder):
    for name in ("outputs/a.html", "cluster/ca.key", "conf/book.csv", "book.csv", "conf/a.yaml"):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).touch()
    assert build_context(folder) == {Path("conf/a.yaml")}


def test_the_installed_command_runs_a_shipped_sweep_from_another_folder(wheel, folder, monkeypatch):
    """It borrows the dependencies of the environment under test."""
    monkeypatch.delenv("PYTHONPATH", raising=False)
    venv.create("env")
    install = ("install", "--no-deps", "--no-index", "--no-compile", wheel)
    call(sys.executable, "-m", "pip", "--python", "env/bin/python", *install)
    (packages,) = folder.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    for compiled in ROOT.glob("models/**/*.nbc"):  # only saves time: each is named by its source
        (packages / compiled.relative_to(ROOT)).parent.mkdir(exist_ok=True)
        shutil.copy(compiled, packages / compiled.relative_to(ROOT))

    assert str(packages) in call("env/bin/python", "-c", "import models; print(models.__file__)")
    printed = call(
        "env/bin/reficube", "+sweep=premium_grid", "simulation.paths=400", "cluster=serial"
    )
    assert "1,200 cells" in printed and printed.splitlines()[-1].startswith("Cube: outputs/")
