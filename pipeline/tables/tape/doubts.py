"""What stops the run because a column that is not used suggests another reading.

A reset or a floating loan may show in the last row alone, so the columns that could hold one are
watched while the file is read.
"""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from models.results import Array
from pipeline.source import UndecidedError, undecided
from pipeline.tables.book_keys import NONE, BookKeys
from pipeline.tables.cells import Cell
from pipeline.tables.numbers import is_missing, is_number, read_numbers
from pipeline.tables.tape.body import Piece
from pipeline.tables.tape.calendar import holds_dates, month_of, readings
from pipeline.tables.tape.column import Column
from pipeline.tables.tape.fields import RESETS, has_digit
from pipeline.tables.tape.layout import Layout
from pipeline.tables.tape.names import field_of, hints, rate_type_of
from pipeline.tables.terms import stated_unit

MOST_CELLS = 300  # distinct ones of a watched column
YEAR = 12  # months by which two columns may differ and still tell the same


@dataclass
class Watch:
    layout: Layout
    keys: BookKeys
    resets: bool = True  # whether to watch for those too
    seen: dict[int, dict[Cell, None]] = field(default_factory=dict)  # by column

    def __post_init__(self) -> None:
        header = self.layout.header
        for i in self.layout.unused if self._lacks(*RESETS) or self._lacks("rate_type") else ():
            cells = header.filled(i)
            is_amount = bool(cells) and all(map(is_number, cells)) and not holds_dates(cells, True)
            if hints("reset", header.titles[i]) or not is_amount:
                self.seen[i] = {}

    def _lacks(self, *fields: str) -> bool:
        is_settled = self.layout.header.published.columns or (fields == RESETS and not self.resets)
        return not (is_settled or {*fields} & {*self.layout.columns, *self.keys.given})

    def note(self, piece: Piece, cells: list[Cell] | None) -> Piece:
        """The piece without the watched columns."""
        for i, seen in self.seen.items():
            if len(seen) < MOST_CELLS and len(piece):
                own = Column(piece[str(i)].combine_chunks(), cells).first_distinct(MOST_CELLS)
                seen.update(dict.fromkeys(cell for cell in own if not is_missing(cell)))
        return piece.drop_columns([str(i) for i in self.seen if i])

    def refuse(self) -> None:
        for i, seen in self.seen.items():
            title, cells = self.layout.header.titles[i] or str(i + 1), list(seen)
            if self._lacks(*RESETS) and self._may_be_reset(title, cells):
                name = "reset_date" if holds_dates(cells) else "fixed_months_left"
                raise undecided(
                    f"has a column {title!r}, which may end the fixed period. Say that it does, or "
                    "that rates are fixed for the whole term",
                    self.keys.with_column(name, title),
                    self.keys.with_column(name, NONE),
                )
            is_open = self._lacks("rate_type") and not hints("not_of_rate", title)
            for cell in filter(_says_floating, cells if is_open else ()):
                raise undecided(
                    f"has {cell!r} in column {title!r}, which may mark a floating rate. Say that "
                    "it does, or that all rates are fixed",
                    self.keys.with_column("rate_type", title),
                    self.keys.with_column("rate_type", NONE),
                )

    def _may_be_reset(self, title: str, cells: list[Cell]) -> bool:
        """Its header tells of one, or it has dates in the future that nothing else explains."""
        if hints("unrelated", title):
            return False
        if hints("reset", title):
            return any(map(has_digit, cells))
        if hints("not_a_reset", title) or not holds_dates(cells, written=True):
            return False
        today = _cut_off(self.layout, self.keys) or month_of(date.today())
        return bool((_months(cells, ahead=True) > today + 2).any())


def _says_floating(cell: Cell) -> bool:
    is_word = isinstance(cell, str) and (3 < len(cell) < 60 or cell == "ARM")
    return is_word and rate_type_of(cell) == "floating"


def _months(cells: list[Cell], ahead: bool) -> Array:
    """Of each date, the earliest month that it may mean; NaN for other cells."""
    months = ([m for m in readings(cell, ahead) if m is not None][:2] for cell in cells)
    return np.array([min(own, default=np.nan) for own in months], float)


def _cut_off(layout: Layout, keys: BookKeys) -> int | None:
    """Roughly, from the first rows."""
    own = layout.header.sample(layout.columns["period"]) if "period" in layout.columns else []
    months = _months([*own, layout.header.cut_off or ""], ahead=False)
    return keys.month or (None if np.isnan(months).all() else int(np.nanmax(months)))


