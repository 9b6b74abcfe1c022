"""The source of a book's loans. The reader is imported late, since no worker needs it."""

from dataclasses import dataclass

import numpy as np

from models.contract.tape import Loans
from models.parameters import InputError
from pipeline.source import Reading, Source
from pipeline.tables.book_keys import BookKeys


@dataclass(frozen=True)
class BookFile(BookKeys, Source):
    def read(self) -> Reading:
        from pipeline.tables.tape.reading import read_tape

        return read_tape(self)


@dataclass(frozen=True)
class OptionalBook(BookFile):
    """Without a file there are no loans, and `as_of` alone says what day it is."""

    optional = True

    def read(self) -> Reading:
        if self.path is not None:
            return super().read()
        if self != OptionalBook(as_of=self.as_of):
            raise InputError(
                "The keys of book, but for book.as_of, would be ignored without a file. "
                "Example: book.path=loans.csv"
            )
        if self.month is None:
            return Reading(Loans.none(), "", "")
        month = np.datetime64(self.month, "M")
        return Reading(Loans.none(month), "", "", date=str(month))
