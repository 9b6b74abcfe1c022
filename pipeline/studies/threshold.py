"""`study=threshold`."""

from collections.abc import Mapping, Sequence

from models.rates.two_factor import TwoFactor
from models.threshold.case import ThresholdCase, ThresholdOutcome
from models.threshold.solver import Record, simulate, summarise
from models.units import MONTHS
from pipeline.study import AS_MORTGAGE_RATE, Dimension, Effort, Picture, SplitStudy
from pipeline.terms import Cell

PICTURES = (
    Picture(
        "The threshold over the life of the loan",
        "Refinance if the rate on offer is under the optimal threshold. Between that and the "
        "break-even rate, refinancing pays but waiting is expected to pay more.",
        ("optimal_threshold", "break_even_rate", "threshold"),
        "study_month",
        axis="Rate on offer",
    ),
    Picture(
        "The threshold against the cost",
        "The closed form assumes a random walk, no term and repeated refinancing, so it need not "
        "agree with the optimal threshold.",
        ("optimal_threshold", "adl_threshold", "break_even_rate"),
        "fees_amount",
        axis="Rate on offer",
    ),
    Picture(
        "The best month, in hindsight",
        "The month in which refinancing would have saved the most, from the rate on offer today.",
        ("best_month_distribution",),
        "month",
        kind="bars",
        axis="Share of paths",
    ),
)


class Threshold(SplitStudy):
    example = ThresholdCase()
    models = (TwoFactor(),)
    outcome = ThresholdOutcome
    dimensions = (Dimension("month", "Month of the decision", MONTHS, lambda case: case.months),)
    headline = (
        "optimal_threshold",
        "adl_threshold",
        "threshold",
        "break_even_rate",
        "probability_now",
    )
    readings = {
        "optimal_threshold": "This is the one to act on.",
        "adl_threshold": "It ignores the term and mean reversion, and takes its discount rate, tax "
        "and repayment from the keys adl.*.",
        "threshold": "It is a far stricter test, and no rate to wait for.",
        "break_even_rate": "Under it refinancing pays the fees, but waiting may pay more.",
        "probability_now": "It is judged in hindsight, so it can be low where refinancing now is "
        "right.",
        "payback_months": "It ignores discounting, and what waiting might save.",
    }
    pictures = PICTURES
    notes = AS_MORTGAGE_RATE
    # The shocks depend on `simulation` alone.
    shared = ("adl", "study", "fees", "behaviour", "mortgage", "rates")
    apart = ("simulation.paths",)

    def headline_of(self, case: ThresholdCase) -> tuple[str, ...]:
        """Without fees, the fall and the payback time are zero by construction."""
        has_fees, has_balance = case.fees_today > 0, case.balance is not None
        in_money = ("monthly_saving",) + ("payback_months",) * has_fees
        return self.headline + in_money * has_balance + ("adl_fall",) * has_fees

    def foregone(self, cell: Cell) -> Mapping[str, float]:
        """A sweep's headline has these if any of its cells has fees."""
        has_fees = any(cell[f"fees.{name}"] for name in ("penalty", "cost", "amount"))
        return {} if has_fees else {"adl_fall": 0.0, "payback_months": 0.0}

    def effort(self, case: ThresholdCase) -> Effort:
        paths, months = case.simulation.paths, case.remaining
        kept = min(1.0, 1.2 - case.behaviour.confidence)
        return Effort(2e-8 * paths * months, (2e-4 + 6e-9 * paths) * months, 16 * kept * paths)

    def size(self, case: ThresholdCase) -> int:
        return case.simulation.paths

    def part(self, cases: Sequence[ThresholdCase], start: int, stop: int) -> list[Record]:
        return simulate(cases, start, stop)

    def finish(
        self, cases: Sequence[ThresholdCase], parts: Sequence[list[Record]]
    ) -> Sequence[ThresholdOutcome]:
        return [summarise(case, records) for case, *records in zip(cases, *parts, strict=True)]


STUDY = Threshold()
