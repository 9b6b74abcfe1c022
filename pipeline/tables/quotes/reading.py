"""From a curve's file to its zero rates, and to the sentences that say how."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from models.parameters import InputError
from models.rates.quotes import zero_rates
from models.results import Array
from pipeline.source import Reading, prefixed, undecided
from pipeline.tables.cells import Cells, read_cells
from pipeline.tables.choice import Name, choose, matching, short_names, shortened
from pipeline.tables.curve_keys import CurveKeys
from pipeline.tables.keys import GIVEN_SCALES
from pipeline.tables.numbers import (
    as_rates,
    rate_scale,
    states_basis_points,
    states_percent,
    unit_changes,
)
from pipeline.tables.packing import about_file
from pipeline.tables.phrases import counted, first_few, tenor
from pipeline.tables.quotes.day import FORM, Day, day_of, with_maturities_as_tenors
from pipeline.tables.quotes.kind import Convention, convention_of, levels_of
from pipeline.tables.quotes.series import Quotes, quotes_in
from pipeline.tables.quotes.words import hints, kinds_in


def read_file(path: str, keys: CurveKeys) -> Reading:
    cells = read_cells(path, "rates.curve")
    try:
        everything, keys = _everything(cells, keys)
        quotes, name = _chosen(everything, keys)
        day = day_of(quotes, keys)
        convention = convention_of(quotes, day, keys)
        figures = _figures(quotes, day, convention, keys)
    except InputError as error:
        raise about_file("rates.curve", path, error) from None
    pairs = tuple(zip(day.years.tolist(), figures.tolist(), strict=True))
    try:
        curve = zero_rates(pairs, convention.kind, convention.compounding)
    except InputError as error:
        raise InputError(f"In {path}, read as {convention}s: {error}") from None
    scale, sign = (1, "") if convention.kind == "discount" else (100, "%")
    ends = [
        f"{scale * figure:.6g}{sign} at {tenor(years)}" for years, figure in (pairs[0], pairs[-1])
    ]
    sentences = [
        f"Read {counted(len(pairs), str(convention))}{f' of {day.name}' * bool(day.name)} from "
        f"{path}{name}: {' to '.join(dict.fromkeys(ends))}."
    ]
    if day.skipped:
        sentences.append(f"Skipped: {first_few(day.skipped)}.")
    if convention.assumed:
        keys_to_give = " and ".join(convention.assumed)
        what = (
            "what its rates are" if convention.assumed[0] == "curve.quotes" else "its compounding"
        )
        sentences.append(f"The file does not state {what}: if this is wrong, give {keys_to_give}.")
    warnings = _warnings(path, quotes, convention)
    return Reading(curve, cells.checksum, " ".join(sentences), warnings, day.name)


@lru_cache(maxsize=1)
def _quotes(cells: Cells) -> list[Quotes]:
    """A sweep over dates reads one file."""
    return [quotes for sheet in cells.sheets for quotes in quotes_in(sheet)]


def _everything(cells: Cells, keys: CurveKeys) -> tuple[list[Quotes], CurveKeys]:
    found = _quotes(cells)
    if all(quotes.table.line.guessed for quotes in found):
        sheets = filter(None, (with_maturities_as_tenors(sheet, keys) for sheet in cells.sheets))
        if by_maturity := [quotes for sheet in sheets for quotes in quotes_in(sheet)]:
            return by_maturity, replace(keys, date=None)
    if not found:
        raise InputError(
            f"has no tenor with a rate. {FORM} Dates of maturity can stand for tenors if "
            "curve.date gives the day from which they count, as in curve.date=2024-06-28."
        )
    return found, keys


def _chosen(everything: list[Quotes], keys: CurveKeys) -> tuple[Quotes, str]:
    """The series, and its name if there are others. Those of another kind of quote give way."""
    names = [Name(quotes.table.sheet.name, quotes.labels) for quotes in everything]
    wanted = None if keys.series is None else str(keys.series)
    left = list(range(len(names))) if wanted is None else matching(names, wanted)
    kind = "zero" if keys.quotes == "auto" else keys.quotes
    kinds = [kinds_in(name.labels) or kinds_in([name.sheet]) for name in names]
    is_rate = [hints("rate", *name.labels[-1:]) for name in names]
    one_sheet = len({names[i].sheet for i in left}) == 1
    mids = {(name.sheet, name.labels[:-1]) for name in names if hints("mid", *name.labels[-1:])}
    has_mid = [(name.sheet, name.labels[:-1]) in mids for name in names]
    for fits in (
        lambda i: not (has_mid[i] and hints("bid_or_ask", *names[i].labels[-1:])),
        lambda i: (
            not any(hints("no_rate", text) for text in (*names[i].labels[-1:], names[i].sheet))
        ),
        lambda i: kinds[i] == [kind],
        lambda i: kind != "forward" or hints("instantaneous", *names[i].labels),
        lambda i: not one_sheet or kinds[i] not in (["discount"], ["forward"]),
        lambda i: not one_sheet or is_rate[i] or kinds[i],
    ):
        left = list(filter(fits, left)) or left
    try:
        at = left[0] if len(left) == 1 else choose(names, wanted, "curve.series")
    except InputError as error:
        raise prefixed("needs a choice: ", error) from None
    others = counted(len(names) - 1, "other")
    name = f' (series "{shortened(short_names(names)[at])}", and not the {others})'
    return everything[at], name * (len(names) > 1)


def _figures(quotes: Quotes, day: Day, convention: Convention, keys: CurveKeys) -> Array:
    """Annual decimals, or discount factors."""
    if convention.kind == "discount":
        return as_rates(day.figures, GIVEN_SCALES.get(keys.unit, 1.0))
    if scale := GIVEN_SCALES.get(keys.unit):
        return as_rates(day.figures, scale)
    title = " ".join([*quotes.beside, *quotes.around])
    header = " ".join(quotes.labels) + " percent" * states_percent(title)
    header += " bp" * bool(states_basis_points(title) and np.abs(day.figures.values).max() >= 1)
    scale, own = rate_scale(day.series, header), rate_scale(day.figures, header)
    changes = unit_changes(day.figures, in_percent=True)
    if any(min(at, len(day.years) - at) > 1 for at in changes):
        raise InputError(
            "has rates that jump about a hundredfold from one tenor to the next. Write them in one "
            "unit. If the jump is real, give curve.unit=percent."
        )
    if scale is None or own not in (None, scale):
        raise undecided(
            f"has rates such as {np.abs(day.figures.values).max():g}, which may be percentages or "
            "decimals. Write each with a % sign, or say which",
            "curve.unit=percent",
            "curve.unit=decimal",
        )
    return as_rates(day.figures, scale)


def _warnings(path: str, quotes: Quotes, convention: Convention) -> tuple[str, ...]:
    """A file that says nothing is read as zero rates, though it may look like something else."""
    if "curve.quotes" not in convention.assumed:
        return ()
    table, name = quotes.table, Path(path).stem
    tenors = table.sheet.column(table.line.at, quotes.rows[:50])
    texts = [name, *(text for level in levels_of(quotes) for text in level), *tenors]
    if kinds_in([name]) in ([], ["zero"]) and (
        kinds_in([name]) or not hints("bond_yields", *texts)
    ):
        return ()
    return (
        f"{Path(path).name} is read as zero rates, but its name or its headers suggest other "
        "quotes. Give curve.quotes=zero if that is right. For swap rates or bond yields give "
        "curve.quotes=par, and how often the coupon is paid in curve.compounding.",
    )
