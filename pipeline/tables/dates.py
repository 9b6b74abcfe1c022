"""Dates as people write them. A period is dated by its first day, and a column has one order.

The forms include 2021-08-31, 31/08/21, 31 Aug 2021, 2021Aug, 2021M08, 2021 Q3 and R3.8.31 (a
Japanese era), with month names in the main Western European languages. 2021-31-08 is read where
several days over 12 show it. 1871.01 is January, and 1871.1 October. Under the title Date,
`figure_dates.py` also reads 1871,01, and old serial days and Unix times that are in order.

Any year from 1600 is read as written. Years of two digits are the latest such years up to next
year, and follow their neighbours back across centuries. They stop the run where they come out later
than next year, or lie over a century back and beyond a year without a date.
"""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.tables.cells import Cell

ORDERS = ("dmy", "mdy", "ymd", "ydm")
ORDER_NAMES = dict(
    zip(ORDERS, ("day first", "month first", "year first", "year, then the day"), strict=True)
)
# The year before each Japanese era's first.
_ERAS = {"m明治": 1867, "t大正": 1911, "s昭和": 1925, "h平成": 1988, "r令和": 2018}
_ERA = {name: year for names, year in _ERAS.items() for name in (names[0], names[1], names[1:])}
_ERA_DATE = re.compile(rf"({'|'.join(_ERA)}) ?(\d\d?|元)[./年](\d\d?)(?:[./月](\d\d?)日?|月)")
_NAMES = """
    january januar janner januari janvier enero gennaio janeiro
    february februar februari fevrier febrero febbraio fevereiro
    march marz maerz mrz maart mrt mars marts marzo marco
    april avril abril aprile
    may mai mei maj mayo maggio maio
    june juni juin junio giugno junho
    july juli juillet julio luglio julho
    august augustus augusti aout agosto
    september septembre septiembre settembre setembro
    october oktober octobre octubre ottobre outubro
    november novembre noviembre novembro
    december dezember desember decembre diciembre dicembre dezembro
"""
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_NAMES.strip().splitlines(), 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAYS = (
    r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|[a-z]+[td]ag\b|mittwoch|[a-z]+di\b|dimanche"
    r"|(mo|di|mi|do|fr|sa|so|ma|wo|vr|za|zo)\b"
)
_NOISE = re.compile(
    r"(?<=\d)[t ,]+\d\d?:\d\d.*|\[.*\]|\(\w{1,2}\)|\*+|(?<=\d)(st|nd|rd|th|er)\b|\b(de|of)\b"
    rf"|^({_WEEKDAYS})|(?<=\d) [pre]$|[=\"]|(?<=\d{{4}})m(?=\d\dd\d)|(?<=m\d\d)d(?=\d)"
)
_QUARTER = r"(?:q|k|kw|t|qtr|quarter|quartal|kwartaal)"
_PERIODS = {
    "quarter": [
        rf"(?P<y>\d{{4}}) {_QUARTER} 0?(?P<n>[1-4])",
        rf"{_QUARTER} (?P<n>[1-4]) (?P<y>\d{{4}}|\d\d)",
        rf"(?P<n>[1-4]) (?:e )?{_QUARTER} (?P<y>\d{{4}}|\d\d)",
        rf"(?P<y>\d{{4}}) (?P<n>[1-4]) (?:e )?{_QUARTER}",
    ],
    "month": [r"(?P<y>\d{4}) mm? (?P<n>\d\d?)", r"m (?P<n>\d\d?) (?P<y>\d{4})"],
    "week": [r"(?P<y>\d{4}) w (?P<n>\d\d?)"],
    "year": [r"(?P<y>\d{4})(?: jj 00| m 13)?"],
}


class Spelling(NamedTuple):
    readings: tuple[date | None, ...]  # one for each of ORDERS
    period: str = "day"  # or week, month, quarter, year
    bare: bool = False  # it could be a plain number too
    short: bool = False  # its year has two digits


def _sure(
    day: date | None, period: str = "day", bare: bool = False, short: bool = False
) -> Spelling:
    return Spelling((day,) * len(ORDERS), period, bare, short)


def _year_first(year: str, second: str, third: str) -> Spelling:
    swapped = _day(year, third, second) if int(third) <= 12 else None
    return Spelling((*(_day(year, second, third),) * 3, swapped))


@lru_cache(maxsize=2**18)  # every day of the years that `_day` takes
def spelling(cell: Cell) -> Spelling | None:
    """Every date that the cell may mean; `None` if it is none."""
    if isinstance(cell, date):
        return _sure(cell)
    text = cell if isinstance(cell, str) else f"{cell:.15g}"
    if not 4 <= len(text) <= 50:
        return None
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            found: Spelling | None = _year_first(text[:4], text[5:7], text[8:])
        else:
            found = _bare(text) if re.fullmatch(r"-?\d*[.,]?\d*", text) else _written(text)
    except (ValueError, OverflowError):
        return None
    return found if found and any(found.readings) else None


def month_number(cell: Cell) -> int | None:
    """The month that a name or its abbreviation stands for."""
    return _MONTHS.get(_plain(cell).rstrip(".")) if isinstance(cell, str) else None


def _plain(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))


def _day(year: str, month: str | int, day: str | int = 1) -> date | None:
    number = int(year)
    if len(year) == 2:  # a history lies in the past
        number += 2000 if 2000 + number <= date.today().year + 1 else 1900
    try:
        return date(number, int(month), int(day)) if 1600 <= number < 2300 else None
    except ValueError:
        return None


