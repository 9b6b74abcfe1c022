"""The README, the tutorial and the how-to, run as they are written."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MAKEFILE = (ROOT / "Makefile").read_text()
README, TUTORIAL = ROOT / "README.md", ROOT / "docs" / "tutorial.md"
HOW_TO = ROOT / "docs" / "value_a_book.md"  # its table names a stand-in for each download
# One is this suite, and the other needs the environment that make builds.
NOT_RUN = (["make", "test"], [".", ".venv/bin/activate"])


def blocks(page):
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(page):
    lines = [line for kind, text in blocks(page) if kind == "sh" for line in text.splitlines()]
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def call(words, folder):
    """A command of the manual, with this interpreter in place of the one in .venv."""
    if words[0] == "reficube":
        words = ["python", "-m", "pipeline", *words[1:]]
    assert words[0] == "python", f"No test knows how to run: {shlex.join(words)}"
    done = subprocess.run(
        [sys.executable, *words[1:]], cwd=folder, capture_output=True, text=True, timeout=240
    )
    assert done.returncode == 0, f"{shlex.join(words)}\n{done.stderr}"
    return done.stdout


@pytest.fixture(scope="module")
def after_make_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    (recipe,) = re.findall(r"^run:.*\n\t@?\$\(BIN\)/(.*)\n(?!\t)", MAKEFILE, re.M)
    call(shlex.split(recipe), folder)
    for name, stand_in in re.findall(
        r"^\| `(\S+)` .* `(\S+)` \|$", HOW_TO.read_text("utf-8"), re.M
    ):
        shutil.copy(ROOT / "conf" / "examples" / stand_in, folder / name)
    return folder


@pytest.mark.parametrize("page", [README, TUTORIAL], ids=lambda page: page.name)
def test_the_page_runs_and_prints_what_it_quotes(page, after_make_run, monkeypatch):
    assert {kind for kind, _ in blocks(page)} <= {"sh", "pycon"}, "Other blocks would not be run"
    assert commands(page)[0] == ["make", "run"]
    for words in commands(page)[1:]:
        if words not in NOT_RUN:
            call(words, after_make_run)
    for path in re.findall(r"outputs/[\w.]*\w", page.read_text(encoding="utf-8")):
        assert (after_make_run / path).exists()

    monkeypatch.chdir(after_make_run)
    session = "\n".join(text for kind, text in blocks(page) if kind == "pycon")
    examples = doctest.DocTestParser().get_doctest(session, {}, page.name, str(page), 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert runner.run(examples).failed == 0


def test_the_how_to_runs_on_its_stand_ins_with_no_warning(after_make_run):
    for words in commands(HOW_TO):
        serial = ["cluster=serial"] * (words[0] == "reficube")
        assert "Warning" not in call(words + serial, after_make_run)
    assert (after_make_run / "outputs" / "december.html").exists()


def test_the_commands_that_are_not_run_match_the_makefile():
    assert re.search(r"^test:.*\n\t\$\(BIN\)/python -m pytest\b", MAKEFILE, re.M)
    assert "-m venv .venv\n" in MAKEFILE


def test_the_threshold_page_quotes_the_answer(run):
    (_, command), (_, answer) = blocks(ROOT / "docs" / "threshold.md")
    assert run(*shlex.split(command)[1:]).answer == [" ".join(answer.split())]
