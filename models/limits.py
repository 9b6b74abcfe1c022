"""The limits that every study shares. They are fixed, so a job is valid on any machine."""

from models.parameters import InputError, Parameter
from models.units import RATE

LOWEST_RATE, HIGHEST_RATE = -0.2, 0.5
RATE_RANGE = f"from {RATE.show(LOWEST_RATE)} to {RATE.show(HIGHEST_RATE)}"
LONGEST_TERM = 1200  # months
MEMORY_LIMIT = 4e9  # bytes, of a solver's state space


def any_rate(meaning: str) -> Parameter:
    """A parameter that takes the whole range of rates."""
    return Parameter(meaning, RATE, LOWEST_RATE, HIGHEST_RATE)


def check_memory(bytes_needed: float, what: str, example: str) -> None:
    """Refuse `what` if it is too large, before any of it is allocated.

    >>> check_memory(5.2e9, "A grid of 900 rates", "study.points=200")
    Traceback (most recent call last):
    models.parameters.InputError: A grid of 900 rates needs 5.20 GB, and the limit is 4 GB. ...
    """
    if bytes_needed > MEMORY_LIMIT:
        raise InputError(
            f"{what} needs {bytes_needed / 1e9:,.2f} GB, and the limit is "
            f"{MEMORY_LIMIT / 1e9:g} GB. Example: {example}"
        )
