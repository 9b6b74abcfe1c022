"""A record's columns, and its rows with their months."""

import tomllib
from functools import cached_property
from pathlib import Path

import numpy as np

from models.parameters import InputError
from models.results import Array
from pipeline.source import undecided
from pipeline.tables.cells import Cell
from pipeline.tables.numbers import is_missing, is_number
from pipeline.tables.performance_keys import NAMES, TableKeys
from pipeline.tables.tape.calendar import holds_dates
from pipeline.tables.tape.clock import Clock
from pipeline.tables.tape.fields import TERMS, Fits, candidates, has_digit
from pipeline.tables.tape.header import Header
from pipeline.tables.tape.layout import Layout, given_columns, refuse_rivals, seen
from pipeline.tables.tape.rows import Rows
from pipeline.tables.terms import is_total, words

WORDS = tomllib.loads(Path(__file__).with_name("words.toml").read_text(encoding="utf-8"))
EXITS = ("closed", "prepaid", "status")  # the columns that tell how a loan left, the surest first
_OF_COHORTS = ("period", "rate", "age", "loans", "prepaid")
_OF_LOANS = ("id", "period", "rate", "age start_date", "status closed prepaid balance")
_LAYOUTS = (
    "A table of cohorts has cohort, month, rate, age, loans and prepaid. Loan-months have id, "
    "month, rate, age or start_date, and status or balance."
)


def bare(cell: Cell) -> str:
    return "".join(words(cell))


def is_first_payment(title: str) -> bool:
    return bare(title) in WORDS["headers"]["start_date"].split()


def layout_of(header: Header, keys: TableKeys) -> Layout:
    """One with a column for `loans` is a table of cohorts."""
    given = given_columns(header, keys)
    taken = {i for own in given.values() for i in own}
    fits, vague = candidates(header, taken)
    for field, titles in WORDS["headers"].items():
        own = [i for i, title in enumerate(header.titles) if bare(title) in titles.split()]
        own = [i for i in own if i not in taken]
        if field == "period":  # a month may also be a count
            own = [i for i in own if holds_dates(header.filled(i))]
        if own and (field not in fits or field in {*vague, "start_date"}):
            fits = {name: [i for i in other if i not in own] for name, other in fits.items()}
            fits[field] = own
    if "months_left" in vague:  # it may be the whole term, and little depends on it
        del fits["months_left"]
    fits = {field: own for field, own in (fits | given).items() if own}
    if "loans" in fits and ("loans" in given or "prepaid" in fits or "id" not in fits):
        needed, used = _OF_COHORTS, {*_OF_COHORTS, "cohort"}
    else:
        needed, used = _OF_LOANS, _used_of_loans(fits, given, header, keys)
    fits = {field: own for field, own in fits.items() if field in used}
    refuse_rivals(fits, header, keys)
    if absent := [own.split()[0] for own in needed if not fits.keys() & own.split()]:
        absent = [own.replace("period", "month") for own in absent]
        raise InputError(
            f"has no column for {', '.join(absent)}. {seen(header)} {_LAYOUTS} Add what is "
            "missing, or give its header or its number. "
            f"Example: '{keys.with_column(absent[0], 'HEADER')}'"
        )
    return Layout(header, {field: own[0] for field, own in fits.items()}, set(), [])


def _used_of_loans(fits: Fits, given: Fits, header: Header, keys: TableKeys) -> set[str]:
    """Of several ways to tell one thing, the user's comes first."""
    used = {*NAMES.values(), "other_id"} - {"cohort", "loans"}
    for ways in EXITS, TERMS, ("age", "start_date"):
        best = [own for own in (*given, *ways) if own in ways and own in fits][:1]
        used = used - {*ways} | {*best}
    if "prepaid" in used and "prepaid" not in given and "status" in fits:
        titles = {own: header.titles[fits[own][0]] for own in ("status", "prepaid")}
        raise undecided(
            f"has {' and '.join(map(repr, titles.values()))}. Say which marks a voluntary payoff",
            *(keys.with_column(*pair) for pair in titles.items()),
        )
    return used - {"balance"} if "closed" in used else used  # a young loan may show none


def without_notes(rows: Rows) -> tuple[Rows, list[int]]:
    """A note has no figure for its month, and either none for its rate or the label of a total."""
    is_note = ~rows["period"].map(lambda cell: has_digit(cell) and len(str(cell)) < 30, bool)
    if not is_note.any():
        return rows, []
    undated = rows.where(is_note)
    labelled = np.any([own.map(is_total, bool) for own in undated.columns.values()], axis=0)
    is_note[is_note] = labelled | ~undated["rate"].map(is_number, bool)
    notes = rows.where(is_note)
    filled = np.any([~own.map(is_missing, bool) for own in notes.columns.values()], axis=0)
    return rows.where(~is_note), notes.numbers[filled].tolist()


class RowClock(Clock):
    """Each row counts its dates from its own month."""

    @cached_property
    def today(self) -> Array:
        months = self.dates("period")
        self.faults.add("period", np.isnan(months), "is missing", always=True)
        return months

    @cached_property
    def elapsed(self) -> float:
        return 0.0
