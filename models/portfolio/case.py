"""What the portfolio study is asked, and what it answers."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from models.borrower import Behaviour
from models.borrower.pool import Pool
from models.contract import Fees, Loan
from models.contract.fees import GIVEN_PENALTY
from models.contract.loan import OWN_RATE, years_over
from models.contract.tape import Loans
from models.engines.deal import IN_CASH
from models.engines.risk import AverageLife, Convexity, Duration, Sensitivity
from models.parameters import Case, InputError, Parameter
from models.rates.curve_shocks import Currency, Sizes, sizes_of
from models.rates.history import History
from models.rates.one_factor import HullWhite
from models.results import Array, Outcome, Variable
from models.units import CURRENCY, NUMBER, RATE, SHARE, SPREAD, YEARS

NEW_ANNUITY = Loan("annuity", rate=0.06, offer=0.06)
BORROWER = Behaviour("flat", psa=165, attention=0.04, bias=0.007, spread=0.005, inert=0.25)
LARGEST_SHOCK = 0.1
COUPON_STEPS = 200  # to a rate of 1: half a point each
ONLY_FLAT = "its borrower follows the flat rule"


@dataclass(frozen=True)
class Risk(Sensitivity):
    shocks: Annotated[
        Currency | tuple[float, ...],
        Parameter(
            "Supervisory shocks, as a currency's sizes of 2024 or of 2016, or three of your own: "
            "parallel, short and long",
            SPREAD,
        ),
    ] = "USD"
    shock_floor: Annotated[
        Literal["none", "eu"], Parameter("Floor under the rates of a supervisory shock")
    ] = "none"
    hedge: Annotated[
        Literal["none", "swaps", "swaps_and_swaptions"], Parameter("Instruments of the hedge")
    ] = "none"

    @property
    def sizes(self) -> Sizes:
        return sizes_of(self.shocks) if isinstance(self.shocks, str) else Sizes(*self.shocks)

    def check(self) -> None:
        if not isinstance(self.shocks, str) and (
            len(self.shocks) != 3 or not all(0 <= size <= LARGEST_SHOCK for size in self.shocks)
        ):
            raise InputError(
                f"study.shocks=[{','.join(f'{size:.10g}' for size in self.shocks)}] is not valid: "
                f"it takes a currency, or three sizes from 0 to {SPREAD.show(LARGEST_SHOCK)}. "
                "Example: 'study.shocks=[200bp,300bp,225bp]'"
            )
        if self.hedge == "swaps_and_swaptions" and self.sizes.parallel < 0.0001:
            raise InputError(
                "study.hedge=swaps_and_swaptions is sized by the parallel shock, which is under "
                "1bp. Example: study.shocks=USD, or study.hedge=swaps"
            )


@dataclass(frozen=True)
class PortfolioCase(Case):
    book: Loans = field(default_factory=Loans.none)  # with no loans, `mortgage` is the one loan
    rates: HullWhite = HullWhite(((30, 0.04),), 0.03, 0.01)
    mortgage: Loan = NEW_ANNUITY
    behaviour: Behaviour = BORROWER
    fees: Fees = Fees()
    study: Risk = Risk()
    history: History | None = None  # of the rate on offer, which seasoned loans have been through

    refused = {
        **GIVEN_PENALTY,
        **OWN_RATE,
        "mortgage.offer=null": "it needs today's rate on offer. Example: mortgage.offer=6%",
        **IN_CASH,
        "behaviour.rule=ellipse": ONLY_FLAT,
        "behaviour.rule=optimal": f"{ONLY_FLAT}; study=valuation has the optimal one",
        "behaviour.differential": ONLY_FLAT,
        "behaviour.lag_months": "a decision is carried out with the next payment",
    }

    def check(self) -> None:
        for name in ("rate", "age_months", "fixed_years") if self.has_book else ():
            if getattr(self.mortgage, name) != getattr(NEW_ANNUITY, name):
                raise InputError(
                    f"mortgage.{name} would be ignored: each loan has its own, in its row of "
                    "book.path. Drop one of the two."
                )
        self.pool.check()
        self.rates.check_term(max(self.pool.horizon / 12, self.mortgage.index_years))

    @property
    def has_book(self) -> bool:
        return len(self.book.ids) > 0

    @property
    def is_priced(self) -> bool:
        """Whether the spread is solved from the price."""
        return self.study.spread == "auto" and self.mortgage.price is not None

    @cached_property
    def pool(self) -> Pool:
        loans = self.book if self.has_book else Loans.of(self.mortgage, self.book.month)
        return Pool(loans, self.mortgage, self.behaviour, self.fees, self.history)

    @property
    def offer(self) -> float:
        assert self.mortgage.offer is not None
        return self.mortgage.offer

    @property
    def months(self) -> range:
        return range(1, self.pool.horizon + 1)

    @property
    def years(self) -> range:
        return years_over(self.pool.horizon)

    @property
    def coupons(self) -> tuple[float, ...]:
        return tuple(np.unique(self.distinct_coupons).tolist())

    @property
    def distinct_coupons(self) -> Array:
        """The distinct loans' rates, floored to half a point."""
        book = self.pool.book
        return np.floor(book.rate[book.distinct.rows] * COUPON_STEPS + 1e-9) / COUPON_STEPS


