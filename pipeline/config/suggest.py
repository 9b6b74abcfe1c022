"""Errors for names that do not exist."""

from collections.abc import Iterable

from models.parameters import InputError


def nearest(word: str, choices: Iterable[str], prefix: str = "", likeness: float = 0.6) -> str:
    """A sentence to append to an error, or nothing.

    >>> nearest("anuity", ["linear", "annuity"], "mortgage.type=")
    ' Did you mean mortgage.type=annuity?'
    """
    from difflib import get_close_matches

    matches = get_close_matches(word.lower(), list(choices), n=1, cutoff=likeness)
    return f" Did you mean {prefix}{matches[0]}?" if matches else ""


def check_name(group: str, name: str, choices: Iterable[str], where: str = "") -> None:
    choices = list(choices)
    if name not in choices:
        hint = nearest(name, choices, f"{group}=") or f" Example: {group}={choices[0]}"
        raise InputError(
            f"{group}={name} is not known{where}: it takes {', '.join(choices)}.{hint}"
        )
