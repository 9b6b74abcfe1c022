"""The bad cells of a book, gathered so that one error lists them all."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from models.parameters import InputError
from pipeline.tables.book_layout import Layout, text
from pipeline.tables.phrases import counted

MAX_LISTED = 200


@dataclass
class Faults:
    layout: Layout
    found: dict[tuple[int, str], str] = field(default_factory=dict)  # by loan and field

    def add(self, name: str, bad: NDArray[np.bool_], fault: str) -> None:
        """A cell keeps its first fault."""
        for loan in np.flatnonzero(bad).tolist():
            self.found.setdefault((loan, name), fault)

    def refuse(self) -> None:
        if not self.found:
            return
        layout, lines = self.layout, []
        for loan, name in sorted(self.found, key=lambda at: at[0])[:MAX_LISTED]:
            row = layout.loans[loan]
            where = f"  row {layout.sheet.numbers[row]}"
            if name:
                cell = text(layout.sheet.column(layout.columns[name], [row])[0])
                where += f", column {layout.title(name)}:" + (f" {cell[:60]!r}" if cell else "")
            lines.append(f"{where} {self.found[loan, name]}")
        if len(self.found) > MAX_LISTED:
            lines.append(f"  and {len(self.found) - MAX_LISTED:,} more faults")
        rows = counted(len({loan for loan, _ in self.found}), "bad row")
        raise InputError("\n".join([f"has {rows}:", *lines]))
