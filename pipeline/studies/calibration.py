"""`study=calibration`."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache

from models.calibration.case import CalibrationCase, CalibrationOutcome, outcome_type
from models.calibration.solver import solve
from models.rates.history import History
from models.rates.one_factor import ONE_FACTOR
from models.units import NUMBER
from pipeline.study import Dimension, Effort, Picture, Study, example_of
from pipeline.tables.history import HistoryFile

PICTURES = (
    Picture(
        "The history, and its fitted mean",
        "Every observation as it was read. The band around the mean, where the model has one, is "
        "one standard error.",
        ("observed_rate",),
        "date",
        axis="Rate",
        marks=("theta",),
    ),
)


@lru_cache(maxsize=64)
def _dates(history: History) -> tuple[date, ...]:
    return tuple(history.dates.tolist())


class Calibration(Study):
    case = CalibrationCase
    groups = example_of(CalibrationCase, history=HistoryFile())
    models = ONE_FACTOR
    outcome = CalibrationOutcome
    dimensions = (
        Dimension("date", "Date of the observation", NUMBER, lambda case: _dates(case.history)),
    )
    headline = ("r0", "theta", "kappa", "sigma")
    readings = {
        "sigma": "Under hybrid and cir it is multiplied by the root of the rate, so it does not "
        "compare with Vasicek's.",
        "kappa": "It comes out too high, by about 4 divided by the years of history.",
    }
    pictures = PICTURES
    unread = ("rates.r0", "rates.theta", "rates.kappa", "rates.sigma", "rates.curve")

    def outcome_of(self, case: CalibrationCase) -> type[CalibrationOutcome]:
        return outcome_type(case)

    def effort(self, case: CalibrationCase) -> Effort:
        return Effort(0.0, 0.001)

    def compute(self, cases: Sequence[CalibrationCase]) -> Sequence[CalibrationOutcome]:
        return [solve(case) for case in cases]


STUDY = Calibration()
