"""The one column of each field. Where two readings fit, the run stops and names `book.columns`."""

from dataclasses import dataclass

from models.parameters import InputError
from pipeline.source import undecided
from pipeline.tables.book_keys import NONE, BookKeys
from pipeline.tables.numbers import is_number
from pipeline.tables.tape.fields import RESETS, TERMS, Fits, candidates
from pipeline.tables.tape.header import Header
from pipeline.tables.tape.names import FIELDS

_NEEDED = {"id": ("id",), "balance": ("balance", "original_balance"), "rate": ("rate",)}
_NEEDED |= {"months_left": TERMS}


@dataclass(frozen=True, eq=False)
class Layout:
    header: Header
    columns: dict[str, int]  # by field
    vague: set[str]  # fields whose header could mean something else
    maturities: list[int]  # columns of maturity dates, used or not

    def title(self, field: str) -> str:
        return self.header.titles[self.columns[field]]

    @property
    def unused(self) -> list[int]:
        return [i for i in range(len(self.header.titles)) if i not in self.columns.values()]

    @property
    def term(self) -> str:
        """The field that gives the months left."""
        return next(field for field in TERMS if field in self.columns)

    @property
    def is_origination(self) -> bool:
        return "balance" not in self.columns


def find_layout(header: Header, keys: BookKeys) -> Layout:
    """Raise an `InputError` that completes "book.path=FILE …"."""
    given = given_columns(header, keys)
    # One column may give both the term and the fixed period, or both kinds of type.
    twice = ("fixed_months_left", "reset_date", "rate_type")
    fits, vague = candidates(header, {i for f in given if f not in twice for i in given[f]})
    fits, vague = {f: own for f, own in (fits | given).items() if own}, vague - given.keys()
    if "original_balance" in given and "balance" not in given:
        fits.pop("balance", None)
    maturities = fits.get("maturity_date", [])
    _keep_one(fits, vague, TERMS, keys, header)
    _keep_one(fits, vague, RESETS, keys, header)
    if "balance" in fits and not header.published.masked:
        fits.pop("original_balance", None)
    _keep_unique_id(fits, header)
    refuse_rivals(fits, header, keys)
    order = [*FIELDS, "other_id"]
    columns = {field: fits[field][0] for field in order if field in fits}
    _refuse_absent(header, columns, keys)
    return Layout(header, columns, vague & columns.keys(), maturities)


def given_columns(header: Header, keys: BookKeys) -> Fits:
    given = {field: [] if t == NONE else header.named(t) for field, t in keys.given.items()}
    for field, title in keys.given.items():
        if title != NONE and not given[field]:
            raise InputError(
                f"has no column {title!r}, which {keys.key}.columns gives for {field}. "
                f"{seen(header)}"
            )
    return given


def refuse_rivals(fits: Fits, header: Header, keys: BookKeys) -> None:
    for field, indices in fits.items():
        if len(indices) > 1:
            titles = [header.titles[i] for i in indices]
            names = titles if len(set(titles)) == len(titles) else [str(i + 1) for i in indices]
            doubt = f"has {len(titles)} columns that fit {field}: {', '.join(map(repr, titles))}."
            if field not in keys.names:
                raise InputError(f"{doubt} Rename or remove one.")
            raise undecided(f"{doubt} Choose", *(keys.with_column(field, t) for t in names[:4]))


def seen(header: Header) -> str:
    cells = [str(cell)[:40] for cell in header.sheet.rows[header.top][:60] if cell != ""]
    return f"Row {header.sheet.numbers[header.top]} has: {', '.join(cells)}."


def _keep_one(
    fits: Fits, vague: set[str], fields: tuple[str, ...], keys: BookKeys, header: Header
) -> None:
    """Of the ways to tell a term, the user's comes first, then the file's own count of months,
    then a date. The count gives way where `book.as_of` is given and the file has no such date."""
    count, day, *rest = fields
    undated = keys.as_of is not None and "period" not in fits and header.cut_off is None
    order = [day, count, *rest] if count in vague or undated else [count, day, *rest]
    if "balance" not in fits or (count in vague and day not in fits):
        order = [*rest, *order]
    filled = {field: len(header.filled(fits[field][0])) for field in (count, day) if field in fits}
    if len(filled) == 2 and filled[day] > filled[count]:
        order = [day, *order]
    order = [field for field in order if field in keys.given] + order
    if any(keys.given.get(field) == NONE for field in RESETS) and fields == RESETS:
        order = [field for field in order if field in keys.given]
    best = next((field for field in order if field in fits), None)
    for field in fields:
        if field != best and not (field == "original_term" and header.published.masked):
            fits.pop(field, None)


def _keep_unique_id(fits: Fits, header: Header) -> None:
    """A loan's number repeats over its parts, and is then no id. Over months, any id repeats."""
    if "id" in fits and all(len({*header.filled(i)}) < 2 for i in fits.get("period", ())):
        unique = [i for i in fits["id"] if len({*header.filled(i)}) == len(header.filled(i)) > 0]
        fits["id"] = unique or fits["id"]


def _refuse_absent(header: Header, columns: dict[str, int], keys: BookKeys) -> None:
    absent = [name for name, fields in _NEEDED.items() if not columns.keys() & {*fields}]
    if keys.given.get("id") == NONE:
        absent.remove("id")
    is_dated = columns.keys() & {"months_left", "maturity_date", "age", "start_date"}
    if "balance" in columns and not is_dated and "months_left" not in absent:
        absent.append("months_left")
    if absent == ["id"]:
        raise undecided(
            f"has no column for id. {seen(header)} Give its header in book.columns, or take the "
            "rows' numbers",
            keys.with_column("id", NONE),
        )
    if absent:
        row = [cell for cell in header.sheet.rows[header.top] if cell != ""]
        advice = "Add what is missing, or give its header in book.columns"
        example = keys.with_column(absent[0], "HEADER")
        if header.is_absent or 3 * sum(map(is_number, row)) > len(row):
            advice = (
                "A published layout is not recognised with thousands separators in its dates or "
                "ids: use the file as it was downloaded. For any other file without a header, give "
                "each column's number in book.columns"
            )
            example = "book.columns=[[id,1],[balance,2],[rate,3],[months_left,4]]"
        dates = " A maturity_date can stand for months_left." * ("months_left" in absent)
        raise InputError(
            f"has no column for {', '.join(absent)}. {seen(header)}{dates} {advice}. "
            f"Example: '{example}'"
        )
    main = [columns[field] for field in ("id", "balance", "rate", *TERMS) if field in columns]
    for index in {index for index in main if main.count(index) > 1}:
        raise InputError(
            f"cannot fill two columns from {header.titles[index]!r}: mend book.columns."
        )