def _bare(text: str) -> Spelling | None:
    """2021, 202108, 2021.08, 08.2021, 20210831, a spreadsheet's serial day, or Unix time."""
    day, period = None, "day"
    if re.fullmatch(r"\d{4}", text):
        day, period = _day(text, 1), "year"
    elif re.fullmatch(r"\d{4}\.?\d\d", text):
        day, period = _day(text[:4], text[-2:]), "month"
    elif re.fullmatch(r"\d{4}\.1", text):  # 2021.10, kept as a number
        day, period = _day(text[:4], 10), "month"
    elif re.fullmatch(r"\d\d\.\d{4}", text):
        day, period = _day(text[3:], text[:2]), "month"
    elif re.fullmatch(r"\d{8}", text):
        found = _year_first(text[:4], text[4:6], text[6:])._replace(bare=True)
        if found.readings[0] is None:
            dmy, mdy = _day(text[4:], text[2:4], text[:2]), _day(text[4:], text[:2], text[2:4])
            return Spelling((dmy, mdy, None, found.readings[3]), bare=True)
        return found
    elif re.fullmatch(r"[1-7]\d{4}([.,]\d+)?", text):
        day = date(1899, 12, 30) + timedelta(int(text[:5]))
    elif re.fullmatch(r"\d{9,10}|\d{12,13}", text):
        day = date(1970, 1, 1) + timedelta(seconds=int(text[:-3] if len(text) > 10 else text))
    return _sure(day, period, bare=True)


def _written(text: str) -> Spelling | None:
    if era := _ERA_DATE.fullmatch(_plain(text).replace(" ", "")):
        year = str(_ERA[era[1]] + int(era[2].replace("元", "1")))
        return _sure(_day(year, era[3], era[4] or 1), "day" if era[4] else "month")
    text = _NOISE.sub(" ", _plain(text))
    if re.search(r"[%$€£:]|[^\W\da-z_]{5}", text):  # no date, or a title in another script
        return None
    words = re.findall(r"\d+|[a-z]+", text)
    figures = [word for word in words if word.isdigit()]
    short = all(len(figure) < 4 for figure in figures)
    for period, patterns in _PERIODS.items():
        for pattern in patterns:
            if match := re.fullmatch(pattern, " ".join(words)):
                n = int(match.groupdict().get("n", 1))
                day = (
                    date.fromisocalendar(int(match["y"]), n, 1)
                    if period == "week"
                    else _day(match["y"], 3 * n - 2 if period == "quarter" else n)
                )
                return _sure(day, period, short=short)
    names = [_MONTHS.get(word) for word in words if not word.isdigit()]
    match names, figures:
        case [int(month)], [year]:
            return _sure(_day(year, month), "month", short=short)
        case [int(month)], [a, b]:
            usual = _day(a, month, b) if len(a) == 4 else _day(b, month, a)
            other = _day(a, month, b) if short else usual
            return Spelling((usual, usual, other, other), short=short)
        case [], [a, b] if not re.search(r"\d[.,]\d", text):
            if len(a) == 4 or len(b) == 4:
                return _sure(_day(a, b) if len(a) == 4 else _day(b, a), "month", short=short)
            return Spelling((_day(b, a), _day(b, a), _day(a, b), None), "month", short=short)
        case [], [a, b, c]:
            if len(a) == 4:
                return _year_first(a, b, c)
            return Spelling((_day(c, b, a), _day(c, a, b), _day(a, b, c), None), short=short)
    return None


def fitting_orders(spellings: Sequence[Spelling]) -> list[str]:
    """The orders that fit a column's distinct dates, given in the file's order. One is decisive.

    An order loses if it reads fewer cells, if it shuffles rows that another one finds sorted, or if
    it bunches dates that another spreads evenly, as 1 to 12 January of every year.
    """
    columns = {
        order: np.array([day.toordinal() for day in dated(spellings, order) if day], dtype=np.int64)
        for order in ORDERS
    }
    # Year, day, month has to win by more than one date, which may be a slip of the pen.
    if len(rare := columns.pop("ydm")) > max(map(len, columns.values())) + 1:
        columns["ydm"] = rare
    most = max(map(len, columns.values()))
    fits: dict[str, NDArray[np.int64]] = {}
    for order, days in columns.items():
        if len(days) == most and not any(np.array_equal(days, other) for other in fits.values()):
            fits[order] = days
    if len(fits) > 1 and most > 5:
        steps = {order: np.diff(days) for order, days in fits.items()}
        left = [o for o in fits if (steps[o] >= 0).all() or (steps[o] <= 0).all()] or list(fits)
        gaps = {order: np.diff(np.sort(fits[order])) for order in left}
        bunching = {o: gap.max() / max(np.median(gap), 1) for o, gap in gaps.items()}
        if min(bunching.values()) <= 10:
            left = [order for order in left if bunching[order] <= 25]
        fits = {order: fits[order] for order in left}
    # A two-digit year comes first so rarely that this reading has to win outright.
    return [order for order in fits if order != "ymd"] or ["ymd"]


def dated(spellings: Sequence[Spelling], order: str) -> list[date | None]:
    """The dates in one order. Two-digit years follow their neighbours across a century, and
    those that span a whole one end in the past."""
    days = [found.readings[ORDERS.index(order)] for found in spellings]
    short = [(i, day) for i, day in enumerate(days) if day and spellings[i].short]
    years = np.array([day.year for _, day in short])
    if len(short) > 1:
        steps = np.diff(years)
        wraps = np.cumsum(np.r_[0, np.where(abs(steps) > 90, -np.sign(steps), 0)])
        wraps -= wraps.max() if np.ptp(years + 100 * wraps) >= 99 else int(np.median(wraps))
        for (i, day), wrap in zip(short, wraps.tolist(), strict=True):
            if wrap:
                days[i] = _day(str(day.year + 100 * wrap), day.month, day.day)
    return days
