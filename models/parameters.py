"""How a parameter is declared: once, on the field of the dataclass that the models read.

The config keys, their defaults and checks, the cube's coordinates and the reference pages all come
from these declarations:

>>> from typing import Annotated
>>> from models.units import SHARE
>>> @dataclass(frozen=True)
... class Fees(Group, key="fees"):
...     cost: Annotated[float, Parameter("Paid to third parties", SHARE, 0, 0.25)] = 0.0
>>> Fees(cost=1)
Traceback (most recent call last):
models.parameters.InputError: fees.cost=1 is out of range: ... Did you mean fees.cost=1%?

A field's type says what else it takes: `float | Literal["fair"]` a word, `float | None` null for
"off", and a tuple a table.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from math import inf
from types import NoneType, UnionType
from typing import Any, ClassVar, Literal, Self, Union, get_args, get_origin

from models.units import NUMBER, RATE, Unit

# The limits that every study shares. They are fixed, so that a job is valid on any machine.
LOWEST_RATE, HIGHEST_RATE = -0.2, 0.5
RATE_RANGE = f"from {RATE.show(LOWEST_RATE)} to {RATE.show(HIGHEST_RATE)}"
LONGEST_TERM = 1200  # months
MEMORY_LIMIT = 4e9  # bytes, of a solver's state space


class InputError(ValueError):
    """Bad input: the message names the key or the file, and says what would be valid."""


@dataclass(frozen=True)
class Parameter:
    """What a parameter means, and which numbers it takes."""

    meaning: str
    unit: Unit = NUMBER
    low: float = -inf
    high: float = inf
    exclusive: bool = False  # the bounds themselves are refused
    sweepable: bool = True  # false where the value changes what a result's labels mean
    example: str = ""  # a valid value for an error to show, where the default is none


@dataclass(frozen=True)
class Key:
    """A declared field, seen from outside: `fees.cost`."""

    group: str
    field: str
    annotation: Any
    parameter: Parameter
    default: Any
    words: tuple[str, ...]
    kinds: frozenset[type]  # of float, int, bool, str (free text), tuple (a table) and NoneType
    refused: tuple[tuple[str | None, str], ...] = ()  # words that a study cannot honour, and why

    def __str__(self) -> str:
        return f"{self.group}.{self.field}" if self.group else self.field

    @property
    def numeric(self) -> bool:
        return float in self.kinds or int in self.kinds

    @property
    def allowed(self) -> str:
        """What the key takes, in words."""
        choices = [self._numbers()] if self.numeric else []
        choices += self.words
        named = {bool: "true or false", str: "text", tuple: "a table", NoneType: "null"}
        choices += [text for kind, text in named.items() if kind in self.kinds]
        return " or ".join(filter(None, [", ".join(choices[:-1]), choices[-1]]))

    def show(self, value: Any) -> str:
        """The value as a person would type it."""
        if value is None or isinstance(value, bool):
            return {None: "null", True: "true", False: "false"}[value]
        if isinstance(value, tuple):
            return f"[{','.join(self.show(item) for item in value)}]"
        if isinstance(value, int) and self.parameter.unit.scale == 1:
            return str(value)
        if isinstance(value, str):
            return value
        return self.parameter.unit.show(value) if self.numeric else f"{value:.10g}"

    def check(self, value: Any) -> None:
        """Refuse a word or a number that the key does not take."""
        for word, reason in self.refused:
            if value == word:
                raise refusal(f"{self}={self.show(value)}", reason)
        if isinstance(value, str):
            if value not in self.words and str not in self.kinds:
                raise InputError(f"{self}={value} is not valid: it takes {self.allowed}.")
        elif self.numeric and value is not None and not self._admits(value):
            raise InputError(
                f"{self}={value:.10g} is out of range: it takes {self.allowed}. {self._hint(value)}"
            )

    @property
    def example(self) -> str:
        """A valid override."""
        low, high = self.parameter.low, self.parameter.high
        if self.parameter.example:
            return f"{self}={self.parameter.example}"
        if self.default is None and self.numeric:
            value = max(low, min(high, 0.02 if float in self.kinds else 2))
            return f"{self}={self.show(value)}"
        return f"{self}={self.show(self.default)}"

    def _admits(self, number: float) -> bool:
        low, high = self.parameter.low, self.parameter.high
        if self.parameter.exclusive:
            return low < number < high
        return low <= number <= high and abs(number) != inf

    def _numbers(self) -> str:
        p = self.parameter
        noun = "a number" if float in self.kinds else "a whole number"
        if p.high == inf:
            bound = "above" if p.exclusive else "of at least"
            return noun if p.low == -inf else f"{noun} {bound} {self.show(p.low)}"
        span = "strictly between {} and {}" if p.exclusive else "from {} to {}"
        return f"{noun} {span.format(self.show(p.low), self.show(p.high))}"

    def _hint(self, number: float) -> str:
        """A bare 4 is usually 4% or 4 bp."""
        unit = self.parameter.unit
        if unit.scale != 1:
            for symbol, scale in {unit.symbol: unit.scale, "%": 1e2, "bp": 1e4}.items():
                if abs(number) > self.parameter.high and self._admits(number / scale):
                    return f"Did you mean {self}={number:.10g}{symbol}?"
        return f"Example: {self.example}"


@dataclass(frozen=True)
class Group:
    """The parameters under one config group. They check themselves when made."""

    key: ClassVar[str] = ""

    def __init_subclass__(cls, key: str | None = None) -> None:
        cls.key = cls.key if key is None else key

    def __post_init__(self) -> None:
        for key in keys_of(type(self)):
            key.check(getattr(self, key.field))
        self.check()

    def check(self) -> None:
        """Refuse values that contradict each other, with an `InputError` that names the keys."""

    def unchecked(self, **changes: Any) -> Self:
        """A copy with values that are known to be valid, or that are arrays of such values."""
        copy = object.__new__(type(self))
        vars(copy).update({k.field: vars(self)[k.field] for k in keys_of(type(self))}, **changes)
        return copy

    def preset(self, *positional: str) -> Callable[..., Self]:
        """A constructor with this group's values as its defaults."""
        return lambda *values, **named: replace(
            self, **dict(zip(positional[: len(values)], values, strict=True)), **named
        )


