"""Loan-months gathered into cohorts, by rate and first month.

A row counts a loan that was alive when its month began. It counts as prepaid if the loan was paid
off in that month, before its maturity and its reset.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from models.parameters import LONGEST_TERM, InputError
from models.prepayment.record import Record
from pipeline.source import Reading
from pipeline.tables.phrases import counted
from pipeline.tables.record.exits import ALIVE, PAYOFF, Exits
from pipeline.tables.record.loan_months import LoanMonths
from pipeline.tables.tape.calendar import month_name
from pipeline.tables.tape.column import Mask

MOST_LISTED = 20
MANY = 0.02  # of the rows


def from_loan_months(rows: LoanMonths, ids: Any, exits: Exits) -> Reading:
    """With no checksum, and a summary of what is its own."""
    follows = np.append(False, rows.loan[1:] == rows.loan[:-1])  # a row of the same loan
    stops = ~np.append(follows[1:], False) & (rows.month < rows.month.max())
    state = exits.states(rows.mark, rows.repaid, follows, stops, rows.row)
    step, gone = np.diff(rows.month, prepend=rows.month[:1]), state != ALIVE
    late, skips = follows & np.roll(gone, 1), follows & (step > 1)
    _check(rows, ids, follows, step, late & ~gone)

    leaves = gone & follows & ~late
    for column in (rows.floats, rows.rate, rows.first):
        _carry(column, leaves | (follows & (column != column)))
    _carry(rows.end, leaves)
    age = rows.month - rows.first + 1
    reasons = {
        "after the loan had left": late,
        "with a rate that is not fixed": rows.floats,
        "before the first payment": age < 1,
        "without a rate or an age": np.isnan(rows.rate) | ~(age <= LONGEST_TERM),
        "after a missing month": skips,
        # If the file keeps loans that have left, one in its first row may have left long ago.
        "in which a loan first appears, as the file keeps closed loans": (
            ~follows & (age > 1) & late.any()
        ),
    }
    kept, dropped = np.ones(len(age), bool), {}
    for reason, fits in reasons.items():
        dropped[reason], kept = int((fits & kept).sum()), kept & ~fits
    left_out = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items() if count)
    if not kept.any():
        raise InputError(f"has no row that counts. Left out: {left_out}.")

    payoff = kept & (state == PAYOFF)
    prepaid = payoff & ~(rows.month >= rows.end)
    vanished = int((stops & ~gone).sum())
    summary = (
        f"Of its {counted(len(ids), 'loan')}, {payoff.sum() - prepaid.sum():,} were repaid at "
        f"maturity or at a reset, {(kept & gone & ~payoff).sum():,} left in another way, and "
        f"{vanished:,} just stop being listed.{f' Rows left out: {left_out}.' * bool(left_out)}"
    )
    warnings = [
        f"{100 * count / len(kept):.0f}% of the record's rows are left out, {reason}."
        for reason in ("without a rate or an age", "after a missing month")
        if (count := dropped[reason]) > MANY * len(kept)
    ]
    if vanished > prepaid.sum() / 4:
        warnings.append(
            f"{counted(vanished, 'loan')} of the record just stop being listed, and do not count "
            "as prepaid. If they were, give each a last row that says so."
        )
    if (kept & gone).sum() > 2 * payoff.sum():
        warnings.append(
            "Most loans that leave the record do so in another way than by a voluntary payoff. "
            "Check the column that tells it, and performance.payoff."
        )
    return Reading(_record(rows, kept, prepaid), "", summary, (*warnings, *exits.warnings))


def _check(rows: LoanMonths, ids: Any, follows: Mask, step: Any, returns: Mask) -> None:
    def refuse(bad: Mask, fault: Callable[[int], str], advice: str = "") -> None:
        if len(own := np.flatnonzero(bad)):
            own = own[np.argsort(rows.row[own])]
            lines = [
                f"  row {rows.row[i]}: loan {str(ids[int(rows.loan[i])])[:40]} {fault(i)} row "
                f"{rows.row[i - 1]}"
                for i in own[:MOST_LISTED].tolist()
            ]
            lead = f"has {counted(len(own), 'bad row')}:"
            raise InputError("\n".join(filter(None, [lead, *lines, advice])))

    refuse(follows & (step == 0), lambda i: f"has {month_name(rows.month[i])} twice: see")
    refuse(
        returns, lambda _: "is alive again, after it left in", "Only a full payoff may be marked."
    )
    if 2 * (skips := follows & (step > 1)).sum() > follows.sum():
        advice = "A record needs every month, or a payoff cannot be dated."
        refuse(skips, lambda i: f"comes {step[i]} months after", advice)
    jumps = follows & (abs(rows.first - np.roll(rows.first, 1)) > 0)
    if 2 * jumps.sum() > follows.sum():
        advice = "The age is the loan's, in months."
        refuse(jumps, lambda _: "has an age that does not rise by one a month from", advice)
    if not follows.any():
        raise InputError(
            "has one row for each loan, as a loan tape has. A record has a row for each loan and "
            "month, or for each cohort and month with a column `loans`."
        )


def _carry(column: Any, lacking: Mask) -> None:
    """Give these rows the value of the last row before them that has its own."""
    own = np.flatnonzero(lacking)
    begins = np.diff(own, prepend=-1) > 1
    column[own] = column[own[begins][begins.cumsum() - 1] - 1]


def _record(rows: LoanMonths, kept: Mask, prepaid: Mask) -> Record:
    keys = {"first": rows.first, "rate": rows.rate, "month": rows.month}
    table = pa.table(keys | {"kept": kept, "prepaid": prepaid, "row": rows.row})
    sums = [("prepaid", "count"), ("prepaid", "sum"), ("row", "min")]
    cohorts = table.group_by([*keys, "kept"], use_threads=False).aggregate(sums)
    cohorts = cohorts.filter(cohorts["kept"]).sort_by([(name, "ascending") for name in keys])
    own = {name: cohorts[name].to_numpy() for name in cohorts.column_names}
    month = own["month"].astype(int)
    loans, gone = (own[name].astype(float) for name in ("prepaid_count", "prepaid_sum"))
    age = month - own["first"].astype(int) + 1
    return Record(month.astype("M8[M]"), own["rate"], age, loans, gone, own["row_min"].astype(int))
