"""Every command, Python session and notebook of the manual, run as it is written."""

import doctest
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

import pytest

from pipeline.installation import COMMANDS
from pipeline.terminal.command import command

ROOT = Path(__file__).parents[2]
MAKEFILE = (ROOT / "Makefile").read_text()
README, DOCS = ROOT / "README.md", ROOT / "docs"
DEPLOYMENT = DOCS / "deployment.md"
HOW_TO = DOCS / "value_a_book.md"  # its table names a stand-in for each download
# One is this suite. The other needs a package index; test_wheel.py installs without one.
NOT_RUN = ("make test", "pip install git+URL")


def blocks(page, *kinds):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S)
    assert {kind for kind, _ in found} <= {"sh", "pycon", "yaml", "text"}, "It would not be run"
    return [text for kind, text in found if kind in kinds]


def lines_of(page):
    lines = (
        line.partition(" #")[0].strip() for text in blocks(page, "sh") for line in text.split("\n")
    )
    return [line for line in lines if line and line not in NOT_RUN]


def in_this_process(line):
    """To start an interpreter and a cluster for each would take longer than the work."""
    program, *words = shlex.split(line)
    assert program == "reficube", f"No test knows how to run: {line}"
    if words[0] in COMMANDS:
        assert import_module(f"pipeline.{words[0]}.__main__").command(words[1:]), line
    else:
        assert command(words if "cluster=" in line else [*words, "cluster=serial"]), line


@pytest.fixture(scope="module")
def after_make_run(tmp_path_factory):
    """With this interpreter in place of the one in .venv."""
    folder = tmp_path_factory.mktemp("manual")
    (recipe,) = re.findall(r"^run:.*\n\t@?\$\(BIN\)/python (.*)\n(?!\t)", MAKEFILE, re.M)
    subprocess.run([sys.executable, *shlex.split(recipe)], cwd=folder, check=True, timeout=240)
    return folder / "outputs"


@pytest.fixture
def downloads(folder):
    listed = re.findall(r"^\| `(\S+)` .* `(\S+)` \|$", HOW_TO.read_text("utf-8"), re.M)
    for name, stand_in in [*listed, ("record.csv", "synthetic_record.csv")]:
        shutil.copy(ROOT / "conf" / "examples" / stand_in, name)


PAGES = [README, *sorted(DOCS.glob("*.md"))]
PAGES = [page for page in PAGES if blocks(page, "sh", "pycon") and page != DEPLOYMENT]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_runs_and_prints_what_it_quotes(page, downloads, request, capsys):
    if "premium_grid" in "".join(blocks(page, "sh", "pycon")) or page == README:
        shutil.copytree(request.getfixturevalue("after_make_run"), "outputs")
    for sweep in blocks(page, "yaml"):
        Path("my_conf/sweep").mkdir(parents=True)
        Path("my_conf/sweep/mine.yaml").write_text(sweep, encoding="utf-8")
    for line in lines_of(page):
        if line != "make run":
            in_this_process(line)
    printed = capsys.readouterr().out
    if page in (README, HOW_TO):
        assert "Warning" not in printed
    if page.stem == "threshold":
        (quoted,) = blocks(page, "text")
        assert " ".join(quoted.split()) in " ".join(printed.split())

    session = "\n".join(blocks(page, "pycon"))
    examples = doctest.DocTestParser().get_doctest(session, {}, page.name, str(page), 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert runner.run(examples).failed == 0
    for path in re.findall(r"`(outputs/\w+\.\w+)`", page.read_text(encoding="utf-8")):
        assert Path(path).exists()


def test_the_deployment_page_runs_in_a_shell_on_loopback(folder):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"HOST": "127.0.0.1", "PATH": path}
    with ExitStack() as servers:
        for line in lines_of(DEPLOYMENT):
            line = line.replace("8786", port)
            if line.startswith("dask "):  # with no nanny, whose workers would outlive a kill
                line = line.replace("--nworkers 2", "--no-nanny")
                server = subprocess.Popen(["bash", "-c", f"exec {line}"], env=environment)
                servers.enter_context(server)
                servers.callback(server.kill)
            elif "dry_run=true" in line:
                in_this_process(line)
            else:
                subprocess.run(["bash", "-ec", line], env=environment, check=True, timeout=240)
    assert len([*folder.glob("outputs/*.html")]) == 1


def test_make_test_runs_this_suite_in_an_environment_of_its_own():
    assert re.search(r"^test:.*\n\t.*\$\(BIN\)/python -m pytest\b", MAKEFILE, re.M)
    assert "-m venv" in MAKEFILE
