"""Values as people type them: units, fractions, lists and ranges.

Numbers pass through exact fractions, so that 3.5% of a range is the very float that 0.035 is.
"""

import re
from collections import Counter
from fractions import Fraction
from functools import cache
from typing import Any, get_args

from models.parameters import InputError, Key
from models.units import DAYS, MONTHS, YEARS
from pipeline.config.arguments import value_of
from pipeline.config.suggest import nearest

MOST_LABELS = 100_000

_NUMBER = re.compile(
    r"([+-]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?(?:/0*[1-9]\d*)?) *(%|bps?)?", re.I
)
_YEARS = re.compile(r"\d{4}\.\.\d{4}/\d+")
_RANGE = re.compile(r"(.+?)\.\.(.+)/(.+)")


class Swept(tuple[Any, ...]):
    """The values of a key that was given a list or a range."""


def read(key: Key, raw: Any) -> Any:
    """The checked value of `key`, or its `Swept` values."""
    if isinstance(raw, str) and re.fullmatch(r"\[.*\]|\{.*\}", raw) and not _is_free_text(key):
        raw = value_of(str(key), raw)  # it was in single quotes, which cmd.exe leaves
    if tuple in key.kinds and not _is_named(key, raw):
        table = key.default if raw is None and key.default == () else _table(key, raw)
        return _typed(key, table, raw)
    if not isinstance(raw, list) and not _is_range(key, raw):
        return _scalar(key, raw)
    items = raw if isinstance(raw, list) else [raw]
    values = [
        _scalar(key, value)
        for item in items
        for value in (_range(key, item) if _is_range(key, item) else [item])
    ]
    _check_list(key, values)
    return Swept(values)


def _is_free_text(key: Key) -> bool:
    return str in key.kinds and tuple not in key.kinds and not key.parameter.sweepable


def _is_named(key: Key, raw: Any) -> bool:
    """Whether a file or a word stands in place of a table. A list of words is a sweep."""
    if isinstance(raw, list) and key.words:
        return any(isinstance(item, str) and item[:1].isalpha() for item in raw)
    return isinstance(raw, str) and bool(str in key.kinds or key.words)


def number_of(text: Any) -> Fraction | None:
    match = _NUMBER.fullmatch(text.strip()) if isinstance(text, str) else None
    if not match or len(text) > 400:  # Python refuses thousands of digits
        return None
    top, _, bottom = match[1].partition("/")
    scale = {"": 1, "%": 100}.get(match[2] or "", 10_000)
    return Fraction(top) / int(bottom or 1) / scale


def _is_range(key: Key, raw: Any) -> bool:
    """Text that can be swept is a date, and its range is one of years."""
    if not isinstance(raw, str):
        return False
    if key.numeric:
        return ".." in raw
    is_text = str in key.kinds and tuple not in key.kinds  # and no table's file
    return is_text and key.parameter.sweepable and bool(_YEARS.fullmatch(raw))


def _range(key: Key, text: str) -> list[float]:
    match = _RANGE.fullmatch(text)
    start, stop, step = map(number_of, match.groups()) if match else (None, None, None)
    if start is None or stop is None or step is None or step <= 0 or stop < start:
        example = "1%..3%/50bp" if key.parameter.unit.scale != 1 or not key.numeric else "1..9/2"
        raise InputError(
            f"{key}={text} is not a range: it takes FROM..TO/STEP, rising, with a step above 0. "
            f"Example: {key}={example}"
        )
    key.check(float(start))
    key.check(float(stop))
    count = (stop - start) // step + 1
    if count == 1 and start < stop:
        raise InputError(
            f"{key}={text} has a step of {key.show(float(step))}, which is longer than the range. "
            f"Example: {key}={text.rpartition('/')[0]}/{key.show(float(stop - start))}"
        )
    if count > MOST_LABELS:
        raise InputError(
            f"{key}={text} has {count:,} points, and the limit is {MOST_LABELS:,}. "
            f"Example: {key}={text.rpartition('/')[0]}/{key.show(float((stop - start) / 10))}"
        )
    kind = int if str in key.kinds else float
    return [kind(start + index * step) for index in range(count)]


