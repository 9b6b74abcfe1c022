"""Each loan's id, balance and rate."""

import numpy as np
from pyarrow import compute as pc

from models.contract.tape import Ids
from models.parameters import HIGHEST_RATE, LOWEST_RATE, RATE_RANGE
from models.results import Array
from pipeline.source import undecided
from pipeline.tables.book_keys import BookKeys
from pipeline.tables.cells import Cell, text
from pipeline.tables.keys import GIVEN_SCALES, SCALE_NAMES
from pipeline.tables.numbers import Numbers, as_rates, is_missing, rate_scale
from pipeline.tables.phrases import first_few
from pipeline.tables.tape.column import Mask
from pipeline.tables.tape.faults import Faults
from pipeline.tables.tape.rows import Rows
from pipeline.tables.tape.strings import Strings, may_repeat, taken_apart
from pipeline.tables.tape.terms import MARKS

LONGEST_ID = 1_000
MOST_ID_LETTERS = 250_000_000  # a cube pads every id to the longest
_SIGNS: dict[Cell, str] = {"€": "EUR", "£": "GBP"}
_NO_DATA = r"^(ND[1-5](-.*)?)?$"


def id_texts(rows: Rows, faults: Faults) -> Strings:
    ids = rows["id"].texts
    if "other_id" in rows and (rows["id"].has("ND") or not pc.min(pc.binary_length(ids)).as_py()):
        ids = pc.if_else(pc.match_substring_regex(ids, _NO_DATA), rows["other_id"].texts, ids)
    faults.add("id", pc.binary_length(ids).to_numpy() == 0, "is missing")
    return ids


def ids_of(rows: Rows, kept: Mask, faults: Faults) -> Ids:
    """Those of the loans that are kept."""
    if "id" not in rows:
        return Ids(*taken_apart(pc.cast(rows.numbers[kept], "string")))
    ids = id_texts(rows, faults)
    lengths, most = pc.utf8_length(ids).to_numpy(), min(LONGEST_ID, MOST_ID_LETTERS // len(rows))
    faults.add("id", lengths > most, f"is longer than the {most:,} characters that an id may have")
    if may_repeat(ids):
        codes = pc.dictionary_encode(ids).indices.to_numpy()
        first = np.unique(codes, return_index=True)[1][codes]
        is_dated = "period" in rows and "period" not in rows.layout.vague
        hint = "" if is_dated else " (for loan-months, name the period in book.columns)"

        def fault(row: int) -> str:
            return f"is a duplicate of the id in row {rows.numbers[first[row]]}{hint}"

        faults.add("id", (first < np.arange(len(ids))) & (lengths > 0), fault, always=True)
    return Ids(*taken_apart(ids if kept.all() else ids.filter(kept)))


def amounts(rows: Rows, name: str, keys: BookKeys) -> Numbers:
    numbers = rows.figures(name, MARKS[keys.decimal])
    if (row := numbers.ambiguous) is None:
        return numbers
    # The rates show the file's decimal mark, but money seldom has three decimals.
    mark, cell = rows.figures("rate").mark, rows[name].cell(row)
    if not rows["rate"].has(mark) or mark in str(cell):
        raise undecided(
            f"has the amount {cell!r} in row {rows.numbers[row]}, whose mark may set off decimals "
            "or thousands. Name the decimal mark",
            f"{keys.key}.decimal=point",
            f"{keys.key}.decimal=comma",
        )
    return rows.figures(name, mark)


def check_amounts(name: str, numbers: Numbers, asked: Mask, faults: Faults) -> None:
    """Also a loan that is left out is counted with its balance."""
    for bad, fault in (
        (numbers.missing, "is missing"),
        (numbers.unreadable | numbers.percent, "is not an amount like 250000.50"),
        (numbers.values < 0, "is negative"),
        (numbers.values > 1e15, "is too large for a loan"),
    ):
        faults.add(name, bad & asked, fault, always=True)


def refuse_currencies(rows: Rows, kept: Mask, keys: BookKeys) -> None:
    """Balances are added up, so they need one currency."""
    if rows.amount in keys.given:
        return
    found = set(filter(rows[rows.amount].has, "$€£¥"))
    if len(found) < 2 and "currency" in rows:
        cells = rows["currency"].take(np.flatnonzero(kept)).distinct[0]
        found = {_SIGNS.get(cell, text(cell).upper()) for cell in cells if not is_missing(cell)}
    if len(found) > 1:
        raise undecided(
            f"has loans in {first_few(sorted(found))}. Save a book for each currency, or convert "
            "the balances to one and say so",
            keys.with_column(rows.amount, rows.layout.title(rows.amount)),
        )


def rates_of(rows: Rows, kept: Mask, keys: BookKeys, faults: Faults) -> tuple[Array, str]:
    """Annual decimals, and the file's unit. Rates have no thousands, so any mark is decimal."""
    numbers, title = rows.figures("rate"), rows.layout.title("rate")
    own = numbers.take(np.flatnonzero(kept)[:: 1 + len(rows) // 50_000])  # enough to tell the unit
    given = GIVEN_SCALES.get(keys.unit)
    scale = given or rate_scale(own, title + " percent" * bool(rows.layout.header.published.name))
    if scale is None:
        raise undecided(
            f"has rates such as {np.nanmax(own.values):g} in column {title}, which may be "
            "percentages or decimals. Say which",
            f"{keys.key}.unit=percent",
            f"{keys.key}.unit=decimal",
        )
    rate, name = as_rates(numbers, scale), SCALE_NAMES[scale]
    faults.add("rate", numbers.missing, "is missing")
    faults.add("rate", numbers.unreadable, "is not a rate like 3.5%")
    wild = (rate < LOWEST_RATE) | (rate > HIGHEST_RATE)
    faults.add("rate", wild, f"is not {RATE_RANGE}, read in {name} ({keys.key}.unit)")
    if not given and scale == 100 and 2 * (kept & (rate > 0.01)).sum() >= kept.sum():
        slip = ~numbers.percent & (rate > 0) & (rate < 0.001)
        fault = f"looks like a decimal among percentages; if not, {keys.key}.unit=percent"
        faults.add("rate", slip, fault)
    return rate, name
