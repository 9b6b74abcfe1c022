"""From a record's file to its cohorts, and to the sentences that say how they were read."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from importlib.resources import files
from pathlib import Path

from models.parameters import InputError
from pipeline.source import Reading
from pipeline.tables.packing import about_file, checksum, opened, version_of
from pipeline.tables.performance_keys import PerformanceKeys
from pipeline.tables.phrases import counted, first_few
from pipeline.tables.record.cohorts import from_cohorts
from pipeline.tables.record.columns import layout_of, without_notes
from pipeline.tables.record.exits import Exits
from pipeline.tables.record.gathering import from_loan_months
from pipeline.tables.record.loan_months import read_loan_months
from pipeline.tables.tape.body import MAX_ROWS, Body, Piece, body_of
from pipeline.tables.tape.doubts import Watch
from pipeline.tables.tape.header import Header, find_header
from pipeline.tables.tape.layout import Layout
from pipeline.tables.tape.lines import MAX_BYTES
from pipeline.tables.tape.rows import Rows, gathered

EXAMPLE = files("conf") / "examples" / "synthetic_record.csv"
BATCH = 1_000_000  # rows of loan-months, whose text is held at one time


def read_record(source: PerformanceKeys) -> Reading:
    path = str(EXAMPLE if source.path is None else source.path)
    try:
        whole = _read(replace(source, until=None), path, version_of(path))
    except InputError as error:
        raise about_file("performance.path", path, error) from None
    return whole._replace(data=replace(whole.data, until=source.last_month))


@lru_cache(maxsize=1)  # a sweep over the end of the fit reads one file
def _read(source: PerformanceKeys, path: str, version: object) -> Reading:
    keys, notes = source.table, list[int]()
    with opened(path, MAX_BYTES) as content:
        body = body_of(content)
        header = find_header(body.sheets, keys)
        if header.first >= len(header.sheet.rows):
            raise _empty(header)
        layout = layout_of(header, keys)
        if "loans" not in layout.columns:
            watch, exits = Watch(layout, keys, resets=False), Exits(layout, keys, source.payoff)
            pieces = body.pieces(header, sorted({*layout.columns.values(), *watch.seen}))
            watched = (watch.note(piece, body.cells) for piece in pieces)
            rows, ids = read_loan_months(_batches(body, layout, watched, BATCH, notes), keys, exits)
            watch.refuse()
            own = from_loan_months(rows, ids, exits)
        elif source.payoff:
            raise InputError("is a table of cohorts, so performance.payoff would be ignored.")
        else:
            pieces = body.pieces(header, sorted({*layout.columns.values()}))
            own = from_cohorts(next(_batches(body, layout, pieces, MAX_ROWS, notes)), keys)
    record, published = own.data, header.published
    name = "the synthetic example record" if source.path is None else Path(path).name
    columns = (
        name if (title := layout.title(field)) == name else f"{name} from {title!r}"
        for field in layout.columns
        for name in [field.replace("period", "month")]
    )
    sentences = [
        f"Read {record.loans.sum():,.0f} loan-months with {record.prepaid.sum():,.0f} prepaid, "
        f"from {record.month.min()} to {record.month.max()}, in {name}"
        f"{f', as {published.title}' * bool(published.name)}.",
        own.summary,
        published.note,
        "" if published.columns else f"Columns: {', '.join(columns)}.",
        f"Skipped: {counted(len(notes), 'row')} of notes ({first_few(notes)})." * bool(notes),
    ]
    return Reading(record, checksum(path), " ".join(filter(None, sentences)), own.warnings)


def _batches(
    body: Body, layout: Layout, pieces: Iterator[Piece], size: int, notes: list[int]
) -> Iterator[Rows]:
    """The numbers of the rows that are notes go to `notes`."""
    found = False
    for batch in _joined(pieces, size):
        rows, skipped = without_notes(gathered(batch, layout, body.cells))
        notes += skipped
        if len(rows):
            found = True
            yield rows
    if not found:
        raise _empty(layout.header)


def _empty(header: Header) -> InputError:
    return InputError(f"has nothing under its header, in row {header.sheet.numbers[header.top]}.")


def _joined(every: Iterator[Piece], size: int) -> Iterator[list[Piece]]:
    """A short rest stays with the batch before it, since a few rows may not show their unit."""
    pieces: list[Piece] = []
    for piece in every:
        pieces.append(piece)
        if len(pieces) > 1 and sum(map(len, pieces)) > 2 * size:
            yield pieces[: len(pieces) // 2]
            pieces = pieces[len(pieces) // 2 :]
    yield pieces
