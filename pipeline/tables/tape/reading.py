"""From a tape's file to its loans, and to the sentences that say how they were read."""

from importlib.resources import files

from models.parameters import InputError
from pipeline.source import Reading
from pipeline.tables.book_keys import BookKeys
from pipeline.tables.packing import about_file, checksum, opened
from pipeline.tables.phrases import counted, first_few
from pipeline.tables.tape.body import body_of
from pipeline.tables.tape.calendar import month_name
from pipeline.tables.tape.doubts import Watch, refuse_doubts
from pipeline.tables.tape.header import find_header
from pipeline.tables.tape.layout import Layout, find_layout
from pipeline.tables.tape.lines import MAX_BYTES
from pipeline.tables.tape.loans import Book, book_of
from pipeline.tables.tape.months import Months, rows_of
from pipeline.tables.tape.rows import without_notes

EXAMPLE = files("conf") / "examples" / "synthetic_book.csv"


def read_tape(keys: BookKeys) -> Reading:
    path = str(EXAMPLE if keys.path is None else keys.path)
    try:
        with opened(path, MAX_BYTES) as content:
            body = body_of(content)
            header = find_header(body.sheets, keys)
            layout = find_layout(header, keys)
            has_rows = header.first < len(header.sheet.rows)
            refuse_doubts(layout, keys)
            watch = Watch(layout, keys)
            rows, months = rows_of(body, watch) if has_rows else (None, None)
            watch.refuse()
            rows, skipped = without_notes(rows) if rows else (None, {})
            if not rows:
                number = header.sheet.numbers[header.top]
                raise InputError(f"has no loans under its header, in row {number}.")
            book, digest = book_of(rows, months, keys), checksum(path)
        if not book.loans.ids:
            raise InputError(f"has no loan that can be refinanced. {_left_out(book)}")
    except InputError as error:
        raise about_file("book.path", path, error) from None

    skipped = {"above the header": header.sheet.numbers[: header.top], **skipped}
    notes = [
        f"row{'s' * (len(own) > 1)} {first_few(own)} ({cause})"
        for cause, own in skipped.items()
        if own
    ]
    known = len(rows) + sum(map(len, skipped.values())) + header.first - header.top
    last = max([int(rows.numbers[-1]), *(own[-1] for own in skipped.values() if own)])
    if not months and last > known:
        notes.append(counted(last - known, "empty line"))
    name = "the synthetic example book" if keys.path is None else path
    sentences = [*_what(name, layout, book, months), *_how(layout, book)]
    sentences += [f"Skipped: {'; '.join(notes)}."] * bool(notes)
    summary, month = " ".join(filter(None, sentences)), book.loans.month
    date = "" if month is None else str(month)
    return Reading(book.loans, digest, summary, tuple(book.warnings), date, tuple(book.left_out))


def _left_out(book: Book) -> str:
    parts = [
        f"{own.loans:,} {own.reason}, {own.balance:,.2f} "
        f"({', '.join(own.examples)}{', …' * (own.loans > len(own.examples))})"
        for own in book.left_out
    ]
    count, balance = (
        sum(own.loans for own in book.left_out),
        sum(o.balance for o in book.left_out),
    )
    return (
        f"Left out: {counted(count, 'loan')} with a balance of {balance:,.2f}: {'; '.join(parts)}."
    )


def _what(name: str, layout: Layout, book: Book, months: Months | None) -> list[str]:
    header, loans = layout.header, book.loans
    place = name + f", sheet {header.sheet.name}" * bool(header.sheet.name)
    place += f", as {header.published.title}" * bool(header.published.name)
    sentences = [
        f"Read {counted(len(loans.ids), 'loan')} with a balance of {loans.balance.sum():,.2f} "
        f"from {place}.",
        _left_out(book) if book.left_out else "",
    ]
    if months:
        sentences.append(
            f"This is the book of {month_name(months.chosen)}. The file runs from "
            f"{month_name(months.first)} to {month_name(months.last)}, with "
            f"{counted(months.other_rows, 'row')} of other months."
        )
    if layout.is_origination:
        sentences.append(
            "The file has no current balance, so these are new loans, each as on its first day."
        )
    return [*sentences, header.published.note, *book.sentences]


def _how(layout: Layout, book: Book) -> list[str]:
    header, taken = layout.header, []
    for field in layout.columns:
        title = layout.title(field)
        source = (
            f" from column {title}" if header.is_absent else f" from {title!r}" * (title != field)
        )
        taken.append(field + source + (f" ({book.units[field]})" if field in book.units else ""))
    sentences = [f"Columns: {', '.join(taken)}."]
    if not layout.columns.keys() & {"fixed_months_left", "reset_date"}:
        sentences.append("Rates are fixed for the whole term.")
    unused = [repr(header.titles[i]) for i in layout.unused if header.titles[i]]
    if unused and not header.is_absent:
        sentences.append(f"Not used: {first_few(unused)}.")
    return sentences
