"""Counts and lists, as the readers' summaries and errors word them."""

from collections.abc import Iterable

MOST_SHOWN = 10


def counted(number: int, noun: str) -> str:
    """
    >>> counted(1, "loan"), counted(1200, "loan")
    ('1 loan', '1,200 loans')
    """
    return f"{number:,} {noun}{'s' * (number != 1)}"


def first_few(items: Iterable[object]) -> str:
    shown = list(map(str, items))
    more = len(shown) - MOST_SHOWN
    return ", ".join(shown[:MOST_SHOWN]) + (f" and {more:,} more" if more > 0 else "")
