"""The example's assumptions on the market that a job with the user's own files still rests on."""

from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

from models.parameters import Key
from pipeline.config.as_typed import is_path
from pipeline.config.inputs import FIT
from pipeline.study import Study

LEAD = "These assumptions on the market are still an example's. Set each key to your own value:"
# Beside every key of `rates`. Each comes with what a user must know of its default.
MARKET_KEYS = {
    "mortgage.offer": "",
    "mortgage.term_discounts": "These are Dutch, from Caspari (2018); [[0,0]] is none.",
    "behaviour.psa": "It is too fast for loans far under the rate on offer.",
    "study.discount_rate": "",
    "study.shocks": "",
}


class Default(NamedTuple):
    key: str
    value: str
    meaning: str


def example_defaults(
    study: Study,
    keys: Mapping[str, Key],
    columns: Mapping[str, Sequence[Any]],
    checksums: Container[str],
    given: Container[str] = (),
    shipped: Container[str] = (),
) -> list[Default]:
    """`columns` holds the values that each key takes. A key that was `given` is the user's own
    choice, whatever its value; one that a `shipped` sweep sets is an example's."""
    # The synthetic examples have checksums too, and a curve's file may be held as pairs.
    paths = (value for name, own in columns.items() if is_path(name) for value in own)
    if "curve" not in checksums and not any(isinstance(path, str) for path in paths):
        return []
    idle, found = study.idle(columns), []
    for name, key in keys.items():
        if name in idle or (key.group != "rates" and name not in MARKET_KEYS):
            continue
        if name == "behaviour.psa" and key.default in (0, FIT):  # no turnover is assumed
            continue
        if name in shipped:
            values, note = tuple(dict.fromkeys(columns[name])), ""
        elif name not in given and key.default in columns.get(name, ()):
            values, note = (key.default,), MARKET_KEYS.get(name, "")
        else:
            continue
        if values != (None,):
            shown = key.show(values if len(values) > 1 else values[0])
            found.append(Default(name, shown, f"{key.parameter.meaning}. {note}".strip()))
    return found
