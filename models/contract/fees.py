"""What the borrower pays for the right to refinance, and for using it.

A fee on refinancing is a field, and a term in `charges`; every study that takes the contract reads
that. It may vary with `loan.ages(last)` and with the loan's fields, as `models.contract.loan` says.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from models.contract.loan import Loan
from models.numerics.jit import formula
from models.parameters import Group, InputError, Parameter
from models.results import Array
from models.units import SHARE, SPREAD

PREMIUM_LIMIT, PENALTY_LIMIT = 0.2, 0.25
SOLVABLE = ("premium", "upfront", "penalty")
GIVEN_PENALTY = {"fees.penalty=fair": "it solves for no penalty. Example: fees.penalty=1%"}


def a_share(meaning: str, low: float = 0, high: float = PENALTY_LIMIT) -> Parameter:
    return Parameter(meaning, SHARE, low, high)


@dataclass(frozen=True)
class Fees(Group, key="fees"):
    premium: Annotated[
        float | Literal["fair"],
        Parameter("Premium charged, on top of the rate", SPREAD, -PREMIUM_LIMIT, PREMIUM_LIMIT),
    ] = "fair"
    penalty: Annotated[
        float | Literal["fair"],
        a_share("Penalty, the share of the balance paid to the lender on refinancing"),
    ] = 0.0
    cost: Annotated[
        float, a_share("Cost of refinancing, the share of the balance paid to third parties")
    ] = 0.0
    reinvest: Annotated[
        Literal["with_premium", "without_premium"],
        Parameter("Reinvestment, whether the loan still earns the premium after refinancing"),
    ] = "with_premium"
    upfront: Annotated[
        float | Literal["fair"],
        a_share("Upfront fee, the share of the principal paid to the lender at the start", -0.25),
    ] = 0.0
    fixed_penalty: Annotated[
        float, a_share("Fixed penalty, an amount paid on refinancing, as a share of the principal")
    ] = 0.0
    fixed_cost: Annotated[
        float, a_share("Fixed cost, an amount paid to third parties, as a share of the principal")
    ] = 0.0
    compensation: Annotated[
        float, a_share("Compensation, the share of the lender's loss that the borrower pays", 0, 1)
    ] = 0.0
    free_share: Annotated[
        float, a_share("Free share, the part of the balance with no penalty or compensation", 0, 1)
    ] = 0.0
    penalty_steps: Annotated[
        tuple[float, ...],
        Parameter(
            "Penalty steps, a penalty for each year of the loan, and none afterwards",
            SHARE,
            example="[3%,2%,1%]",
        ),
    ] = ()

    def charges(
        self, loan: Loan, last: int, cost_weight: float
    ) -> tuple[Array | float, Array | float]:
        """What refinancing costs before compensation, after the payments 0..`last` from today: a
        share of the balance, and an amount. Third parties' costs count `cost_weight` times, which
        is 0 for the lender."""
        due = 1 - self.free_share
        penalty: Array | float = float(self.penalty)
        if steps := self.penalty_steps:  # the twelfth payment is the last of the first year
            penalty = np.array([*steps, 0.0])[((loan.ages(last) - 1) // 12).clip(0, len(steps))]
        return (
            due * penalty + cost_weight * self.cost,
            due * self.fixed_penalty + cost_weight * self.fixed_cost,
        )

    def check(self) -> None:
        fair = [name for name in SOLVABLE if getattr(self, name) == "fair"]
        if len(fair) > 1:
            raise InputError(
                f"{' and '.join(f'fees.{name}=fair' for name in fair)} contradict each other: one "
                f"fee at most can be solved. Example: fees.{fair[0]}=0 fees.{fair[-1]}=fair"
            )
        example = "Example: 'fees.penalty_steps=[3%,2%,1%]'"
        if self.penalty_steps and self.penalty:
            raise InputError(
                f"fees.penalty_steps and fees.penalty both set the penalty: give one. {example}"
            )
        for step in self.penalty_steps:
            if not 0 <= step <= PENALTY_LIMIT:
                raise InputError(
                    f"fees.penalty_steps has {step:.10g}, which is not from 0 to "
                    f"{SHARE.show(PENALTY_LIMIT)}. {example}"
                )

    @property
    def unknown(self) -> str | None:
        """The field that is to be solved, if any."""
        for name in SOLVABLE:
            if getattr(self, name) == "fair":
                return name
        return None

    @property
    def compensated(self) -> float:
        """The share of its loss that the lender gets back."""
        return self.compensation * (1.0 - self.free_share)


@formula
def after_compensation(gain: float, compensated: float) -> float:
    """What the lender keeps of a gain, or bears of a loss."""
    return gain - compensated * gain if gain < 0 else gain