@dataclass(frozen=True)
class Case:
    """One cell of a study: a field for each config group, whose default is the study's example.

    The study takes every key of its groups, and so every key that they gain, but for these limits.
    """

    only: ClassVar[tuple[str, ...]] = ()  # all that it takes of the groups which these keys name
    refused: ClassVar[Mapping[str, str]] = {}  # a key or a `key=word`, and why it is not taken

    def __post_init__(self) -> None:
        kind: type = type(self)
        for key, taken in _limited(kind):
            value = getattr(getattr(self, key.group), key.field)
            if taken:
                key.check(value)
            elif value != key.default:
                reason = self.refused.get(str(key), "its model has no such term")
                raise refusal(f"{key}={key.show(value)}", reason)
        self.check()

    def check(self) -> None:
        """Refuse groups that contradict each other, with an `InputError` that names the keys."""


def refusal(override: str, reason: str) -> InputError:
    return InputError(f"{override} is refused in this study: {reason}.")


def keys_taken(case: type, example: Group) -> list[Key]:
    """The keys of a group that a study takes, with its `example` as their defaults."""
    only, refused = getattr(case, "only", ()), getattr(case, "refused", {})
    keys = {str(key): key for key in _with_defaults(example)}
    taken = []
    for key in [keys[name] for name in only if name in keys] or keys.values():
        barred = {
            w: why for w in (*key.words, None) if (why := refused.get(f"{key}={w or 'null'}"))
        }
        words = tuple(word for word in key.words if word not in barred)
        kinds = key.kinds - {NoneType} if None in barred else key.kinds
        taken.append(replace(key, words=words, kinds=kinds, refused=tuple(barred.items())))
    return [key for key in taken if str(key) not in refused]


@cache
def _limited(case: type) -> list[tuple[Key, bool]]:
    """The keys that a study takes in part (true), or not at all (false)."""
    found = []
    for example in (f.default for f in fields(case) if isinstance(f.default, Group)):
        taken = {key.field: key for key in keys_taken(case, example)}
        found += [(key, True) for key in taken.values() if key.refused]
        found += [(key, False) for key in _with_defaults(example) if key.field not in taken]
    return found


def _with_defaults(example: Group) -> list[Key]:
    return [replace(key, default=getattr(example, key.field)) for key in keys_of(type(example))]


_KEYS: dict[type, tuple[Key, ...]] = {}


def keys_of(group: type[Group]) -> tuple[Key, ...]:
    """The keys that a group declares, in order."""
    if group in _KEYS:
        return _KEYS[group]
    keys = []
    for field in fields(group):
        annotation, parameter = get_args(field.type)
        options = list(_alternatives(annotation))
        words = tuple(option for option in options if isinstance(option, str))
        kinds = frozenset(option for option in options if not isinstance(option, str))
        keys.append(Key(group.key, field.name, annotation, parameter, field.default, words, kinds))
    return _KEYS.setdefault(group, tuple(keys))


def _alternatives(annotation: Any) -> Iterator[Any]:
    """The words and the plain types of a union."""
    origin = get_origin(annotation)
    if origin in (Union, UnionType):
        for member in get_args(annotation):
            yield from _alternatives(member)
    elif origin is Literal:
        yield from get_args(annotation)
    else:
        yield origin or annotation


def any_rate(meaning: str) -> Parameter:
    """A parameter that takes the whole range of rates."""
    return Parameter(meaning, RATE, LOWEST_RATE, HIGHEST_RATE)


def check_memory(bytes_needed: float, what: str, example: str) -> None:
    """Refuse `what` if it is too large, before any of it is allocated.

    >>> check_memory(5.2e9, "A grid of 900 rates", "study.points=200")
    Traceback (most recent call last):
    models.parameters.InputError: A grid of 900 rates needs 5.20 GB, and the limit is 4 GB. ...
    """
    if bytes_needed > MEMORY_LIMIT:
        raise InputError(
            f"{what} needs {bytes_needed / 1e9:,.2f} GB, and the limit is "
            f"{MEMORY_LIMIT / 1e9:g} GB. Example: {example}"
        )
