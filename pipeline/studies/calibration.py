"""`study=calibration`."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache

from models.calibration.case import CalibrationCase, CalibrationOutcome, outcome_type, solve
from models.history import History
from models.rates.one_factor import ONE_FACTOR, Hybrid
from models.units import NUMBER
from pipeline.study import Dimension, Effort, Study
from pipeline.tables.history import HistoryFile


@lru_cache(maxsize=64)
def _dates(history: History) -> tuple[date, ...]:
    return tuple(history.dates.tolist())


class Calibration(Study):
    case = CalibrationCase
    groups = {"history": HistoryFile(), "rates": Hybrid()}  # noqa: RUF012
    models = ONE_FACTOR
    outcome = CalibrationOutcome
    dimensions = (
        Dimension("date", "Date of the observation", NUMBER, lambda case: _dates(case.history)),
    )
    headline = ("r0", "theta", "kappa", "sigma")

    def outcome_of(self, case: CalibrationCase) -> type[CalibrationOutcome]:
        return outcome_type(case)

    def effort(self, case: CalibrationCase) -> Effort:
        return Effort(0.0, 0.001)

    def compute(self, cases: Sequence[CalibrationCase]) -> Sequence[CalibrationOutcome]:
        return [solve(case) for case in cases]


STUDY = Calibration()
