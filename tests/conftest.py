import gc
import subprocess
import sys

import pytest
from hypothesis import settings

import pipeline

gc.set_threshold(50_000)  # the libraries hold many objects, and each collection walks them
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run(folder):
    """`pipeline.run` in an empty folder, with the overrides as arguments."""
    return lambda *overrides, **options: pipeline.run(overrides, **options)


@pytest.fixture
def command(folder):
    """The command as its own process."""

    def call(*words):
        return subprocess.run(
            [sys.executable, "-m", "pipeline", *words], capture_output=True, text=True, timeout=240
        )

    return call


@pytest.fixture
def sweep_file(folder):
    """Writes a user's sweep, and returns the words that run it."""

    def write(text, name="mine", header="# @package _global_\n"):
        (folder / "my conf/sweep").mkdir(parents=True, exist_ok=True)
        (folder / f"my conf/sweep/{name}.yaml").write_text(header + text, encoding="utf-8")
        return "--config-dir", "my conf", f"+sweep={name}"

    return write
