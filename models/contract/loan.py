"""The loan, and its terms on refinancing (Caspari 2018, section 3.5.3 and chapter 5).

A term is a field, and a line in `open_months` or `rate_limits`; every study that takes the contract
reads those. In a book, `type`, `contract_rate`, `age_months`, `months` and `fixed_months` are
columns with a row for each loan, so write a term with NumPy's operators, and no `if` on those.
"""

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

from models.contract.amortisation import MortgageType
from models.parameters import LONGEST_TERM, Group, InputError, Parameter, any_rate
from models.rates.quotes import PERIODS_A_YEAR
from models.results import Array, Integers
from models.units import DAYS, MONTHS, PER_YEAR, RATE, SHARE, YEARS

TYPE = Parameter("Type of mortgage, which says how the principal is repaid")
Years = Annotated[float, Parameter("Term of the loan, in years from its start", YEARS, 0, 100)]
PaymentsPerYear = Annotated[int, Parameter("Number of payments in a year", PER_YEAR, 1, 365)]
DISCOUNTS = ((0, 0.01), (5, 0.01), (10, 0.006), (15, 0.003), (20, 0.0015), (25, 0.0005), (30, 0))
SEASONED = 30  # months, the age from which a PSA speed is constant
OWN_RATE = {"mortgage.rate=null": "it needs the loan's own rate. Example: mortgage.rate=4%"}
OWN_MARKET = {
    **dict.fromkeys(
        ["mortgage.offer", "mortgage.index_years"], "its rate model is that of the rate on offer"
    ),
    **dict.fromkeys(
        ["mortgage.compounding", "mortgage.delay_days"],
        "it compounds and discounts by whole months; study=portfolio takes this key",
    ),
}


def whole_periods(key: str, years: float, per_year: int = 12) -> int:
    """The number of payments in `years`. A month typed as 0.083 years counts as whole."""
    periods = round(years * per_year)
    if periods < 1 or abs(years * per_year - periods) > 0.01:
        raise InputError(
            f"{key}={years:.10g} is not a whole number of payments, at least one, at {per_year} "
            f"a year. Example: {key}={max(1, round(years))}"
        )
    return periods


