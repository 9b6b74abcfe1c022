import os
import pty
import re
import subprocess
import sys

import pytest
import xarray

from pipeline.execution import runner
from pipeline.terminal import command as terminal

SMALL = ("simulation.paths=2000", "cluster=serial")


def test_a_run_prints_progress_a_table_and_last_the_cube(command, folder):
    result = command("+sweep=premium_scenarios", "simulation.paths=2000")
    assert (result.returncode, result.stderr) == (0, "")
    assert "100% done" in result.stdout and "\x1b" not in result.stdout
    cube = xarray.open_zarr(result.stdout.splitlines()[-1].removeprefix("Cube: ")).load()
    cell = cube.sel(scenario="worst", mortgage_type="annuity")
    shown = re.search(r"worst +annuity +([\d.]+) ± ([\d.]+)", result.stdout).groups()
    assert list(map(float, shown)) == pytest.approx(
        [1e4 * cell.premium.item(), 1e4 * cell.premium_stderr.item()], abs=0.005
    )
    assert [entry.name for entry in folder.iterdir()] == ["outputs"]

    again = command("+sweep=premium_scenarios", "simulation.paths=2000")
    assert again.returncode == 0 and "already complete" in again.stdout


def test_a_terminal_gets_a_bar_with_the_time_left(folder):
    reader, terminal = pty.openpty()
    words = [sys.executable, "-m", "pipeline", *SMALL]
    with subprocess.Popen(words, stdout=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        screen = b""
        while b"Cube:" not in screen:
            screen += os.read(reader, 4096)
    os.close(reader)
    assert process.returncode == 0
    assert "━".encode() in screen and b"left" in screen


def test_multirun_makes_a_cube_for_each_job(main, folder):
    result = main("--multirun", "rates=hybrid,vasicek", "output.path=a.zarr", *SMALL)
    assert result.returncode == 0
    models = {xarray.open_zarr(path).rates_model.item() for path in folder.glob("a-*.zarr")}
    assert models == {"hybrid", "vasicek"}


def test_multirun_checks_every_job_before_it_runs_one(main, folder):
    assert main("-m", "rates.theta=2%,4", *SMALL).returncode == 2
    assert not list(folder.iterdir())


def test_an_interrupted_multirun_prints_a_command_for_each_job_left(folder, monkeypatch, capsys):
    run = runner.run

    def interrupted(request, *rest):
        view = run(request, *rest)
        if request.job.rates == "vasicek":
            raise KeyboardInterrupt
        return view

    monkeypatch.setattr(runner, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        terminal.command(["-m", "rates=hybrid,vasicek,cir", "output.overwrite=true", *SMALL])
    begun, unstarted, _ = capsys.readouterr().out.partition("To go on, run:\n")[2].splitlines()
    assert "rates=vasicek" in begun and "overwrite" not in begun
    assert "rates=cir output.overwrite=true" in unstarted


def test_a_dry_run_gives_cells_tasks_and_size(main, folder):
    result = main("+sweep=premium_grid", "dry_run=true")
    assert re.search(
        r"Cells: +1,200 .*Tasks: .*Size: +[\d.]+ MB.*Time: +about.*Memory:", result.stdout, re.S
    )
    assert "outputs/premium_grid.zarr" in result.stdout.splitlines()[-1]
    assert not list(folder.iterdir())


def test_help_lists_the_sweeps_and_a_studys_keys(command):

    keys = command("study=premium", "cluster=remote", "--help").stdout
    assert "rates.theta=4%" in keys and "cluster.address=null" in keys
    assert "premium_exposure" in keys and "threshold_fees" not in keys


def test_plain_folders_named_like_ours_do_no_harm_and_packages_are_named(command, folder):
    for name in ("models", "cluster", "conf", "pipeline"):
        (folder / name).mkdir()
    assert command(*SMALL).returncode == 0
    (folder / "models/__init__.py").touch()
    result = command(*SMALL)
    assert result.returncode == 2 and result.stderr.count("\n") == 1
    assert f"{folder}/models/__init__.py hides" in result.stderr


def test_a_script_needs_no_main_guard(folder):
    (folder / "mine.py").write_text(
        "import pipeline\nprint(pipeline.run(['simulation.paths=2000']).status.item())"
    )
    result = subprocess.run([sys.executable, "mine.py"], capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("1\n", "")


@pytest.mark.parametrize(
    ("function", "words"),
    [
        ("models.contract.loan.whole_periods", ["mortgage.years=20"]),
        ("models.calibration.fit.normal_step", ["study=calibration"]),
        ("pipeline.tables.tape.reading.find_layout", ["study=book"]),
        ("pipeline.tables.delimited.dialect", ["study=calibration"]),
        ("pipeline.planning.plan.layout_of", []),
    ],
)
def test_a_bug_is_not_reported_as_bad_input(folder, function, words):
    module = function.rpartition(".")[0]
    program = (
        f"import sys, {module}, pipeline.cli, pipeline.studies as s; s.load('premium')\n"
        f"{function} = lambda *_: int('a bug')\n"
        f"sys.exit(pipeline.cli.main({words}))"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert result.returncode == 1
    assert result.stderr.startswith("Traceback") and result.stderr.endswith("'a bug'\n")


def test_a_run_succeeds_by_its_cells_though_a_twin_has_just_written_older_attributes(
    folder, monkeypatch
):
    conclude = runner.Cube.conclude

    def overtaken(cube):
        conclude(cube)
        cube.update(complete=False)

    monkeypatch.setattr(runner.Cube, "conclude", overtaken)
    assert terminal.command(["study=market", "cluster=serial", "output.report=false"])
