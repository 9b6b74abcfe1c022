"""The mortgage and its fees (Caspari 2018, section 3.5.3 and chapter 5)."""

from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

from models.limits import LONGEST_TERM, any_rate
from models.parameters import Group, InputError, Parameter
from models.results import Array
from models.schedules import MortgageType
from models.units import MONTHS, PER_YEAR, RATE, SHARE, SPREAD, YEARS

TYPE = Parameter("Type of mortgage, how the principal is repaid")
ContractRate = Annotated[float, any_rate("The contract rate")]
Years = Annotated[float, Parameter("The term", YEARS, 0, 100)]
PaymentsPerYear = Annotated[int, Parameter("Payments a year", PER_YEAR, 1, 365)]
PENALTY_LIMIT = 0.25
PENALTY = Parameter(
    "Penalty, the share of the balance paid to the lender on refinancing", SHARE, 0, PENALTY_LIMIT
)
Penalty = Annotated[float, PENALTY]
Cost = Annotated[
    float,
    Parameter(
        "Cost of refinancing, the share of the balance paid to third parties", SHARE, 0, 0.25
    ),
]
TermDiscounts = Annotated[
    tuple[tuple[float, float], ...],
    Parameter("Pairs: fixed years, and how far that rate lies under the 30-year rate"),
]
DISCOUNTS = ((0, 0.01), (5, 0.01), (10, 0.006), (15, 0.003), (20, 0.0015), (25, 0.0005), (30, 0))
DiscountRule = Annotated[
    Literal["step", "linear", "none"], Parameter("How the term discounts are read")
]
SOLVABLE = ("premium", "upfront", "penalty")


def whole_periods(key: str, years: float, per_year: int = 12) -> int:
    """The number of payments in `years`. A month typed as 0.083 years counts as whole."""
    periods = round(years * per_year)
    if periods < 1 or abs(years * per_year - periods) > 0.01:
        raise InputError(
            f"{key}={years:.10g} is not a whole number of payments, at least one, at {per_year} "
            f"a year. Example: {key}={max(1, round(years))}"
        )
    return periods


@dataclass(frozen=True)
class Loan(Group, key="mortgage"):
    """A principal of 1, paid monthly in arrears, and the months in which it may be refinanced."""

    type: Annotated[MortgageType, TYPE] = "interest_only"
    years: Years = 30
    _: KW_ONLY
    lockout_months: Annotated[
        int, Parameter("Lockout, up to which month no decision falls", MONTHS, 0, LONGEST_TERM)
    ] = 0
    window_months: Annotated[
        int, Parameter("Window, in whose multiples alone decisions fall", MONTHS, 1, LONGEST_TERM)
    ] = 1

    def check(self) -> None:
        whole_periods("mortgage.years", self.years)

    @property
    def months(self) -> int:
        return whole_periods("mortgage.years", self.years)

    def open_months(self, last: int) -> NDArray[np.bool_]:
        """Whether the contract allows a decision, for the months 0..`last`."""
        month = np.arange(last + 1)
        return (month > self.lockout_months) & (month % self.window_months == 0)


