"""A table with a row for each cohort and month."""

from typing import Any

import numpy as np

from models.parameters import LONGEST_TERM, InputError
from models.prepayment.record import Record
from models.results import Array, Integers
from pipeline.source import Reading
from pipeline.tables.performance_keys import TableKeys
from pipeline.tables.phrases import counted
from pipeline.tables.record.columns import RowClock
from pipeline.tables.tape.faults import Faults
from pipeline.tables.tape.figures import amounts, rates_of
from pipeline.tables.tape.rows import Rows


def from_cohorts(rows: Rows, keys: TableKeys) -> Reading:
    """With no checksum, and a summary of what is its own."""
    faults, every = Faults(rows), np.ones(len(rows), bool)
    month = RowClock(rows, keys, None, faults).today
    rate, unit = rates_of(rows, every, keys, faults)
    age, loans, prepaid = (
        _counts(rows, name, keys, faults) for name in ("age", "loans", "prepaid")
    )
    wrong = (age < 1) | (age > LONGEST_TERM) | (age % 1 > 0)
    faults.add(
        "age", wrong, f"is not a whole number from 1, at the first payment, to {LONGEST_TERM}"
    )
    faults.add(
        "prepaid", prepaid > loans, lambda i: f"is more than the {loans[i]:,.10g} loans alive"
    )
    faults.refuse(every)

    if "cohort" in rows:
        cohort = rows["cohort"].distinct[1].astype(np.int64)
        faults.add("cohort", rows["cohort"].map(lambda cell: cell == "", bool), "is missing")
    else:
        cohort = np.unique(rate + 1j * (month - age), return_inverse=True)[1]
    twin, lead = _first_alike(cohort * 100_000 + month), _first_alike(cohort)
    twice = twin < np.arange(len(rows))
    faults.add(
        "period", twice, lambda i: f"comes twice in its cohort: see row {rows.numbers[twin[i]]}"
    )

    def out_of_step(i: int) -> str:
        return (
            f"does not rise by one a month from the {age[lead[i]]:g} of row {rows.numbers[lead[i]]}"
        )

    faults.add("age", ~twice & (month - age != (month - age)[lead]), out_of_step)
    faults.refuse(every)
    order = np.lexsort((month, cohort))
    earlier, later = (own[np.diff(cohort[order]) == 0] for own in (order[:-1], order[1:]))
    skips = month[later] - month[earlier] > 1
    if 2 * skips.sum() > len(later):
        raise InputError(
            f"skips months, as from row {rows.numbers[earlier[skips][0]]} to row "
            f"{rows.numbers[later[skips][0]]}. A record needs a row for every month."
        )
    if not (alive := loans > 0).any():
        raise InputError("has no loan alive in any row.")
    months, ages = month.astype(int).astype("M8[M]"), age.astype(int)
    columns: list[Any] = [months, rate, ages, loans, prepaid, rows.numbers]
    warnings = [
        f"A cohort's rate changes, first in row {rows.numbers[i]} of the record. Each row gets the "
        "burnout of loans that always had its rate."
        for i in np.flatnonzero(rate != rate[lead])[:1]
    ]
    grows = (loans[later] > (loans - prepaid)[earlier] + 1e-6 * loans[later])[prepaid[earlier] > 0]
    if 4 * grows.sum() > len(grows) or ((prepaid % 1).any() and not (loans % 1).any()):
        warnings.append(
            "The record's counts do not add up from month to month. `loans` must be those alive "
            "at the month's start, and `prepaid` the number of them prepaid in that month alone."
        )
    summary = f"It has {counted(int(cohort.max()) + 1, 'cohort')}, with rates in {unit}."
    return Reading(Record(*(own[alive] for own in columns)), "", summary, tuple(warnings))


def _counts(rows: Rows, name: str, keys: TableKeys, faults: Faults) -> Array:
    numbers = amounts(rows, name, keys)
    faults.add(name, numbers.missing, "is missing")
    faults.add(name, numbers.unreadable | numbers.percent, "is not a count like 120")
    faults.add(name, numbers.values < 0, "is negative")
    return numbers.values


def _first_alike(labels: Array | Integers) -> Integers:
    """For each row, the first with the same label."""
    _, first, which = np.unique(labels, return_index=True, return_inverse=True)
    return first[which]