def _scalar(key: Key, raw: Any) -> Any:
    value = raw
    if str in key.kinds and isinstance(raw, int | float) and not isinstance(raw, bool):
        value = str(raw)
    elif key.numeric and (number := number_of(raw)) is not None:
        if key.parameter.unit in (YEARS, MONTHS, DAYS) and not raw.strip()[-1].isdigit():
            raise _invalid(key, raw)
        value = float(number)
    elif bool in key.kinds and isinstance(raw, str):
        value = {"true": True, "false": False}.get(raw.lower(), raw)
    if int in key.kinds and isinstance(value, float) and value.is_integer():
        value = int(value)
    return _typed(key, value, raw)


def _table(key: Key, raw: Any) -> Any:
    if isinstance(raw, dict):
        return tuple((str(name), str(text)) for name, text in raw.items())
    if isinstance(raw, list):
        return tuple(_table(key, item) for item in raw)
    if isinstance(raw, str) and re.match(r"[-+\d.]+ *(%|bp)?\.\.", raw):
        return tuple(_range(key, raw))
    number = number_of(raw)
    return raw if number is None else float(number)


@cache
def _adapter(annotation: Any) -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(annotation, config={"strict": True, "allow_inf_nan": False})


def _validated(key: Key, value: Any) -> Any:
    """Most values have a declared type already, which spares a run the import of pydantic."""
    kind = type(value)
    if kind is tuple:
        if value == key.default and not (value and _has_whole_numbers(key.annotation)):
            return _floats(key.default)
    elif kind not in (int, float) or abs(value) < 2**53:  # which no NaN is
        if kind in key.kinds or value in key.words:
            return value
        if kind is int and float in key.kinds:
            return float(value)
    return _adapter(key.annotation).validate_python(value)


def _has_whole_numbers(annotation: Any) -> bool:
    return annotation is int or any(map(_has_whole_numbers, get_args(annotation)))


def _floats(table: Any) -> Any:
    if isinstance(table, tuple):
        return tuple(map(_floats, table))
    return float(table) if isinstance(table, int) else table


def _typed(key: Key, value: Any, raw: Any) -> Any:
    try:
        value = _validated(key, value)
    except ValueError:
        raise _invalid(key, raw) from None
    if value == "":
        raise _invalid(key, raw)
    key.check(value)
    return value + 0.0 if isinstance(value, float) else value  # −0.0 is 0.0


def _invalid(key: Key, raw: Any) -> InputError:
    text = raw if isinstance(raw, str) else str(raw).replace("'", "").replace("None", "null")
    hint = nearest(text, key.words, f"{key}=") or f" Example: {key.example}"
    if isinstance(raw, str) and "," in raw and tuple not in key.kinds:
        hint = f" For a list write '{key}=[{raw}]', or add --multirun. Decimals take a point."
    meaning = f" ({key.parameter.meaning})" if tuple in key.kinds else ""
    return InputError(f"{key}={text} is not valid: it takes {key.allowed}{meaning}.{hint}")


def _check_list(key: Key, values: list[Any]) -> None:
    if not values:
        raise InputError(f"{key}=[] is empty: a list needs a value. Example: {key.example}")
    if len(values) > MOST_LABELS:
        raise InputError(f"{key} has {len(values):,} values, and the limit is {MOST_LABELS:,}.")
    value, count = Counter(values).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{key} lists {key.show(value)} more than once: each value labels one cell. "
            f"Example: '{key}={key.show(tuple(dict.fromkeys(values))[:5])}'"
        )
    words = [value for value in values if value is None or isinstance(value, str)]
    if words and (key.numeric or None in words):
        raise InputError(
            f"{key}={key.show(tuple(values))} mixes {key.show(words[0])} into a list, which takes "
            "only numbers or only names. Use scenarios in a sweep file. Example: "
            f"scenarios: {{a: {{{key}: {key.show(values[0])}}}, "
            f"b: {{{key}: {key.show(values[-1])}}}}}"
        )
