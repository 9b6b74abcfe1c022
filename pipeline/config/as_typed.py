"""Text that a shell, YAML, JSON or OmegaConf would take for something else."""

import os
import re
from collections.abc import Sequence
from typing import Any

_PATH_KEY = re.compile(r"(\.path|rates\.curve|swaptions\.quotes|_file|\.tls_\w+)$")


def is_path(key: str) -> bool:
    return bool(_PATH_KEY.search(key))


def unquoted(words: Sequence[str]) -> list[str]:
    """cmd.exe leaves single quotes on a word."""
    return [word[1:-1] if re.fullmatch(r"'.*'", word) else word for word in words]


def number_or_text(text: str, number: float) -> float | str:
    """A number that would print otherwise stays text, until its key says which of the two it is.

    >>> number_or_text("024", 20), number_or_text("1.10", 1.1), number_or_text("1.1", 1.1)
    ('024', '1.10', 1.1)
    """
    return text if re.fullmatch(r"[-+]?\d[\d_:.]*", text) and text != str(number) else number


def unexpanded(value: Any) -> Any:
    """`${…}` refers to another key, unless the text names a file or folder that is there."""
    if isinstance(value, dict):
        return {name: unexpanded(item) for name, item in value.items()}
    if isinstance(value, list):
        return [unexpanded(item) for item in value]
    if isinstance(value, str) and "${" in value:
        named = re.match(r".*\$\{[^/\\]*", value, re.S)  # the folder of a cube that is yet to be
        if named and os.path.exists(os.path.expanduser(named[0])):  # noqa: PTH110, PTH111
            return escaped(value)
    return value


def escaped(text: str) -> str:
    """As OmegaConf must be given it, to expand nothing."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
