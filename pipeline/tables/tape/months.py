"""The rows of the book's month. A file of loan-months is sifted piece by piece, as it is read."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc

from pipeline.source import undecided
from pipeline.tables.book_keys import BookKeys
from pipeline.tables.cells import Cell
from pipeline.tables.dates import ORDERS
from pipeline.tables.tape.body import Body, Piece
from pipeline.tables.tape.calendar import Readings, has_month_first, month_name, one_order, readings
from pipeline.tables.tape.column import Column
from pipeline.tables.tape.doubts import Watch
from pipeline.tables.tape.layout import Layout
from pipeline.tables.tape.rows import Rows, check_size, gathered
from pipeline.tables.tape.strings import Strings, may_repeat

MOST_REMEMBERED = 100_000  # ids of other months, which tell whether loans repeat


@dataclass(frozen=True)
class Months:
    """Of a file of loan-months."""

    chosen: int
    first: int
    last: int
    other_rows: int
    dates: dict[Cell, Readings]  # all that its column of periods holds


@dataclass
class _Sieve:
    """Until the last row, the order of a date may be open, so it keeps the month of each order."""

    body: Body
    layout: Layout
    wanted: int | None
    orders: set[int]
    month_first: bool
    kept: list[Piece] = field(default_factory=list)
    dates: dict[Cell, Readings] = field(default_factory=dict)
    latest: dict[int, int] = field(default_factory=dict)  # by order
    other_rows: int = 0
    other_ids: list[Strings] = field(default_factory=list)

    def add(self, piece: Piece) -> None:
        periods, before = self._column(piece, "period"), dict(self.latest)
        for cell in (cell for cell in periods.distinct[0] if cell not in self.dates):
            self.dates[cell] = own = readings(cell, False, self.month_first)
            for order, month in ((k, own[k]) for k in self.orders):
                if month is not None:
                    self.latest[order] = max(self.latest.get(order, month), month)
        if self.latest != before and self.wanted is None:
            self.sift_again()
        self._keep(piece, periods)
        check_size(self.kept)

    def sift_again(self) -> None:
        earlier, self.kept = self.kept, []
        for piece in earlier:
            self._keep(piece, self._column(piece, "period"))

    def month(self, order: int) -> int | None:
        return self.latest.get(order) if self.wanted is None else self.wanted

    def _column(self, piece: Piece, name: str) -> Column:
        return Column(piece[str(self.layout.columns[name])].combine_chunks(), self.body.cells)

    def _fits(self, cell: Cell) -> bool:
        """A row without a date stays, as a note or as a fault."""
        months = {k: self.dates[cell][k] for k in self.orders if self.dates[cell][k] is not None}
        return not months or any(month == self.month(k) for k, month in months.items())

    def _keep(self, piece: Piece, periods: Column) -> None:
        keep = periods.map(self._fits, bool)
        if keep.any():
            self.kept.append(piece if keep.all() else piece.filter(keep))
        if not keep.all() and self.other_rows < MOST_REMEMBERED and "id" in self.layout.columns:
            self.other_ids.append(self._column(piece.filter(~keep), "id").texts)
        self.other_rows += int((~keep).sum())

    def repeats(self) -> float:
        """The share of the rows of other months whose loan is seen again."""
        others = pa.concat_arrays(self.other_ids)
        counted = pc.value_counts(others.filter(pc.not_equal(others, "")))
        ids, counts = counted.field("values"), counted.field("counts").to_numpy()
        again = pc.is_in(ids, self.ids).to_numpy(zero_copy_only=False) | (counts > 1)
        return float(counts[again].sum() / max(counts.sum(), 1))

    @property
    def ids(self) -> Strings:
        own = [self._column(piece, "id").texts for piece in self.kept]
        return pa.concat_arrays(own or [pa.array([], pa.string())])

    def is_monthly(self) -> bool:
        """Under a vague header such as Date, a few loans with two parts make no loan-months."""
        is_vague = "period" in self.layout.vague and self.other_rows < MOST_REMEMBERED
        if "id" not in self.layout.columns:
            return bool(self.other_rows) and not is_vague
        if not self.other_rows:  # each row may be of the latest month in some order of the date
            return len({own for own in self.dates.values() if any(own)}) > 1 and may_repeat(
                self.ids
            )
        return self.layout.header.published.monthly or self.repeats() > 0.6 * is_vague


def rows_of(body: Body, watch: Watch) -> tuple[Rows | None, Months | None]:
    """The rows, if there are any; and the months, if this is a file of loan-months."""
    layout, keys = watch.layout, watch.keys
    if "period" in layout.columns:
        sieve = _sieve(body, layout, keys)
        for piece in _pieces(body, watch):
            sieve.add(piece)
        if sieve.is_monthly():
            return _one_month(sieve, keys)
        if sieve.kept and not sieve.other_rows:
            return gathered(sieve.kept, layout, body.cells), None
        sieve.kept.clear()
    pieces: list[Piece] = []
    for piece in _pieces(body, watch):
        pieces += [piece] * bool(len(piece))
        check_size(pieces)
    return gathered(pieces, layout, body.cells) if pieces else None, None


def _pieces(body: Body, watch: Watch) -> Iterator[Piece]:
    """The first column may label a total, and one past the header shows a split number."""
    header = watch.layout.header
    beyond = [len(header.titles)] * (header.sheet.separator == "," and not header.is_absent)
    first = [] if header.published.name else [0]
    columns = sorted({*first, *watch.layout.columns.values(), *watch.seen, *beyond})
    return (watch.note(piece, body.cells) for piece in body.pieces(header, columns))


def _sieve(body: Body, layout: Layout, keys: BookKeys) -> _Sieve:
    header = layout.header
    given = date_order(layout, keys)
    orders = set(range(len(ORDERS))) if given == "auto" else {ORDERS.index(given)}
    sample = header.sample(layout.columns["period"])
    month_first = header.published.month_first or has_month_first(sample)
    return _Sieve(body, layout, keys.month, orders, month_first)


def date_order(layout: Layout, keys: BookKeys) -> str:
    return "mdy" if keys.dates == "auto" and layout.header.published.month_first else keys.dates


def _one_month(sieve: _Sieve, keys: BookKeys) -> tuple[Rows, Months]:
    order = one_order(sieve.dates, date_order(sieve.layout, keys), keys.key)
    sieve.orders = {order}
    sieve.sift_again()
    months = sorted({month for own in sieve.dates.values() if (month := own[order]) is not None})
    chosen = sieve.month(order)
    if chosen is None or chosen not in months:
        nearest = months[np.abs(np.array(months) - (chosen or 0)).argmin()]
        raise undecided(
            f"has no rows for book.as_of={keys.as_of}. Its months run from {month_name(months[0])} "
            f"to {month_name(months[-1])}. The nearest",
            f"book.as_of={month_name(nearest)}",
        )
    rows = gathered(sieve.kept, sieve.layout, sieve.body.cells)
    return rows, Months(chosen, months[0], months[-1], sieve.other_rows, sieve.dates)