def _money(meaning: str, *dims: str, gaps: str = "") -> Variable:
    return Variable(meaning, CURRENCY, dims, gaps)


_UNHEDGED, _NO_BALANCE = "study.hedge is none", "the loans have no balance"


@dataclass(frozen=True)
class PortfolioOutcome(Outcome):
    balance: Annotated[float, _money("Balance")]
    value: Annotated[float, _money("Value, with the borrowers' option")]
    price: Annotated[float, Variable("Price, the value over the balance", SHARE)]
    oas: Annotated[float, Variable("Option-adjusted spread, held in every risk figure", SPREAD)]
    option_free_value: Annotated[float, _money("Value without the option, but with turnover")]
    option_value: Annotated[float, _money("Option's cost to the lender")]
    duration: Duration
    convexity: Convexity
    vega: Annotated[float, _money("Vega, the change in value for 1 bp more of σ")]
    average_life: AverageLife
    key_rate_duration: Annotated[Array, Variable("Key rate duration", YEARS, ("tenor",))]
    shock_change: Annotated[Array, _money("Change in value", "shock")]
    hedged_shock_change: Annotated[Array, _money("Change with the hedge", "shock", gaps=_UNHEDGED)]
    worst_shock_change: Annotated[float, _money("Change in the worst shock")]
    worst_hedged_change: Annotated[float, _money("Worst change with the hedge", gaps=_UNHEDGED)]
    shock_at_1_year: Annotated[
        Array, Variable("Move at 1 year, in the zero rate", SPREAD, ("shock",))
    ]
    shock_at_10_years: Annotated[
        Array, Variable("Move at 10 years, in the zero rate", SPREAD, ("shock",))
    ]
    hedge_notional: Annotated[
        Array,
        _money("Swap notional, positive where the lender pays fixed", "tenor", gaps=_UNHEDGED),
    ]
    swaption_notional: Annotated[
        float, _money("Swaption notional, of receivers bought, 1 year into 10", gaps=_UNHEDGED)
    ]
    hedge_cost: Annotated[float, _money("Cost of the hedge, the swaptions' price", gaps=_UNHEDGED)]
    interest: Annotated[Array, _money("Interest", "month")]
    scheduled_principal: Annotated[Array, _money("Scheduled principal", "month")]
    prepayment: Annotated[Array, _money("Prepayment, from refinancing and turnover", "month")]
    penalty_income: Annotated[Array, _money("Penalty income", "month")]
    remaining_balance: Annotated[Array, _money("Balance left, after the payment", "month")]
    present_value: Annotated[Array, _money("Present value, of the month's flows", "month")]
    cpr: Annotated[
        Array,
        Variable(
            "Yearly prepayment rate (CPR), from refinancing and turnover",
            RATE,
            ("year",),
            gaps="no balance is left to prepay in that year",
        ),
    ]
    coupon_loans: Annotated[Array, Variable("Loans, with that coupon", NUMBER, ("coupon",))]
    coupon_balance: Annotated[Array, _money("Balance, of that coupon", "coupon")]
    coupon_value: Annotated[Array, _money("Value, of that coupon", "coupon")]
    coupon_price: Annotated[
        Array, Variable("Price, of that coupon", SHARE, ("coupon",), _NO_BALANCE)
    ]
    coupon_duration: Annotated[
        Array, Variable("Effective duration, of that coupon", YEARS, ("coupon",), _NO_BALANCE)
    ]
    loan_balance: Annotated[Array, _money("Balance, as read", "loan")]
    loan_rate: Annotated[Array, Variable("Rate, as read", RATE, ("loan",))]
    loan_value: Annotated[Array, _money("Value, of a loan", "loan")]
    loan_duration: Annotated[Array, Variable("Effective duration, of a loan", YEARS, ("loan",))]