def years_over(months: int) -> range:
    """The labels of results by year: year 1 has payments 1 to 12."""
    return range(1, (months + 11) // 12 + 1)


def in_months(meaning: str, low: int = 0) -> Parameter:
    return Parameter(meaning, MONTHS, low, LONGEST_TERM)


@dataclass(frozen=True)
class Loan(Group, key="mortgage"):
    """A balance of 1, paid monthly in arrears. What is owed when the fixed period ends is due."""

    type: Annotated[MortgageType, TYPE] = "interest_only"
    years: Years = 30
    lockout_months: Annotated[
        int, in_months("Lockout, the first months of the loan, in which it cannot be refinanced")
    ] = field(default=0, kw_only=True)
    window_months: Annotated[
        int, in_months("Window, the months between dates on which the borrower may refinance", 1)
    ] = field(default=1, kw_only=True)
    fixed_years: Annotated[
        float | None,
        Parameter(
            "Fixed-rate period, the years from the start until all is due; null for the term",
            YEARS,
            0,
            100,
            example="10",
        ),
    ] = None
    term_discounts: Annotated[
        tuple[tuple[float, float], ...],
        Parameter("Term discounts, pairs of fixed years and the saving on the 30-year rate"),
    ] = DISCOUNTS
    discount_rule: Annotated[
        Literal["step", "linear", "none"],
        Parameter("Discount rule, whether term discounts go in steps, are interpolated or are off"),
    ] = "step"
    floor: Annotated[
        float | None, any_rate("Floor, the market rate at or under which refinancing is barred")
    ] = None
    barrier: Annotated[
        float | None, any_rate("Barrier, the market rate at or over which refinancing is barred")
    ] = None
    _: KW_ONLY
    rate: Annotated[float | None, any_rate("Contract rate, which the borrower pays now")] = None
    price: Annotated[
        float | None,
        Parameter("Market price, as a share of the balance", SHARE, 0, 5, True, example="98%"),
    ] = None
    age_months: Annotated[int, in_months("Age, the number of payments made so far")] = 0
    compounding: Annotated[
        Literal["monthly", "semiannual", "annual"],
        Parameter("Compounding of the contract rate; it is semiannual in Canada"),
    ] = "monthly"
    delay_days: Annotated[
        int, Parameter("Delay, the days on 30/360 until a payment reaches the lender", DAYS, 0, 120)
    ] = 0
    offer: Annotated[float | None, any_rate("Rate on offer today, for a new loan")] = None
    index_years: Annotated[
        float, Parameter("Index, the tenor of the zero yield that the offer follows", YEARS, 1, 30)
    ] = 10

    def open_months(self, last: int) -> NDArray[np.bool_]:
        """Whether the borrower may decide to refinance, in the months 0..`last` from today."""
        age = self.ages(last)
        started = age > self.lockout_months
        return started & (age % self.window_months == 0) if self.window_months > 1 else started

    def rate_limits(self, last: int) -> tuple[Array | float, Array | float]:
        """The market rates between which the borrower may decide, in each of those months."""
        floor = -np.inf if self.floor is None else self.floor
        return floor, np.inf if self.barrier is None else self.barrier

    def ages(self, last: int) -> Integers:
        """The payments made since the loan's start, in the months 0..`last` from today."""
        return self.age_months + np.arange(last + 1)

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
        if self.age_months >= self.fixed_months:
            raise InputError(
                f"mortgage.age_months={self.age_months} leaves no payment of a fixed period of "
                f"{self.fixed_months} months. Example: mortgage.age_months={self.fixed_months - 1}"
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
    def contract_rate(self) -> float:
        """`rate`, which is always set where a term is read."""
        assert self.rate is not None
        return self.rate

    @property
    def monthly_rate(self) -> float:
        """The interest of a month.

        >>> round(12 * Loan(rate=0.06, compounding="semiannual").monthly_rate, 6)
        0.059263
        """
        if self.compounding == "monthly":
            return self.contract_rate / 12
        count = PERIODS_A_YEAR[self.compounding]
        return (1 + self.contract_rate / count) ** (count / 12) - 1

    @property
    def delay(self) -> float:
        """In years."""
        return self.delay_days / 360

    @cached_property
    def months(self) -> int:
        """The term, from the loan's start."""
        return whole_periods("mortgage.years", self.years)

    @cached_property
    def fixed_months(self) -> int:
        """The fixed period, from the loan's start."""
        if self.fixed_years is None:
            return self.months
        return whole_periods("mortgage.fixed_years", self.fixed_years)

    def term_discount(self) -> Array:
        """f(d) for each month d left of the fixed period: the market rate less the available one.

        A loan with no rate of its own is made today at the market rate, which is then that of its
        fixed period. For any other, the market rate is the 30-year rate.

        >>> (Loan().term_discount()[[59, 60, 300]] * 1e4).round().tolist()
        [5.0, 15.0, 100.0]
        """
        left = np.arange(self.fixed_months - self.age_months, -1, -1)
        if self.rate is not None or self.discount_rule == "none":
            return self.listed_discount(left)
        years, discounts = np.array(self.term_discounts, float).T
        return self.listed_discount(left) - np.interp(left[0], 12 * years, discounts)

    def listed_discount(self, left: Integers) -> Array:
        """How far the rate for `left` months lies under the 30-year rate."""
        if self.discount_rule == "none":
            return np.zeros(len(left))
        years, discounts = np.array(self.term_discounts, float).T
        if self.discount_rule == "linear":
            return np.interp(left, 12 * years, discounts)
        shorter = np.searchsorted(np.round(12 * years, 2), left, side="left") - 1
        return discounts[np.maximum(shorter, 0)]
