"""`study=book`."""

from collections.abc import Sequence

from models.book.case import BookCase, BookOutcome, Borrowers, Charges, Offers
from models.book.sampling import Part, items, simulate
from models.book.solver import summarise
from models.premium.case import Risk
from models.rates.one_factor import ONE_FACTOR, Hybrid
from models.simulation import Simulation
from models.units import NUMBER, YEARS
from pipeline.study import Dimension, Effort, SplitStudy
from pipeline.tables.book import BookFile


class Book(SplitStudy):
    case = BookCase
    groups = {  # noqa: RUF012
        "book": BookFile(),
        "rates": Hybrid(),
        "mortgage": Offers(),
        "behaviour": Borrowers(),
        "fees": Charges(),
        "simulation": Simulation(),
        "study": Risk(),
    }
    models = ONE_FACTOR
    outcome = BookOutcome
    dimensions = (
        Dimension("loan", "The loan's id", NUMBER, lambda case: case.book.ids),
        Dimension("year", "Year from today", YEARS, lambda case: case.years),
    )
    headline = ("book_expected_loss", "book_expected_shortfall", "premium")
    apart = ("simulation.paths", "book")

    def effort(self, case: BookCase) -> Effort:
        loans, paths = len(case.book.ids), case.simulation.paths
        return Effort(0.0, 0.01 + (1.5e-6 + 1e-8 * loans) * paths, 16 * paths + 64 * loans)

    def size(self, case: BookCase) -> int:
        return items(case)

    def part(self, cases: Sequence[BookCase], start: int, stop: int) -> list[Part]:
        return [simulate(case, start, stop) for case in cases]

    def finish(
        self, cases: Sequence[BookCase], parts: Sequence[list[Part]]
    ) -> Sequence[BookOutcome]:
        return [summarise(case, own) for case, *own in zip(cases, *parts, strict=True)]


STUDY = Book()
