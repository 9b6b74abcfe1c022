"""A sweep file as it is written. Hydra would drop or merge some of its mistakes in silence."""

import re
from collections import Counter
from collections.abc import Container, Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any

from models.parameters import InputError

CHOICES = ("sweep", "study", "rates", "cluster", "borrowers")
ADDED = ("sweep", "borrowers")  # typed with a plus, since a job has none by default
MISSING = "???"  # OmegaConf's mark of a value that is left open


def read_sweep(file: Path, overridden: Container[str]) -> dict[Any, Any]:
    """The file's own keys and values."""
    from pipeline.config.yaml_file import read_yaml

    written = read_yaml(file)
    if "hydra" in written:
        raise InputError(
            f"{file} sets hydra, which would be ignored. A list makes a sweep, and output.path "
            "names the cube. Example: rates.theta: [2%, 4%]"
        )
    picks = written.get("defaults")
    for pick in picks if isinstance(picks, list) else ():
        for entry, name in pick.items() if isinstance(pick, dict) else ():
            if (group := str(entry).rpartition("/")[2]) in CHOICES:
                one_name(group, name)
    leaves = list(flat(written))
    for name, raw in leaves:
        if raw is None and "." not in name and name != "scenarios":
            raise InputError(f"{file} has nothing under {name}. Indent its keys, or drop the line.")
        if name in CHOICES:
            chosen = one_name(name, raw)
            pick = chosen if name == "sweep" else f"override /{name}: {chosen}"
            raise InputError(
                f"{name}: {raw} cannot be set like a key. {file} must choose it with "
                f"'defaults: [{pick}]'."
            )
        if raw == MISSING and name not in overridden:
            raise InputError(f"{file} leaves {name} open. Give it a value: {name}=VALUE")
    # A dotted key takes the place of all that stands under its name.
    taken: set[str] = set()
    for top in sorted(written, key=lambda name: "." in name):
        own = [name for name, _ in flat({top: written[top]})]
        for name, count in Counter([top] * (top not in own) + own).items():
            if count > 1 or name in taken:
                raise InputError(f"{file} sets {name} twice. Drop one of the two.")
        taken.update(part for name in own for part in accumulate(name.split("."), "{}.{}".format))
    return written


def flat(
    tree: dict[Any, Any], tables: Container[str] = (), prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    """Each dotted name and its value. The mapping of one of `tables` is one value."""
    for name, value in tree.items():
        if isinstance(value, dict) and (value or not prefix) and f"{prefix}{name}" not in tables:
            yield from flat(value, tables, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def one_name(group: str, text: Any) -> str:
    name = str(text).strip("'\"")
    if "," in name or name.startswith("["):
        names = re.sub(r"[\[\]' ]", "", name)
        raise InputError(
            f"{group}=[{names}] is a list, and {group} takes one name. For a cube each, "
            f"use --multirun {'+' * (group in ADDED)}{group}={names}"
        )
    return name
