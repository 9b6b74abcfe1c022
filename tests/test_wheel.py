"""The wheel, built as the Dockerfile builds it, from the files that .dockerignore lets through."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from zipfile import ZipFile

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = ("cluster", "conf", "models", "pipeline")
FOR_DEPLOYING = {"cluster/Dockerfile", "cluster/compose.yaml"}


def call(*words, cwd=None):
    result = subprocess.run(words, capture_output=True, text=True, cwd=cwd)
    assert result.returncode == 0, result.stderr
    return result.stdout


def build_context(root):
    """The file excludes everything, and then lists exceptions, which Docker reads as globs."""
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    everything, *exceptions = (line for line in lines if not line.startswith("#"))
    assert everything == "*" and all(line.startswith("!") for line in exceptions)
    return {file.relative_to(root) for line in exceptions for file in root.glob(line[1:])}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    context = tmp_path_factory.mktemp("context")
    for file in build_context(ROOT):
        (context / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / file, context / file)
    call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", cwd=context)
    (built,) = context.glob("dist/*.whl")
    return built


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
