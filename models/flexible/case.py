"""What the flexible study is asked, and what it answers."""

from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import Annotated

import numpy as np

from models.contract import Fees
from models.contract.amortisation import Repayment, balance
from models.contract.fees import GIVEN_PENALTY
from models.contract.loan import TYPE, PaymentsPerYear, Years, whole_periods
from models.parameters import Case, Group, InputError, Parameter, any_rate, check_memory
from models.rates.lattice import Lattice
from models.rates.nodes import Nodes, place
from models.rates.one_factor import OneFactor
from models.results import Array, Estimate, Estimates, Outcome, Variable, of_principal
from models.simulation import Simulation
from models.units import RATE, SHARE, SPREAD

TIE = 1e-12  # a gain under this is rounding, and a tie keeps the option
PREMIUMS = (-0.2, 0.4)  # where the fair one is sought
LOWEST = -0.75  # of a rate for one period; at −1, with the premium, a schedule has no meaning


@dataclass(frozen=True)
class FlexibleLoan(Group, key="mortgage"):
    """Unlike `Loan`, it may be refinanced N times, be paid at any interval, and be pro rata."""

    type: Annotated[Repayment, TYPE] = "pro_rata"
    years: Years = 15
    payments_per_year: PaymentsPerYear = 12
    options: Annotated[
        int, Parameter("Number of options, how often the loan may be refinanced", low=0, high=1000)
    ] = 4

    def check(self) -> None:
        whole_periods("mortgage.years", self.years, self.payments_per_year)

    @property
    def periods(self) -> int:
        return whole_periods("mortgage.years", self.years, self.payments_per_year)

    def flows(self, rates: Array) -> tuple[Array, Array]:
        """The payment and the next balance per unit of balance, over (period, yearly rate)."""
        rate = rates / self.payments_per_year
        left = balance(self.type, rate, np.arange(self.periods, 0, -1)[:, None], 1)
        return np.ascontiguousarray(1 + rate - left), np.ascontiguousarray(left)

    def discount(self, rate: float) -> float:
        """The discount factor of one period."""
        return 1 / (1 + rate / self.payments_per_year)


RefinancingFee = Fees().preset("penalty")


@dataclass(frozen=True)
class Patience(Group, key="study"):
    discount_rate: Annotated[
        float, any_rate("Discount rate, at which the borrower weighs later payments")
    ] = 0.0


@dataclass(frozen=True)
class FlexibleCase(Case):
    rates: Lattice | OneFactor = Lattice()
    mortgage: FlexibleLoan = FlexibleLoan()
    fees: Fees = Fees()
    study: Patience = Patience()
    simulation: Simulation = Simulation()

    only = ("fees.penalty",)
    refused = GIVEN_PENALTY

    def check(self) -> None:
        if isinstance(self.rates, OneFactor):
            self.rates.check_term(self.mortgage.years)
        (markets, contracts), loan = self.size, self.mortgage
        on_lattice = isinstance(self.rates, Lattice)
        layers, periods = loan.options + 1, loan.periods
        numbers = (layers + 1) * contracts * markets + (layers + 16) * periods * contracts
        check_memory(
            8 * numbers,
            f"A state space of {markets:,} market rates by {contracts:,} contract rates, with "
            f"mortgage.options={loan.options} and {periods:,} periods,",
            "mortgage.options=4 " + ("rates.step=10bp" if on_lattice else "mortgage.years=15"),
        )
        if not on_lattice and self._nodes.lowest < LOWEST * loan.payments_per_year:
            sigma = RATE.show(vars(self.rates)["sigma"])
            raise InputError(
                f"rates.sigma={sigma} takes rates={self.rates.name} to {self._nodes.lowest:.0%} "
                f"within mortgage.years={loan.years:g}. With mortgage.payments_per_year="
                f"{loan.payments_per_year}, a loan needs a rate above "
                f"{LOWEST * loan.payments_per_year:.0%}. Example: rates.sigma=0.5%"
            )

    @property
    def refinement(self) -> float:
        """Of the grid. Long steps get the nodes of monthly ones, since a threshold needs them."""
        return sqrt(max(12 / self.mortgage.payments_per_year, 1))

    @cached_property
    def _nodes(self) -> Nodes:
        assert isinstance(self.rates, OneFactor)
        step = self.rates.step(self.mortgage.periods, self.mortgage.payments_per_year)
        return place(self.rates.r0, step, self.refinement)

    @cached_property
    def size(self) -> tuple[int, int]:
        """How many market rates there are, and at most how many contract rates."""
        if isinstance(self.rates, Lattice):
            return self.rates.count, self.rates.count
        nodes = self._nodes.size
        return nodes, 2 * nodes if nodes > 1 else self.mortgage.periods

    @property
    def options(self) -> range:
        """The labels of `option` and of `options_left`."""
        return range(1, self.mortgage.options + 1)

    @property
    def periods(self) -> range:
        """The labels of `period`: how many payments have been made."""
        return range(self.mortgage.periods)


@dataclass(frozen=True)
class FlexibleOutcome(Outcome):
    expected_cost: Annotated[float, of_principal("Expected cost of the loan, payments and fees")]
    cost_without_options: Annotated[float, of_principal("Cost without refinancing")]
    option_value: Annotated[float, of_principal("Borrower's saving from the options")]
    premium: Annotated[float, Variable("Fair premium, added to the rate", SPREAD)]
    refinance_distribution: Annotated[
        Array, Variable("Chance of using the option, in each period", SHARE, ("option", "period"))
    ]
    sampled_distribution: Annotated[
        Estimates,
        Variable("Share of paths that use the option, in each period", SHARE, ("option", "period")),
    ]
    sampled_cost: Annotated[Estimate, of_principal("Mean cost over the paths")]
    threshold: Annotated[
        Array,
        Variable(
            "Refinancing threshold, the market rate under which a loan at rates.r0 is given up",
            RATE,
            ("options_left", "period"),
            gaps="the period is 0, or the threshold is out of the rate's reach",
        ),
    ]
