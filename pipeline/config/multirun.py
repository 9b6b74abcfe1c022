"""The jobs of `--multirun`. Each value reaches its job as it was typed."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import count, islice, product, takewhile
from typing import TYPE_CHECKING

from models.parameters import InputError
from pipeline.config.arguments import QUOTED, Arguments, parsed

if TYPE_CHECKING:
    from hydra.core.override_parser.types import QuotedString, RangeSweep

MOST_JOBS = 1_000

_FUNCTION = re.compile(r"(choice|range|interval|glob|sort|shuffle|tag|int|float|str|bool)\(.*\)")
_TOKEN = re.compile(rf"(?:^|(?<=[,\[{{:]))\s*(?:{QUOTED})|.", re.S)


def jobs_of(arguments: Arguments) -> list[Arguments]:
    """Under --multirun, `a=1,2` asks for two jobs."""
    if not arguments.multirun:
        return [arguments]
    choices = [list(islice(_choices(text), MOST_JOBS + 1)) for text in arguments.overrides.values()]
    for (key, text), own in zip(arguments.overrides.items(), choices, strict=True):
        if not own:
            raise InputError(f"{key}={text} lists no values. Example: --multirun rates.theta=2%,4%")
    combinations = list(islice(product(*choices), MOST_JOBS + 1))
    if len(combinations) > MOST_JOBS:
        raise InputError(
            f"--multirun asks for more than {MOST_JOBS:,} jobs. Lists make one cube of them. "
            "Example: 'rates.theta=[2%,4%]'"
        )
    return [
        replace(arguments, overrides=dict(zip(arguments.overrides, texts, strict=True)))
        for texts in combinations
    ]


def _choices(text: str) -> Iterator[str]:
    items = _items(text)
    override = parsed(text) if len(items) == 1 and _FUNCTION.fullmatch(text) else None
    if override is None or not override.is_sweep_override():
        yield from items
        return
    from hydra.core.override_parser.types import ChoiceSweep, QuotedString, RangeSweep

    sweep = override.value()
    if isinstance(sweep, RangeSweep):
        yield from _range(sweep)
    elif isinstance(sweep, ChoiceSweep):
        for value in sweep.list:
            if isinstance(value, QuotedString):
                yield value.with_quotes()
            else:
                yield value if isinstance(value, str) else json.dumps(value, default=_text)


def _text(value: "QuotedString") -> str:
    return value.text


def _items(text: str) -> list[str]:
    r"""Cut at the commas outside brackets and quotes.

    >>> _items(r"C:\my data\a.csv, bob's (1,2).csv,'c, d',[1,2]")
    ['C:\\my data\\a.csv', "bob's (1,2).csv", "'c, d'", '[1,2]']
    """
    items, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items] if len(items) > 1 else items


def _range(sweep: "RangeSweep") -> Iterator[str]:
    """Hydra's range, without its end, in decimals: its floats reach 0.30000000000000004."""
    start, stop, step = (
        Decimal(number if isinstance(number, int) else f"{number:.14g}")
        for number in (sweep.start, sweep.stop, sweep.step)
    )
    if step and all(number.is_finite() for number in (start, stop, step)):
        values = (start + index * step for index in count())
        yield from (f"{value:f}" for value in takewhile(lambda v: (stop - v) * step > 0, values))
