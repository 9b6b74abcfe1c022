"""Which columns may hold each field: by their headers, and then by their first cells."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import cache

from pipeline.tables.cells import Cell, text
from pipeline.tables.tape.calendar import holds_dates
from pipeline.tables.tape.header import Header
from pipeline.tables.tape.names import answer_of, field_of, hints, kind_of, rate_type_of
from pipeline.tables.terms import stated_unit

Fits = dict[str, list[int]]
OWN_NAMES = {"id", "balance", "rate", "type", "months_left"}  # of a file made for this program
TERMS = ("months_left", "maturity_date", "original_term")
RESETS = ("fixed_months_left", "reset_date")
_AS_DATE = {
    "months_left": "maturity_date",
    "original_term": "maturity_date",
    "fixed_months_left": "reset_date",
}


def candidates(header: Header, taken: set[int]) -> tuple[Fits, set[str]]:
    """The columns of each field, and the fields that are only vaguely named."""
    published, titles = header.published, header.titles
    if header.is_absent:
        return {field: [number - 1] for field, number in published.columns.items()}, set()
    named: dict[tuple[str, bool], list[int]] = defaultdict(list)
    free = [i for i in range(len(titles)) if i not in taken]
    for i in free:
        if found := _field(header, i):
            named[found].append(i)
    fits = {field: named.get((field, False)) or own for (field, _), own in named.items()}
    vague = {field for field in fits if (field, False) not in named}
    if set(titles) >= OWN_NAMES:
        fits |= {field: [i] for field in fits for i in fits[field] if titles[i] == field}
    kinds = {i: _share(header.sample(i), kind_of) for i in free}
    typed = fits.get("type", [])
    fits["type"] = (
        [i for i in typed if kinds[i]]
        or [i for i in free if kinds[i] > 0.5]
        # A known type may come later in the file.
        or [i for i in typed if titles[i] == "type" or not any(header.sample(i))]
        or typed[: len(typed) == 1]
    )
    fits["rate_type"] = fits.get("rate_type") or [
        i
        for i in free
        if hints("product", titles[i])
        and not hints("not_of_rate", titles[i])
        and _share(header.sample(i), rate_type_of, 1 if hints("interest", titles[i]) else 2) > 0.5
    ]
    if own := published.in_header(list(titles)):
        if "id" not in own and "other_id" in own:
            own["id"] = own.pop("other_id")
        for fields in (TERMS, RESETS):  # the layout's own way to tell a term is the one to use
            fits = {f: fits[f] for f in fits if f not in fields or not own.keys() & {*fields}}
        fits, vague = fits | own, vague - own.keys()
    for field, read in (("type", kind_of), ("rate_type", rate_type_of), ("period", text)):
        # Columns that tell the same need no choice.
        if len({tuple(map(read, header.sample(i))) for i in fits.get(field, [])}) == 1:
            fits[field] = fits[field][:1]
    # These are not always needed, so a doubt leaves them unknown.
    for field in ("age", "start_date", "period", "currency", "original_balance", "original_term"):
        fits[field] = only if len(only := fits.get(field, [])) == 1 else []
    return {field: own for field, own in fits.items() if own}, vague


def _field(header: Header, i: int) -> tuple[str, bool] | None:
    """A "Maturity" may hold months or dates, and "Fixed" those or a yes or no."""
    title, cells = header.titles[i], header.filled(i)
    field, vague = field_of(title) or ("", False)
    flags = bool(cells) and all(answer_of(cell) is not None for cell in cells)
    worded = flags and not all(text(cell).isdigit() for cell in cells)
    is_open = field in ("", "rate") or (vague and not stated_unit(title) and bool(cells))
    answers = flags or _share(cells, rate_type_of) > 0.5 or not (cells or hints("reset", title))
    if is_open and answers and rate_type_of(title) and not hints("not_of_rate", title):
        return "rate_type", True
    if field == "rate_type" and cells and all(hints("day_count", cell) for cell in cells):
        return None
    if holds_dates(cells) and field not in ("id", "balance", "original_balance"):
        if field == "months_left" and stated_unit(title) and vague:  # "Month"
            return "period", True
        is_reset = hints("reset", title) and not hints("unrelated", title)
        if not field and is_reset and hints("next", title):
            return "reset_date", True
        return (_AS_DATE[field], False) if field in _AS_DATE else field_of(title)
    if field == "fixed_months_left" and (worded or _share(cells, rate_type_of) > 0.5):
        return None
    if field in ("period", "start_date") or (field == "interest_only" and cells and not flags):
        return None
    if field == "maturity_date" and cells and not any(map(has_digit, cells)):
        return None
    if field == "age" and vague:  # it may be the borrower's, but not in months
        own = title == "age" and {*header.titles, "type"} >= OWN_NAMES  # book.type can give that
        return (field, False) if own or stated_unit(title) == 1 else None
    return (field, vague) if field else None


def has_digit(cell: Cell) -> bool:
    return any(letter.isdigit() for letter in text(cell))


def _share(cells: list[Cell], read: Callable[[Cell], str], letters: int = 1) -> float:
    """The share of the cells that are words which `read` knows."""
    known = cache(read)
    own = [cell for cell in cells if isinstance(cell, str) and letters <= len(cell) < 100]
    own = [cell for cell in own if not re.fullmatch(r"[A-Z]{0,2}[\d\W]*\d\W*", cell)]  # for speed
    return sum(bool(known(cell)) for cell in own) / max(len(cells), 1)
