"""The inputs in which two cubes differ, as a person would type them."""

from collections.abc import Callable, Iterator, Sequence
from math import isnan
from typing import Any, NamedTuple

from models.parameters import Key
from pipeline.compare.side import SCENARIO, Cell, Side, file_group, rounded
from pipeline.config.inputs import CURVE
from pipeline.config.job import dim_of

ABSENT = "-"
LONGEST_TABLE = 40  # characters, beyond which a table is described
MOST_LISTED = 7


class Difference(NamedTuple):
    key: str
    old: str
    new: str
    remark: str = ""


def differences(old: Side, new: Side, cells: Sequence[Cell]) -> list[Difference]:
    """Fitted values are those of the two `cells`, if there are any."""
    found = [Difference("rates", old.rates, new.rates)] * (old.rates != new.rates)
    found += _axis("scenarios", old.axes.get(SCENARIO, []), new.axes.get(SCENARIO, []), str)
    fitted = [side.fitted_at(cell) for side, cell in zip((old, new), cells, strict=False)]
    for name, key in (new.keys | old.keys).items():
        if any(dim_of(name) in side.axes or name in side.scenario_keys for side in (old, new)):
            found += _varied(name, old, new)
            found += _changed_curves(old, new) if name == CURVE else ()
        elif key.group != "rates" and {_value(name, old), _value(name, new)} == {
            ABSENT,
            key.default,
        }:
            continue  # it came with the other rate model, and was left as it was
        elif file_group(name):
            found += _file(name, old, new)
        elif any(name in own for own in fitted):
            shown = [_solved(key, s, own) for s, own in zip((old, new), fitted, strict=True)]
            found += [Difference(name, *shown)] * (shown[0] != shown[1])
        elif name in old.fixed or name in new.fixed:
            found += _values(name, key, _value(name, old), _value(name, new))
    versions = [side.cube.attrs["software_version"] for side in (old, new)]
    return found + [Difference("software", *versions)] * (versions[0] != versions[1])


def _value(name: str, side: Side, scenario: str = "") -> Any:
    """A cube that is older than a key, or had no use for it, has its default."""
    if name not in side.keys:
        return ABSENT
    return (side.fixed | side.scenarios.get(scenario, {})).get(name, side.keys[name].default)


def _values(name: str, key: Key, old: Any, new: Any) -> Iterator[Difference]:
    if rounded(old) != rounded(new):
        is_table = isinstance(old, tuple) and isinstance(new, tuple)
        remark = _table_change(key, old, new) if is_table else ""
        yield Difference(name, _shown(key, old), _shown(key, new), remark)


def _solved(key: Key, side: Side, fitted: dict[str, float]) -> str:
    shown, number = _shown(key, _value(str(key), side)), fitted.get(str(key))
    if number is None or isnan(number):
        return shown
    return f"{shown} ({key.show(float(f'{number:.6g}'))})"


def _varied(name: str, old: Side, new: Side) -> Iterator[Difference]:
    """A key that is swept, or set by scenarios, in either cube."""
    key, sides = (old.keys | new.keys)[name], (old, new)
    is_swept = any(dim_of(name) in side.axes for side in sides)
    if old.scenarios and new.scenarios and not is_swept:
        for label in filter(old.scenarios.__contains__, new.scenarios):
            values = (_value(name, side, label) for side in sides)
            yield from _values(f"scenarios.{label}.{name}", key, *values)
        return
    before, after = (
        side.axes.get(dim_of(name))
        or [*dict.fromkeys(_value(name, side, label) for label in side.scenarios or [""])]
        for side in sides
    )
    yield from _axis(name, before, after, lambda value: _shown(key, value))


def _changed_curves(old: Side, new: Side) -> Iterator[Difference]:
    """The files that both cubes name, with other contents."""
    for path, before in old.curve_checksums.items():
        if (after := new.curve_checksums.get(path, before)) != before:
            shown = (f"{path} (sha256 {checksum[:8]})" for checksum in (before, after))
            yield Difference(f"{CURVE}={path}", next(shown), next(shown), "the contents differ")


def _axis(
    name: str, old: Sequence[Any], new: Sequence[Any], show: Callable[[Any], str]
) -> Iterator[Difference]:
    def counted(labels: Sequence[Any]) -> str:
        if len(labels) > MOST_LISTED:
            return f"{len(labels):,} labels from {show(labels[0])} to {show(labels[-1])}"
        listed = ",".join(map(show, labels))
        return f"[{listed}]" if len(labels) > 1 else listed or ABSENT

    def only(labels: Sequence[Any], others: Sequence[Any]) -> list[Any]:
        known = {*map(rounded, others)}
        return [label for label in labels if rounded(label) not in known]

    changes = {"adds": only(new, old), "drops": only(old, new)}
    if remark := "; ".join(f"{verb} {counted(own)}" for verb, own in changes.items() if own):
        is_plain = len(changes["adds"]) == len(new)  # nothing is kept
        yield Difference(name, counted(old), counted(new), "" if is_plain else remark)


def _file(name: str, old: Side, new: Side) -> Iterator[Difference]:
    """A key that names a file, or holds a table in its place."""
    key, values = (old.keys | new.keys)[name], [_value(name, side) for side in (old, new)]
    origins = [_origin(name, side) for side in (old, new)]
    if rounded(values[0]) == rounded(values[1]) and origins[0] == origins[1]:
        return
    shown = [
        _shown(key, value) + f" ({origin})" * bool(origin)
        for value, origin in zip(values, origins, strict=True)
    ]
    remark = next(_values(name, key, *values), Difference("", "", "")).remark
    if not remark and old.checksums(name) and new.checksums(name):
        is_same = old.checksums(name) == new.checksums(name)
        remark = "the same file" if is_same else "the contents differ"
    yield Difference(name, shown[0], shown[1], remark)


def _origin(name: str, side: Side) -> str:
    """The date and the checksum of a key's file. Those of a sweep over dates are its labels."""
    dates = side.cube.attrs.get("dates", {}).get(file_group(name), [])
    sums = [f"sha256 {checksum[:8]}" for checksum in side.checksums(name)]
    return ", ".join(filter(None, dates * (len(dates) == 1) + sums)) if sums else ""


def _shown(key: Key, value: Any) -> str:
    text = key.show(value)
    if not isinstance(value, tuple) or len(text) <= LONGEST_TABLE:
        return text
    if str(key) != CURVE:
        return f"a table of {len(value):,} rows"
    ends = dict.fromkeys(f"{rate:z.2%} at {years:.3g}Y" for years, rate in (value[0], value[-1]))
    return f"{len(value):,} point{'s' * (len(value) > 1)} from {' to '.join(ends)}"


def _table_change(key: Key, old: tuple[Any, ...], new: tuple[Any, ...]) -> str:
    if str(key) == CURVE:
        before = dict(old)
        moves = [1e4 * (rate - before[years]) for years, rate in new if years in before]
        if any(moves):
            ends = dict.fromkeys(f"{move:+z.1f}" for move in (min(moves), max(moves)))
            return f"moves by {' to '.join(ends)} bp"
    is_described = max(len(key.show(old)), len(key.show(new))) > LONGEST_TABLE
    pairs = zip(old, new, strict=False) if is_described else ()
    changed = ((before, after) for before, after in pairs if rounded(before) != rounded(after))
    return next((f"first where {key.show(a)} becomes {key.show(b)}" for a, b in changed), "")
