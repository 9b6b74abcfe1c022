"""The manual's links, and its agreement with the declarations."""

import json
import re
from pathlib import Path

import pytest

from docs import python, reference
from pipeline.config.choices import sweeps
from pipeline.studies import STUDIES

ROOT = Path(__file__).parents[2]
README, DOCS = ROOT / "README.md", sorted((ROOT / "docs").glob("*.md"))


def prose(page):
    return re.sub(r"^```.*?^```$", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [README, *DOCS], ids=lambda page: page.name)
def test_every_link_resolves(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    listed = re.findall(r"\]\(docs/(\w+\.md)\)", prose(README).partition("## Documentation")[2])
    assert sorted(listed) == [page.name for page in DOCS]


@pytest.mark.parametrize("script", [reference, python], ids=["reference", "python"])
def test_the_reference_is_current(script):
    current = script.PAGE.read_text(encoding="utf-8") == script.page()
    assert current, f"{script.PAGE.name} is stale. Run: python docs/{script.PAGE.stem}.py"


def test_the_manual_stays_short():
    """The README and the notebook count too, and so does all that stands between two spaces."""
    pages = [page for page in (README, *DOCS) if page not in (reference.PAGE, python.PAGE)]
    texts = [page.read_text(encoding="utf-8") for page in pages]
    notebook = json.loads((ROOT / "docs/hedge_a_book.ipynb").read_text(encoding="utf-8"))
    texts += ["".join(cell["source"]) for cell in notebook["cells"]]
    assert sum(len(text.split()) for text in texts) <= 15_000


def test_the_studies_page_names_every_study_and_sweep():
    rows = re.findall(r"^\|.*", prose(ROOT / "docs/studies.md"), re.M)
    assert set(re.findall(r"`(\w+)`", "".join(rows))) == {*STUDIES, *sweeps()}


def test_the_rates_page_says_which_studies_take_each_model():
    taken = {}
    for study in STUDIES:
        for position, model in enumerate(reference.cases_of(study)):
            taken.setdefault(model, set()).add(study if position else f"**{study}**")
    rows = re.findall(r"^\| `(\w+)` \|.*\| (.*) \|$", prose(ROOT / "docs/rates.md"), re.M)
    assert {model: set(names.split(", ")) for model, names in rows} == taken
