"""What the backtest is asked, and what it answers."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from models.borrower import Behaviour
from models.contract import Fees, Loan
from models.engines.deal import NEW_LOAN, Deal
from models.parameters import Case, InputError
from models.rates.history import History
from models.rates.one_factor import GivenStart, Hybrid
from models.results import Array, Outcome, Variable
from models.units import MONTHS, NUMBER, RATE, SHARE, SPREAD, Unit

UNPRICED = "the vintage has no fair fee"


@dataclass(frozen=True)
class BacktestCase(Case):
    history: History
    rates: GivenStart = Hybrid()
    mortgage: Loan = Loan()
    behaviour: Behaviour = Behaviour()
    fees: Fees = Fees()

    refused = NEW_LOAN

    def check(self) -> None:
        self.history.check_as_labels()
        months, rates = self.history.monthly()
        for at in np.nanargmin(rates), np.nanargmax(rates):
            try:
                self.vintage(float(rates[at]))
            except InputError as error:
                raise InputError(
                    f"The vintage of {months[at]} cannot start at the history's rate of "
                    f"{RATE.show(rates[at])}: choose a history.start and history.end that leave "
                    f"it out, or check history.unit. {error}"
                ) from None

    def vintage(self, r0: float, calendar_month: int | None = None) -> Deal:
        """The loan that starts at this rate, in this month of the year."""
        groups = replace(self.rates, r0=r0), self.mortgage, self.behaviour, self.fees
        return Deal(*groups, calendar_month=calendar_month)


def _each(meaning: str, unit: Unit, gaps: str = UNPRICED) -> Variable:
    return Variable(meaning, unit, ("vintage",), gaps)


@dataclass(frozen=True)
class BacktestOutcome(Outcome):
    start_rate: Annotated[Array, _each("Starting rate, the last one of the month", RATE, "")]
    premium: Annotated[Array, _each("Premium on the rate", SPREAD)]
    penalty: Annotated[Array, _each("Penalty, as a share of the balance", SHARE)]
    upfront: Annotated[Array, _each("Upfront fee, as a share of the principal", SHARE)]
    differential: Annotated[
        Array,
        _each("Initial differential of the ellipse", SPREAD, f"the rule is another, or {UNPRICED}"),
    ]
    realised_profit: Annotated[
        Array,
        _each(
            "Lifetime profit, as a share of the principal; in an open vintage a projection, with "
            "no more refinancing",
            SHARE,
        ),
    ]
    refinance_month: Annotated[
        Array,
        _each(
            "Month of refinancing, the payment after which a loan or half a pool is refinanced",
            MONTHS,
            f"that never happens in the history, or {UNPRICED}",
        ),
    ]
    refinanced_share: Annotated[Array, _each("Share of the borrowers who refinanced", SHARE)]
    open: Annotated[
        Array, _each("Flag for an open outcome, 1 if the history does not yet settle it", NUMBER)
    ]
    profit_to_date: Annotated[
        Array,
        _each(
            "Profit to date, as a share of the principal, from the payments and fees received by "
            "the history's last month",
            SHARE,
        ),
    ]
