"""The words of a command: Hydra's flags and overrides."""

import json
import re
import shlex
from argparse import ArgumentParser
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from cluster.connect import home_path
from models.parameters import InputError
from pipeline.config.as_typed import is_path, number_or_text, unquoted
from pipeline.config.choices import sweeps
from pipeline.config.suggest import nearest
from pipeline.config.sweep_file import ADDED
from pipeline.installation import COMMANDS
from pipeline.studies import STUDIES

if TYPE_CHECKING:
    from hydra.core.override_parser.types import Override

QUOTED = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
_NAMES = re.compile(rf"(?<=[{{,])\s*({QUOTED}|[^][{{}},:'\"]+?)\s*:|{QUOTED}|([][{{}}])")
_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,15})(?:\.[0-9]+)?")
_WORD = re.compile(r"-?[0-9.]+(?:%|bp)|(?!(?:true|false|null|inf|nan)$)[a-z][a-z_]*")


@dataclass(frozen=True)
class Arguments:
    overrides: dict[str, str] = field(default_factory=dict)  # each key, and its value as typed
    config_dir: Path | None = None
    multirun: bool = False
    show_config: bool = False
    help: bool = False
    version: bool = False


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See --help.")


def parse(words: Sequence[str]) -> Arguments:
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("--config-dir", "-cd")
    parser.add_argument("--cfg", "-c", choices=["job"])
    for flags in (["--multirun", "-m"], ["--help", "-h"], ["--version"], ["--resolve"]):
        parser.add_argument(*flags, action="store_true")
    given = parser.parse_intermixed_args(unquoted(words))

    overrides: dict[str, str] = {}
    for word in given.overrides:
        key, equals, text = word.partition("=")
        if not equals or not key.lstrip("+") or key.startswith("~"):
            raise InputError(
                f"'{word}' is not an override: it takes KEY=VALUE, with no spaces around the sign. "
                + (_meant(word) or "Example: rates.theta=2%, or +sweep=premium_grid")
                + (". In cmd.exe, a space needs double quotes." if word.endswith("'") else "")
            )
        key = key.lstrip("+")
        if key == "sweep" and overrides.get(key, text) != text:
            raise InputError(
                "+sweep is given twice, and a job has one. For a cube each, use --multirun "
                f"+sweep={overrides[key]},{text}"
            )
        overrides[key] = text  # as in Hydra, the last one holds
    folder = None if given.config_dir is None else home_path(given.config_dir)
    if folder and not folder.is_dir():
        raise InputError(
            f"--config-dir {folder} is not a folder: it takes one that holds sweep/NAME.yaml. "
            "Example: --config-dir my_conf +sweep=mine"
        )
    return Arguments(overrides, folder, given.multirun, bool(given.cfg), given.help, given.version)


def _meant(word: str) -> str:
    """A bare word may be a command, a study or a sweep."""
    hint = (
        nearest(word, COMMANDS, "the command reficube ", 0.8)
        or nearest(word, STUDIES, "study=", 0.8)
        or nearest(word, sweeps(), "+sweep=", 0.8)
    )
    return hint.strip()


def value_of(key: str, text: str) -> Any:
    """Hydra's grammar reads lists and quotes. Bare text stays as typed, `~` and accents too."""
    if text == "null":
        return None
    if not text.startswith(("[", "{", "'", '"')):
        return text
    # JSON doubles every backslash. With a lone one, this is a Windows path and has no escapes.
    has_lone = re.search(r"\\(?!u[0-9a-f]{4})", text.replace("\\\\", ""))
    if is_path(key) and has_lone and re.fullmatch(r"""(["'])[^"']*\1""", text):
        return text[1:-1]
    _check_names(key, text)
    try:
        return json.loads(text, parse_float=lambda digits: number_or_text(digits, float(digits)))
    except (ValueError, RecursionError):
        if simple := _simple_list(text):
            return simple
    override = parsed(text)
    if override is None and is_path(key) and re.fullmatch(r"\[.*[^]]", text):
        return text  # [old] tape.csv
    if override is None or override.is_sweep_override():
        raise InputError(
            f"{key}={text} cannot be read: check its brackets and quotes, and put the whole "
            "override in quotes for the shell. Example: 'rates.theta=[2%,4%]'"
        )
    return override.value()


def _simple_list(text: str) -> list[Any]:
    """The usual list, as Hydra reads it, without the wait for its import. Empty for any other.

    >>> _simple_list("[0,0.5%, linear]"), _simple_list("[1%,null]")
    ([0, '0.5%', 'linear'], [])
    """
    items = [item.strip(" ") for item in text[1:-1].split(",")]
    if text[0] + text[-1] != "[]" or not all(
        _NUMBER.fullmatch(i) or _WORD.fullmatch(i) for i in items
    ):
        return []
    return [json.loads(item) if _NUMBER.fullmatch(item) else item for item in items]


def _check_names(key: str, text: str) -> None:
    """Of two equal names in a mapping, JSON and Hydra keep the last."""
    levels: list[set[str] | None] = [None]
    for name, bracket in _NAMES.findall(text):
        name, seen = name.strip("'\""), levels[-1]
        if bracket in ("{", "["):
            levels.append(set() if bracket == "{" else None)
        elif bracket and len(levels) > 1:
            levels.pop()
        elif name and seen is not None:
            if name in seen:
                raise InputError(f"{key} gives {name} twice. Rename it, or drop one of the two.")
            seen.add(name)


def command_of(arguments: Arguments, program: str) -> str:
    """The shell command of one job."""
    words = ["--config-dir", str(arguments.config_dir)] if arguments.config_dir else []
    words += [f"{'+' * (key in ADDED)}{key}={text}" for key, text in arguments.overrides.items()]
    return " ".join([program, *map(shlex.quote, words)])


def parsed(text: str) -> "Override | None":
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    try:
        return OverridesParser.create().parse_overrides([f"key={text}"])[0]
    except (HydraException, RecursionError):
        return None
