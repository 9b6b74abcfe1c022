"""How a borrower decides (Caspari 2018, equations 3.17 and 4.1).

The borrower refinances, on looking, where the available rate lies more than a hurdle X ~ N(bias,
spread²) under the rule's threshold. For a loan at the rate c with T fixed months left, the ellipse
puts the threshold of month d at

    c − i·√(1 − (d/T)²) − fees/D(d + L),

where D turns the fees into a rate, by the schedule at c and without turnover. The flat rule puts it
at c − F in every month, with F = fees/D(0), and never acts on a rate over c: the *gap*, c less the
available rate, must exceed max(0, X + F). Under any rule, the inert never refinance.

F holds all penalties and costs on today's balance, so only penalty steps change it from month to
month. Compensation is added on the loss of the month, and also divided by D(0). The flat rule has
no differential. Attention is drawn anew for each path and month.
"""

from dataclasses import KW_ONLY, dataclass, field
from statistics import NormalDist
from typing import Annotated, Any, Literal

import numpy as np

from models.borrower.turnover import Turnover
from models.contract.fees import a_share
from models.contract.loan import in_months
from models.numerics.jit import formula
from models.parameters import Group, InputError, Parameter
from models.results import Array
from models.units import MONTHS, NUMBER, RATE, SPREAD

WIDEST = 0.2  # of a fall in rates that a borrower waits for


def a_fall(meaning: str, low: float = 0) -> Parameter:
    return Parameter(meaning, SPREAD, low, WIDEST)


# The seven traits that a record of prepayments can tell.
TRAITS = {
    "psa": Parameter("Turnover as a PSA speed, where 100 is the standard curve", NUMBER, 0, 1650),
    "attention": a_share("Attention, the chance that the borrower looks at rates in a month", 0, 1),
    "bias": a_fall("Borrowers' bias, the mean extra fall in rates that they wait for", -WIDEST),
    "spread": a_fall(
        "Spread among borrowers, the standard deviation of the fall that they wait for"
    ),
    "inert": a_share("Inert borrowers, the share who never refinance", 0, 1),
    "seasonality": Parameter(
        "Seasonality, the share by which turnover in its peak month exceeds the mean", NUMBER, 0, 1
    ),
    "peak_month": Parameter("Peak month of turnover, where 1 is January", MONTHS, 0, 13),
}
RULE = Parameter(
    "Refinancing rule, a rule of thumb (ellipse), the best timing (optimal) or one hurdle (flat)"
)


@dataclass(frozen=True)
class Behaviour(Group, key="behaviour"):
    attention: Annotated[float, TRAITS["attention"]] = field(default=1.0, kw_only=True)
    turnover: Annotated[
        float,
        Parameter(
            "Turnover, the share repaid in a year on moving and the like (CPR)", RATE, 0, 0.99
        ),
    ] = field(default=0.0, kw_only=True)
    psa: Annotated[float, TRAITS["psa"]] = field(default=0.0, kw_only=True)
    rule: Annotated[Literal["ellipse", "optimal", "flat"], RULE] = "ellipse"
    differential: Annotated[
        float | Literal["calibrate"],
        a_fall("Differential, the fall in rates that a borrower needs at first; it shrinks to 0"),
    ] = "calibrate"
    bias: Annotated[float, TRAITS["bias"]] = 0.0
    spread: Annotated[float, TRAITS["spread"]] = 0.0
    lag_months: Annotated[
        int, in_months("Lag, the months from the decision to refinance until it is carried out")
    ] = 1
    tax_rate: Annotated[
        float, a_share("Tax rate, at which the borrower deducts interest and penalties", 0, 0.99)
    ] = 0.0
    _: KW_ONLY
    inert: Annotated[float, TRAITS["inert"]] = 0.0
    seasonality: Annotated[float, TRAITS["seasonality"]] = 0.0
    peak_month: Annotated[float, TRAITS["peak_month"]] = 6.0

    def check(self) -> None:
        if self.turnover and self.psa:
            raise InputError(
                f"behaviour.turnover={RATE.show(self.turnover)} and behaviour.psa={self.psa:g} "
                "both say how fast loans are repaid: give one. Example: behaviour.turnover=0"
            )
        if (highest := self.turnover_from(1).highest) >= 1:
            raise InputError(
                f"behaviour.seasonality={self.seasonality:g} takes turnover to {highest:.0%} a "
                "year in its peak month, and it must stay under 100%. Example: "
                "behaviour.seasonality=0"
            )

    def turnover_from(self, calendar_month: int | None) -> Turnover:
        """Turnover from a today in that month, 1 to 12. With no calendar it has no seasons."""
        if calendar_month is None or not self.seasonality:
            return Turnover(self.turnover, self.psa)
        return Turnover(self.turnover, self.psa, self.seasonality, calendar_month - self.peak_month)

    def cap(self, premium: float) -> float:
        """How far over its rate before the premium a loan can still be refinanced."""
        return min(premium, 0.0) if self.rule == "flat" else premium

    @property
    def calibrated(self) -> bool:
        return self.rule == "ellipse" and self.differential == "calibrate"

    @property
    def cost_weight(self) -> float:
        """Third parties' costs are not deductible, and so weigh more than interest."""
        return 1 / (1 - self.tax_rate)

    def waiting(self, margin: Array) -> Array:
        """The share of borrowers who have not refinanced by each month of one path of rates.

        Month k lets those refinance whose X is under `margin[k]`. So with the attention q, the
        share of all but the inert is E (1 − q)^#{k ≤ d: X < margin[k]}: a finite sum, as the count
        is a step function.
        """
        hurdles, chances = np.array([self.bias]), np.ones(1)
        if self.spread:  # an X from one of these edges up to the next acts as the edge itself does
            hurdles = np.unique(np.append(margin, -np.inf))
            chances = np.diff([*map(NormalDist(self.bias, self.spread).cdf, hurdles.tolist()), 1.0])
        staying = np.where(hurdles < margin[:, None], 1.0 - self.attention, 1.0).cumprod(axis=0)
        return np.minimum(self.inert + (1 - self.inert) * (staying * chances).sum(axis=1), 1.0)


@formula
def on_ellipse(rate: float, differential: float, elapsed: Any, fees: Any, duration: Any) -> Any:
    """The module's threshold, for `elapsed` = d/T and fees as a share of the balance."""
    return rate - differential * np.sqrt(1 - elapsed**2) - fees / duration
