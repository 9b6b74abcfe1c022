"""Each loan's months left, fixed months left and age: from counts of months, or from dates."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from models.parameters import LONGEST_TERM
from models.results import Array
from pipeline.source import UndecidedError, undecided
from pipeline.tables.book_keys import IN_YEARS, BookKeys
from pipeline.tables.dates import spelling
from pipeline.tables.numbers import is_missing
from pipeline.tables.phrases import counted, first_few
from pipeline.tables.tape.clock import Clock
from pipeline.tables.tape.column import Mask
from pipeline.tables.tape.faults import Faults
from pipeline.tables.tape.rows import Rows
from pipeline.tables.terms import stated_months, stated_unit

MAX_YEARS = 60  # a term without a unit that is longer than this can only be in months
MARKS = {"auto": None, "point": ".", "comma": ","}


class Terms(NamedTuple):
    """In months, and NaN where unknown."""

    left: Array
    reset: Array  # NaN where there is none
    age: Array | None


@dataclass
class TermReader:
    """Reads the columns that tell of time, and notes how."""

    rows: Rows
    keys: BookKeys
    faults: Faults
    clock: Clock
    units: dict[str, str] = field(default_factory=dict)  # by field

    def terms(self) -> Terms:
        rows, is_new = self.rows, self.rows.layout.is_origination
        nothing = np.full(len(rows), np.nan)
        age = np.zeros(len(rows)) if is_new else self.age()
        elapsed = self.clock.elapsed
        if "months_left" in rows:
            left = self.count("months_left") - elapsed
        elif "maturity_date" in rows:
            left = self.clock.dates("maturity_date") - self.clock.today
        else:
            paid = nothing if age is None else age
            left = self.count("original_term") - paid
            self.faults.add(
                "age" if "age" in rows else "start_date", np.isnan(paid), "gives no age"
            )
        name = rows.layout.term
        if np.isnan(left).any():
            self.faults.add(name, rows[name].map(is_missing, bool), "is missing")
        self.faults.add(name, left > LONGEST_TERM, "is more than 100 years away")
        reset = nothing
        if (name := "fixed_months_left") in rows:
            reset = self.count(name) - elapsed
            self.faults.add(name, (reset > left) & (left >= 1), "is beyond the loan's term")
        elif "reset_date" in rows:
            reset = self.clock.dates("reset_date") - self.clock.today
        return Terms(left, reset, age)

    def count(self, name: str) -> Array:
        """Whole months. The file's own word for the unit overrules any other."""
        rows, keys, title = self.rows, self.keys, self.rows.layout.title(name)
        numbers, stated = rows.figures(name, MARKS[keys.decimal]), self._stated(name)
        unreadable = numbers.percent.copy()
        unreadable[numbers.unreadable] = np.isnan(stated)
        if unreadable.any():
            is_date = unreadable & rows[name].map(lambda cell: spelling(cell) is not None, bool)
            self.faults.add(name, is_date, "is a date, in a column that counts months")
        self.faults.add(name, unreadable, "is not a term like 300 or 25 years")
        unit = self._unit(name)
        if unit is None:
            bare = numbers.values[numbers.values > 0]
            # By the upper quartile, so that one slip does not turn years into months.
            if bare.size and np.quantile(bare, 0.75, method="higher") <= MAX_YEARS:
                raise undecided(
                    f"has terms such as {bare[0]:g} in column {title}, which may be months or "
                    "years. Say which",
                    keys.with_column(name, title),
                    keys.with_column(IN_YEARS[name], title),
                )
            unit = 1.0
        counts = numbers.values if unit == 1 else np.clip(numbers.values, -1e9, 1e9) * unit
        months = np.floor(counts + 0.5)
        if unit == 1 and not np.array_equal(counts, months):
            self.faults.add(name, np.abs(counts - months) > 1e-6, "is not a whole number of months")
        months[numbers.unreadable] = np.floor(stated + 0.5)
        self.units[name] = _unit_name(unit)
        return months

    def _unit(self, name: str) -> float | None:
        layout, given = self.rows.layout, dict(self.keys.columns)
        known = name in given or layout.header.published.name
        return stated_unit(layout.title(name)) or (
            12.0 if IN_YEARS[name] in given else 1.0 if known else None
        )

    def _stated(self, name: str) -> Array:
        """For each cell that is no bare number, the months that it gives in a unit of its own."""
        worded = np.flatnonzero(self.rows.figures(name, MARKS[self.keys.decimal]).unreadable)
        return self.rows[name].take(worded).map(stated_months, float)

    def age(self) -> Array | None:
        """A loan can be priced without its age, so one that cannot be read is unknown."""
        rows, age = self.rows, None
        if "age" in rows:
            numbers, unit = rows.figures("age", MARKS[self.keys.decimal]), self._unit("age") or 1.0
            months = np.where(numbers.percent, np.nan, np.clip(numbers.values, -1e9, 1e9) * unit)
            if rows.layout.header.published.name:  # before its first payment, an age may be −1
                months = np.maximum(months, 0)
            age = np.floor(months + 0.5)
            age[numbers.unreadable] = np.floor(self._stated("age") + 0.5)
            age[(unit == 1) & (np.abs(months - age) > 1e-6)] = np.nan
            age, self.units["age"] = age + self.clock.elapsed, _unit_name(unit)
        if "start_date" in rows and (age is None or np.isnan(age).any()):
            try:
                since = self.clock.today - self.clock.dates("start_date", needed=False)
                age = since if age is None else np.where(np.isnan(age), since, age)
            except UndecidedError as error:
                if "months_left" not in rows:
                    raise
                key = error.choices[0].partition("=")[0]
                self.clock.sentences.append(f"The start dates give no ages without {key}.")
        if age is not None:
            age[(age < 0) | (age > LONGEST_TERM)] = np.nan
        return age

    def unreadable_ages(self) -> Mask:
        unreadable = self.rows.figures("age", MARKS[self.keys.decimal]).unreadable.copy()
        unreadable[unreadable] = np.isnan(self._stated("age"))
        return unreadable

    def note_unknown_ages(self, age: Array | None, kept: Mask) -> None:
        name = "age" if "age" in self.rows else "start_date"
        if age is not None and len(unknown := self.rows.numbers[np.isnan(age) & kept]):
            note = f"unknown in {counted(len(unknown), 'row')}: {first_few(unknown)}"
            self.units[name] = "; ".join(filter(None, [self.units.get(name), note]))


def _unit_name(months: float) -> str:
    return {1.0: "months", 12.0: "years, to the nearest month"}.get(months, "days or weeks")
