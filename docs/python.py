"""`python docs/python.py` writes docs/python.md from the package's signatures and docstrings."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import reficube
from pipeline.compare.comparison import Comparison

PAGE = Path(__file__).with_suffix(".md")
PUBLIC = ("run", "open", "export", "report", "compare")


def page() -> str:
    assert {*PUBLIC, "InputError"} == {*reficube.__all__}
    parts = [
        "# Python reference",
        inspect.getdoc(reficube).partition("\n\n")[2],
        "`python docs/python.py` writes this page from the code.",
        "```pycon\n>>> import reficube\n```",
    ]
    for name in PUBLIC:
        function = getattr(reficube, name)
        parts += [f"## {name}", f"`reficube.{name}{signature(function)}`", *paragraphs(function)]
    parts += ["## Comparison", *paragraphs(Comparison)]
    parts += ["## InputError", *paragraphs(reficube.InputError), "It is a `ValueError`."]
    return "\n\n".join(parts) + "\n"


def signature(function: Any) -> inspect.Signature:
    """Without types, which the docstring gives in words."""
    own = inspect.signature(function).parameters.values()
    return inspect.Signature([each.replace(annotation=each.empty) for each in own])


def paragraphs(documented: Any) -> Iterator[str]:
    for text in re.split(r"\n\n", inspect.getdoc(documented)):
        yield f"```pycon\n{text}\n```" if text.startswith(">>>") else text


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
