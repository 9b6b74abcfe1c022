"""Whether a row of loan-months shows its loan alive, paid off, or gone in another way.

One column tells. Its cell is a row's *mark*, whose meaning is settled once each loan's rows stand
in order: a mark that loans come to and never leave may be a way out, whatever its word.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from models.parameters import InputError
from pipeline.source import UndecidedError, undecided
from pipeline.tables.book_keys import NONE, quoted
from pipeline.tables.cells import Cell, text
from pipeline.tables.numbers import is_missing
from pipeline.tables.performance_keys import TableKeys
from pipeline.tables.phrases import first_few
from pipeline.tables.record.columns import EXITS, WORDS, bare
from pipeline.tables.tape.column import Mask
from pipeline.tables.tape.faults import Faults
from pipeline.tables.tape.figures import amounts, check_amounts
from pipeline.tables.tape.layout import Layout
from pipeline.tables.tape.names import answer_of
from pipeline.tables.tape.rows import Rows

Marks = NDArray[np.uint16]

ALIVE, PAYOFF, EXIT, _TROUBLED, _UNKNOWN = range(5)
_STATES = {"alive": ALIVE, "payoff": PAYOFF, "exit": EXIT, "troubled": _TROUBLED}
_STATUS = {word: _STATES[name] for name, own in WORDS["status"].items() for word in own.split()}
_VOLUNTARY = "1"  # the zero-balance code 01 of Freddie Mac and of Fannie Mae
MOST_MARKS, MOST_CHOICES = 1000, 6
NO_STATUS = (
    "The record has no status, so every balance that falls to 0 early counts as prepaid, those of "
    "defaults too. If a column tells them apart, give 'performance.columns=[[status,HEADER]]'."
)


@dataclass
class Exits:
    layout: Layout
    keys: TableKeys
    payoff: Sequence[Cell]  # the user's own codes, in place of any that are known
    cells: dict[str, int] = field(default_factory=dict)  # the number of each mark

    @property
    def column(self) -> str:
        return next((own for own in EXITS if own in self.layout.columns), "")

    def read(self, rows: Rows, faults: Faults) -> tuple[Marks, Mask]:
        """Each row's mark, and whether its balance is 0."""
        repaid, name = np.zeros(len(rows), bool), self.column
        if "balance" in rows:
            balance = amounts(rows, "balance", self.keys)
            repaid = balance.values == 0
        if not name:
            if self.payoff:
                raise InputError(
                    "has no column in which to look for performance.payoff. "
                    f"Example: '{self.keys.with_column('status', 'HEADER')}'"
                )
            check_amounts("balance", balance, ~repaid, faults)
            return np.zeros(len(rows), np.uint16), repaid
        if name == "prepaid" and not self.payoff:
            fault = f"is not 0 or 1; for amounts, give '{self.keys.with_column(name, NONE)}'"
            faults.add(name, rows[name].map(_flag, np.int8) == _UNKNOWN, fault, True)
        return rows[name].map(self._number, np.uint16), repaid

    def has_left(self, mark: Marks) -> Mask:
        """By the mark alone."""
        return np.isin(
            mark, [n for c, n in self.cells.items() if self._meaning(c) in (PAYOFF, EXIT)]
        )

    def _number(self, cell: Cell) -> int:
        if len(self.cells) > MOST_MARKS:
            raise InputError(
                f"has over {MOST_MARKS:,} values in column {self.layout.title(self.column)}, so "
                f"that is no status. Example: '{self.keys.with_column(self.column, NONE)}'"
            )
        return self.cells.setdefault(text(cell), len(self.cells))

    def states(
        self, mark: Marks, repaid: Mask, follows: Mask, stops: Mask, numbers: NDArray[np.int32]
    ) -> NDArray[np.int8]:
        """ALIVE, PAYOFF or EXIT, for rows by loan and month. A row `follows` one of its loan, and
        `stops` it if it is the loan's last before the record ends."""
        if not self.column:
            return repaid.astype(np.int8)
        meanings = np.array([*map(self._meaning, self.cells)], np.int8)
        lags = np.flatnonzero((repaid & (meanings[mark] == ALIVE))[:-1] & follows[1:])
        mark[lags] = mark[lags + 1]  # a status may come a month after the money
        state, is_final = meanings[mark], np.zeros(len(meanings), bool)
        changes = np.flatnonzero(follows & (mark != np.roll(mark, 1)))
        is_final[mark[changes]] = True
        is_final[mark[changes - 1]] = False
        unknown = (state == _UNKNOWN) & is_final[mark]

        gone = repaid | (state == PAYOFF) | (state == EXIT)
        doubtful = unknown | (repaid & ((state == ALIVE) | (state == _UNKNOWN)))
        doubtful &= ~(follows & np.roll(gone, 1))
        if doubtful.any() and not self.payoff and self.column != "prepaid":
            raise self._doubt(np.unique(mark[doubtful]).tolist(), int(numbers[doubtful].min()))
        gone |= stops & (unknown | (state == _TROUBLED))
        willing = (state == PAYOFF) & ~(follows & np.roll(state == _TROUBLED, 1))
        return np.where(willing, np.int8(PAYOFF), np.int8(EXIT) * gone)

    @property
    def warnings(self) -> tuple[str, ...]:
        if not self.column:
            return (NO_STATUS,)
        found = {*map(_key, self.cells)}
        absent = [repr(text(code)) for code in self.payoff if _key(code) not in found]
        omitted = [repr(cell) for cell in self._payoffs if self._meaning(cell) != PAYOFF]
        sentences = {
            f"performance.payoff lists {first_few(absent)}, which no row has.": absent,
            f"performance.payoff omits {first_few(omitted)}, so that is not prepaid.": omitted,
        }
        return tuple(sentence for sentence, applies in sentences.items() if applies)

    def _known(self, cell: str) -> int:
        return {"closed": _code, "prepaid": _flag, "status": _status}[self.column](cell)

    def _meaning(self, cell: str) -> int:
        if not self.payoff:
            return self._known(cell)
        if _key(cell) in map(_key, self.payoff):
            return PAYOFF
        return EXIT if self._known(cell) == PAYOFF else self._known(cell)

    @property
    def _payoffs(self) -> list[str]:
        return [cell for cell in self.cells if self._known(cell) == PAYOFF]

    def _doubt(self, marks: list[int], row: int) -> UndecidedError:
        cells, name = [cell for cell, own in self.cells.items() if own in marks], self.column
        lists = [[*self._payoffs, cell] for cell in cells if self._known(cell) == _UNKNOWN]
        lists = lists[:MOST_CHOICES] + [self._payoffs] * bool(self._payoffs)
        choices = [f"performance.payoff=[{','.join(map(quoted, own))}]" for own in lists]
        by_balance = "balance" in self.layout.columns and name in self.keys.names
        return undecided(
            f"has loans that end with {first_few(map(repr, cells))} in column "
            f"{self.layout.title(name)}, first in row {row}, which may or may not mark a voluntary "
            "payoff. List all the values that do"
            f"{', or take every balance that falls to 0 for one' * by_balance}",
            *choices,
            *([self.keys.with_column(name, NONE)] if by_balance else []),
        )


def _key(cell: Cell) -> str:
    """A spreadsheet turns the code 01 into 1, and pandas into 1.0."""
    own = bare(text(cell).removesuffix(".0"))
    return own.lstrip("0") or own[:1]


def _code(cell: str) -> int:
    if not (code := _key(cell)).isdecimal():
        return _status(cell)
    return {"0": ALIVE, _VOLUNTARY: PAYOFF}.get(code, EXIT)


def _flag(cell: Cell) -> int:
    answer = False if is_missing(cell) else answer_of(text(cell).removesuffix(".0"))
    return _UNKNOWN if answer is None else PAYOFF if answer else ALIVE


def _status(cell: str) -> int:
    return _STATUS.get(bare(cell), _UNKNOWN) if bare(cell) else ALIVE