def refuse_doubts(layout: Layout, keys: BookKeys) -> None:
    """Those that the first rows show."""
    if not layout.header.published.name:
        checks = [_older_loans] if layout.is_origination else [_from_the_start, _two_terms]
        for doubt in filter(None, (check(layout, keys) for check in checks)):
            raise doubt


def _filled(layout: Layout) -> dict[int, str]:
    """The headers of the unused columns that are not empty."""
    header = layout.header
    return {i: header.titles[i] for i in layout.unused if header.filled(i)}


def _older_loans(layout: Layout, keys: BookKeys) -> UndecidedError | None:
    columns, today = layout.columns, _cut_off(layout, keys)
    signs = [
        t for t in _filled(layout).values() if hints("balance", t) and not hints("not_owed", t)
    ]
    signs += [layout.title(f) for f in {"age", "months_left"} & columns.keys() - layout.vague]
    if today and "start_date" in columns:
        starts = _months(layout.header.sample(columns["start_date"]), ahead=False)
        signs += [layout.title("start_date")] * bool((starts < today - YEAR).any())
    if not signs or "original_balance" in keys.given:
        return None
    title = layout.title("original_balance")
    return undecided(
        f"has {title!r} and no current balance that is known, but {signs[0]!r} suggests that its "
        "loans are not new. Name the balance in book.columns, or price them as new loans",
        keys.with_column("original_balance", title),
    )


def _from_the_start(layout: Layout, keys: BookKeys) -> UndecidedError | None:
    """A vague header may hold a figure of the loan's first day."""
    columns, filled = layout.columns, _filled(layout).values()
    ages = [layout.title(own) for own in ("age", "start_date") if own in columns]
    ages += [title for title in filled if hints("age", title)]

    def doubt(words: str, own: str, *names: str) -> UndecidedError:
        return undecided(words, *(keys.with_column(name, layout.title(own)) for name in names))

    title = layout.title("balance")
    if "balance" in layout.vague and hints("lent", title) and "months_left" not in columns:
        words = f"has {title!r}, which may be owed today or lent at the start. Say which"
        return doubt(words, "balance", "balance", "original_balance")
    if "rate" in layout.vague and hints("first", layout.title("rate")):
        words = (
            f"has no rate but {layout.title('rate')!r}. Name today's in book.columns, or confirm"
        )
        return doubt(words, "rate", "rate")
    for own, *others in (("months_left", "original_term"), ("fixed_months_left",)):
        if own in layout.vague and ages:
            words = (
                f"has a column {ages[0]!r}, so {layout.title(own)!r} may count from the loan's "
                f"start. {'Say whether' if others else 'Add a reset date, or confirm that'} it "
                "counts from today"
            )
            return doubt(words, own, own, *others)
    return None


def _two_terms(layout: Layout, keys: BookKeys) -> UndecidedError | None:
    """In Canada "term" and "maturity" end the fixed period, and "amortization" ends the loan."""
    header, used = layout.header, layout.term
    if used in keys.given or used == "original_term":
        return None
    own = layout.columns[used]

    def months(i: int) -> Array:
        return read_numbers(header.sample(i)).values * (stated_unit(header.titles[i]) or 1)

    for i, title in _filled(layout).items():
        if field_of(title) == ("months_left", False) and used == "maturity_date":
            count, day = i, own
        elif used == "months_left" and i in layout.maturities:
            count, day = own, i
        else:
            is_longer = hints("amortisation", title) and used == "months_left"
            if is_longer and ((months(i) > months(own) + 60) & (months(own) <= 120)).mean() > 0.5:
                pairs = ("months_left", title), ("fixed_months_left", header.titles[own])
                return undecided(
                    f"has {title!r} beside a short {header.titles[own]!r}, which may end only the "
                    "fixed period. Say that it does, or that it ends the loan",
                    keys.with_columns(*pairs),
                    keys.with_column("months_left", header.titles[own]),
                )
            continue
        implied = _months(header.sample(day), ahead=True) - months(count)
        implied = implied[~np.isnan(implied)]
        today = None if "period" in layout.vague else _cut_off(layout, keys)
        if len(implied) and np.median(abs(implied - (today or np.median(implied)))) > YEAR:
            counted, dated = header.titles[count], header.titles[day]
            return undecided(
                f"has {counted!r} and {dated!r}, which lie years apart. Say that the date ends the "
                "fixed period, or which of them ends the loan",
                keys.with_columns(("months_left", counted), ("reset_date", dated)),
                keys.with_column("months_left", counted),
                keys.with_column("maturity_date", dated),
            )
    return None