@dataclass(frozen=True)
class Mortgage(Loan):
    """A loan that refinances at a market rate. What is owed when its fixed period ends is due."""

    fixed_years: Annotated[
        float | None,
        Parameter("The fixed-rate period, or null for the whole term", YEARS, 0, 100, example="10"),
    ] = None
    term_discounts: TermDiscounts = DISCOUNTS
    discount_rule: DiscountRule = "step"
    floor: Annotated[float | None, any_rate("Floor, above which the rate must be to refinance")] = (
        None
    )
    barrier: Annotated[
        float | None, any_rate("Barrier, under which the rate must be to refinance")
    ] = None

    def check(self) -> None:
        if self.floor is not None and self.barrier is not None and self.floor >= self.barrier:
            raise InputError(
                f"mortgage.floor={RATE.show(self.floor)} is not under mortgage.barrier="
                f"{RATE.show(self.barrier)}, so no rate would allow refinancing. "
                "Example: mortgage.floor=1% mortgage.barrier=2.5%"
            )
        if self.fixed_months > self.months:
            raise InputError(
                f"mortgage.fixed_years={self.fixed_years:g} is longer than the term, "
                f"mortgage.years={self.years:g}. Example: mortgage.fixed_years={self.years:g}"
            )
        periods = [years for years, _ in self.term_discounts]
        if (
            not periods
            or not all(0 <= years <= 100 and abs(cut) <= 0.2 for years, cut in self.term_discounts)
            or any(a >= b for a, b in pairwise(periods))
        ):
            raise InputError(
                f"mortgage.term_discounts={[list(pair) for pair in self.term_discounts]} is not "
                "valid: it takes pairs of years, rising from 0 to 100, and a rate within 20% of 0. "
                "Example: 'mortgage.term_discounts=[[5,100bp],[30,0]]'"
            )

    @property
    def fixed_months(self) -> int:
        """T."""
        if self.fixed_years is None:
            return self.months
        return whole_periods("mortgage.fixed_years", self.fixed_years)

    def term_discount(self) -> Array:
        """f(d) for d = 0..T: how far the rate for what is left lies under the loan's own.

        >>> (Mortgage().term_discount()[[59, 60, 300]] * 1e4).round().tolist()
        [5.0, 15.0, 100.0]
        """
        left = np.arange(self.fixed_months, -1, -1)
        if self.discount_rule == "none":
            return np.zeros(len(left))
        years, discounts = np.array(self.term_discounts, float).T
        return self.listed_discount(left) - np.interp(left[0], 12 * years, discounts)

    def listed_discount(self, left: NDArray[np.int64]) -> Array:
        """How far the rate for `left` months lies under the 30-year rate."""
        if self.discount_rule == "none":
            return np.zeros(len(left))
        years, discounts = np.array(self.term_discounts, float).T
        if self.discount_rule == "linear":
            return np.interp(left, 12 * years, discounts)
        shorter = np.searchsorted(np.round(12 * years, 2), left, side="left") - 1
        return discounts[np.maximum(shorter, 0)]


@dataclass(frozen=True)
class Charges(Group, key="fees"):
    """What a borrower pays on refinancing, in the studies that solve for no fee."""

    penalty: Penalty = 0.0
    cost: Cost = 0.0

    @property
    def total(self) -> float:
        return self.penalty + self.cost


@dataclass(frozen=True)
class Fees(Group, key="fees"):
    premium: Annotated[
        float | Literal["fair"],
        Parameter("Premium charged, as an addition to the rate", SPREAD, -0.2, 0.2),
    ] = "fair"
    penalty: Annotated[float | Literal["fair"], PENALTY] = 0.0
    cost: Cost = 0.0
    reinvest: Annotated[
        Literal["with_premium", "without_premium"],
        Parameter("Reinvestment, whether the loan earns the premium after refinancing"),
    ] = "with_premium"
    upfront: Annotated[
        float | Literal["fair"],
        Parameter("Upfront fee, as a share of the principal", SHARE, -0.25, 0.25),
    ] = 0.0
    fixed_penalty: Annotated[
        float, Parameter("Fixed penalty, as a share of the principal", SHARE, 0, 0.25)
    ] = 0.0
    fixed_cost: Annotated[
        float, Parameter("Fixed cost, as a share of the principal", SHARE, 0, 0.25)
    ] = 0.0
    compensation: Annotated[
        float,
        Parameter(
            "Compensation, the share of the lender's loss that the borrower makes good", SHARE, 0, 1
        ),
    ] = 0.0
    free_share: Annotated[
        float,
        Parameter("Free share of the balance, which bears no penalty or compensation", SHARE, 0, 1),
    ] = 0.0

    def check(self) -> None:
        fair = [name for name in SOLVABLE if getattr(self, name) == "fair"]
        if len(fair) > 1:
            raise InputError(
                f"{' and '.join(f'fees.{name}=fair' for name in fair)} contradict each other: one "
                f"fee at most can be solved. Example: fees.{fair[0]}=0 fees.{fair[-1]}=fair"
            )

    @property
    def unknown(self) -> str | None:
        """The field that is to be solved, if any."""
        return next((name for name in SOLVABLE if getattr(self, name) == "fair"), None)
