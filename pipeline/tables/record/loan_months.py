"""A file of loan-months, read batch by batch into a few numbers for each row."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute as pc

from models.results import Array
from pipeline.tables.performance_keys import TableKeys
from pipeline.tables.record.columns import RowClock, is_first_payment
from pipeline.tables.record.exits import Exits, Marks
from pipeline.tables.tape.faults import Faults
from pipeline.tables.tape.figures import id_texts, rates_of
from pipeline.tables.tape.kinds import rate_types
from pipeline.tables.tape.rows import Rows
from pipeline.tables.tape.terms import TermReader

Whole = NDArray[np.int32]
Singles = NDArray[np.float32]


class LoanMonths(NamedTuple):
    """An entry for each row. Months count from January 1970, and what a row omits is NaN."""

    loan: Whole  # its place among the ids
    month: Whole
    row: Whole  # in the file
    mark: Marks
    repaid: NDArray[np.bool_]  # the balance is 0
    floats: NDArray[np.bool_]
    rate: Array
    first: Singles  # the month of the first payment
    end: Singles  # that of maturity or of the next reset


def read_loan_months(
    batches: Iterable[Rows], keys: TableKeys, exits: Exits
) -> tuple[LoanMonths, Any]:
    """The rows by loan and then by month, and the ids as pyarrow's strings."""
    parts, ids = map(list, zip(*(_batch(rows, keys, exits) for rows in batches), strict=True))
    every, start = pc.dictionary_encode(pa.concat_arrays(ids)), 0
    for part, own in zip(parts, ids, strict=True):
        part.loan[:] = every.indices.to_numpy()[start + part.loan]
        start += len(own)
    pieces = list(zip(*parts, strict=True))
    del parts, part  # so that only one column at a time is held twice
    columns = [np.concatenate(pieces.pop(0)) for _ in LoanMonths._fields]
    place = columns[0].astype(np.int64) * 2**20 + columns[1]
    if (place[1:] < place[:-1]).any():
        order = np.argsort(place, kind="stable")
        columns = [columns.pop(0)[order] for _ in LoanMonths._fields]
    return LoanMonths(*columns), every.dictionary


def _batch(rows: Rows, keys: TableKeys, exits: Exits) -> tuple[LoanMonths, Any]:
    faults = Faults(rows)
    clock, ids = RowClock(rows, keys, None, faults), id_texts(rows, faults)
    month, terms = clock.today, TermReader(rows, keys, faults, clock)
    types, (mark, repaid) = rate_types(rows, keys, faults), exits.read(rows, faults)
    # The row in which a loan leaves often has no terms, or a rate of 0.
    rated = ~rows.figures("rate").missing
    rate = rates_of(rows, rated & ~repaid & ~exits.has_left(mark), keys, faults)[0]
    if "age" in rows:
        faults.add("age", terms.unreadable_ages(), "is not an age in months, like 24")
    age, ends = terms.age(), [np.full(len(rows), np.nan)]
    assert age is not None
    if "start_date" in rows and is_first_payment(rows.layout.title("start_date")):
        age += 1
    if "original_term" in rows:
        ends.append(month - age + terms.count("original_term"))
    for count, day in (("months_left", "maturity_date"), ("fixed_months_left", "reset_date")):
        if count in rows or day in rows:
            end = month + terms.count(count) if count in rows else clock.dates(day)
            ends.append(end if day == "maturity_date" else np.where(end > month, end, np.nan))
    faults.refuse(rated)
    coded = pc.dictionary_encode(ids)
    loan, when, row = (
        own.astype(np.int32) for own in (coded.indices.to_numpy(), month, rows.numbers)
    )
    first, last = (own.astype(np.float32) for own in (month - age + 1, np.fmin.reduce(ends)))
    floats = types["floating"] | types["other"]
    return LoanMonths(loan, when, row, mark, repaid, floats, rate, first, last), coded.dictionary
