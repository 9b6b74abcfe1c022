"""Whether a row of loan-months shows its loan alive, paid off, or gone in another way."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from models.parameters import InputError
from pipeline.source import undecided
from pipeline.tables.book_keys import NONE, quoted
from pipeline.tables.cells import Cell, text
from pipeline.tables.numbers import is_missing
from pipeline.tables.performance_keys import TableKeys
from pipeline.tables.phrases import first_few
from pipeline.tables.record.columns import EXITS, WORDS, bare
from pipeline.tables.tape.faults import Faults
from pipeline.tables.tape.figures import amounts, check_amounts
from pipeline.tables.tape.names import answer_of
from pipeline.tables.tape.rows import Rows

ALIVE, PAYOFF, EXIT, _TROUBLED, _UNKNOWN = range(5)
_STATES = {"alive": ALIVE, "payoff": PAYOFF, "exit": EXIT, "troubled": _TROUBLED}
_STATUS = {word: _STATES[name] for name, own in WORDS["status"].items() for word in own.split()}
_VOLUNTARY = "1"  # the zero-balance code 01 of Freddie Mac and of Fannie Mae


def states_of(
    rows: Rows, keys: TableKeys, payoff: Sequence[Cell], faults: Faults
) -> NDArray[np.int8]:
    """`payoff` holds the user's own codes, in place of any that are known."""
    repaid = np.zeros(len(rows), bool)
    if "balance" in rows:
        balance = amounts(rows, "balance", keys)
        repaid = balance.values == 0
    name = next((own for own in EXITS if own in rows), None)
    if name is None:
        if payoff:
            raise InputError(
                "has no column in which to look for performance.payoff. "
                f"Example: '{keys.with_column('status', 'HEADER')}'"
            )
        check_amounts("balance", balance, ~repaid, faults)
        return repaid.astype(np.int8)

    read, codes = {"closed": _code, "prepaid": _flag, "status": _status}[name], {*map(_key, payoff)}

    def state(cell: Cell) -> int:
        if not codes:
            return read(cell)
        return PAYOFF if _key(cell) in codes else EXIT if read(cell) == EXIT else _TROUBLED

    states = rows[name].map(state, np.int8)
    if name == "prepaid":
        escape = keys.with_column(name, NONE)
        faults.add(name, states == _UNKNOWN, f"is not 0 or 1; for amounts, give '{escape}'", True)
    elif (doubtful := _doubtful(states, repaid, "balance" in rows)).any():
        cells = [text(cell) for cell in rows[name].take(np.flatnonzero(doubtful)).distinct[0]]
        raise undecided(
            f"has {first_few(map(repr, cells))} in column {rows.layout.title(name)}, first in row "
            f"{rows.numbers[doubtful.argmax()]}, which may or may not mark a voluntary payoff. "
            "List all the values that do, or take every balance that falls to 0 for one",
            f"performance.payoff=[{quoted(cells[-1] or 'CODE')}]",
            *[keys.with_column(name, NONE)] * ("balance" in rows),
        )
    return np.where((states == PAYOFF) | (states == EXIT), states, EXIT * repaid).astype(np.int8)


def _doubtful(
    states: NDArray[np.int8], repaid: NDArray[np.bool_], has_balance: bool
) -> NDArray[np.bool_]:
    if has_balance:
        return repaid & ((states == ALIVE) | (states == _UNKNOWN))
    return states == _UNKNOWN


def _key(cell: Cell) -> str:
    """A spreadsheet turns the code 01 into 1, and pandas into 1.0."""
    return bare(text(cell).removesuffix(".0")).lstrip("0")


def _code(cell: Cell) -> int:
    code = "" if is_missing(cell) else _key(cell)
    return ALIVE if not code else PAYOFF if code == _VOLUNTARY else EXIT


def _flag(cell: Cell) -> int:
    answer = False if is_missing(cell) else answer_of(text(cell).removesuffix(".0"))
    return _UNKNOWN if answer is None else PAYOFF if answer else _TROUBLED


def _status(cell: Cell) -> int:
    return ALIVE if is_missing(cell) else _STATUS.get(bare(cell), _UNKNOWN)
