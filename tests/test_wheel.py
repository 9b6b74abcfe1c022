"""The wheel, installed alone. It borrows the dependencies of the environment under test."""

import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_the_installed_command_runs_a_shipped_sweep_from_another_folder(folder, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)

    def call(*words, cwd=None):
        result = subprocess.run(words, capture_output=True, text=True, cwd=cwd)
        assert result.returncode == 0, result.stderr
        return result.stdout

    call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    venv.create("env")
    install = ("install", "--no-deps", "--no-index", *folder.glob("*.whl"))
    call(sys.executable, "-m", "pip", "--python", "env/bin/python", *install)
    (packages,) = folder.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    assert str(packages) in call("env/bin/python", "-c", "import models; print(models.__file__)")
    printed = call(
        "env/bin/reficube", "+sweep=premium_grid", "simulation.paths=400", "cluster=serial"
    )
    assert "1,200 cells" in printed and printed.splitlines()[-1].startswith("Cube: outputs/")
