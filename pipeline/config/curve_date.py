"""Of a file with many days' curves, a book is valued on that of its own date."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from models.parameters import InputError, keys_of
from pipeline.config.inputs import CURVE
from pipeline.config.job import Job
from pipeline.tables.curve import read_curve
from pipeline.tables.curve_keys import CurveKeys
from pipeline.tables.keys import period

LONGEST_HOLIDAY = 5  # days


def on_books_date(job: Job) -> Job:
    """The job with that `curve.date`, where it has none and the latest curve is another."""
    path = job.fixed.get(CURVE)
    if not job.study.curve_follows_book or not isinstance(path, str):
        return job
    if job.fixed.get("curve.date", "swept") is not None:
        return job
    book, keys = (_first(job, group) for group in (job.study.groups["book"], CurveKeys()))
    month = job.inputs.read(book).date
    for day in _days(book.as_of, month) if month else ():
        with suppress(InputError):  # no such day; any other fault is met again
            found = read_curve(path, replace(keys, date=day)).date
            is_latest = found == read_curve(path, keys).date
            return job if is_latest else replace(job, fixed=job.fixed | {"curve.date": found})
    return job


def _first(job: Job, example: Any) -> Any:
    taken = (key for key in keys_of(type(example)) if str(key) in job.columns)
    return replace(example, **{key.field: job.columns[str(key)][0] for key in taken})


def _days(as_of: str | None, month: str) -> list[str]:
    """The cut-off day or one just before it; or else the last of the book's month."""
    day = period("book.as_of", as_of) if as_of else np.datetime64(month)
    near = day - np.arange(LONGEST_HOLIDAY) if day.dtype == "M8[D]" else ()
    return [*map(str, near), month[:7]]
