"""What the prepayment study is asked, and what it answers."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from models.borrower.behaviour import RULE, TRAITS, Behaviour
from models.parameters import Case, Group
from models.prepayment.record import Record
from models.rates.history import History
from models.rates.one_factor import RateModel
from models.results import Array, Estimate, Outcome, Variable
from models.units import NUMBER, RATE

Trait = float | Literal["fit"]
UNTESTED = "no month of the record follows performance.until"


@dataclass(frozen=True)
class Observed(RateModel):
    """The rates that really followed. It has no parameter."""

    name: ClassVar[str] = "history"


@dataclass(frozen=True)
class Traits(Group, key="behaviour"):
    """The flat rule's borrower. A trait that has a number is held, and the others are fitted."""

    rule: Annotated[Literal["flat"], RULE] = "flat"
    psa: Annotated[Trait, TRAITS["psa"]] = "fit"
    attention: Annotated[Trait, TRAITS["attention"]] = "fit"
    bias: Annotated[Trait, TRAITS["bias"]] = "fit"
    spread: Annotated[Trait, TRAITS["spread"]] = "fit"
    inert: Annotated[Trait, TRAITS["inert"]] = "fit"
    seasonality: Annotated[Trait, TRAITS["seasonality"]] = "fit"
    peak_month: Annotated[Trait, TRAITS["peak_month"]] = "fit"

    @property
    def held(self) -> dict[str, float]:
        return {name: value for name in TRAITS if (value := getattr(self, name)) != "fit"}

    def check(self) -> None:
        Behaviour(self.rule).preset()(**self.held)


@dataclass(frozen=True)
class PrepaymentCase(Case):
    performance: Record
    history: History
    behaviour: Traits = Traits()
    rates: Observed = Observed()

    def check(self) -> None:
        self.performance.check_against(self.history)


def _trait(name: str, gaps: str = "") -> Variable:
    return Variable(TRAITS[name].meaning, TRAITS[name].unit, gaps=gaps)


def _error(meaning: str, gaps: str = "") -> Variable:
    return Variable(
        f"{meaning}, the root mean square of its CPR less that observed", RATE, (), gaps
    )


@dataclass(frozen=True)
class PrepaymentOutcome(Outcome):
    psa: Annotated[Estimate, _trait("psa")]
    attention: Annotated[Estimate, _trait("attention")]
    bias: Annotated[Estimate, _trait("bias")]
    spread: Annotated[Estimate, _trait("spread")]
    inert: Annotated[Estimate, _trait("inert")]
    seasonality: Annotated[Estimate, _trait("seasonality")]
    peak_month: Annotated[Estimate, _trait("peak_month", "there is no seasonality")]
    cpr_rmse: Annotated[float, _error("Error of the fit")]
    cpr_rmse_after: Annotated[float, _error("Error of the fit in later months", UNTESTED)]
    single_psa: Annotated[float, Variable("Best single PSA speed, with no refinancing", NUMBER)]
    single_psa_rmse: Annotated[float, _error("Error of a single PSA speed")]
    single_psa_rmse_after: Annotated[
        float, _error("Error of a single PSA speed in later months", UNTESTED)
    ]
    observed_cpr: Annotated[Array, Variable("Observed CPR, of all loans", RATE, ("date",))]
    fitted_cpr: Annotated[Array, Variable("Fitted CPR, of all loans", RATE, ("date",))]
    after_fit: Annotated[
        Array, Variable("After the end of the fit, 1 in the months that test it", NUMBER, ("date",))
    ]
    observed_cpr_by_gap: Annotated[Array, Variable("Observed CPR, at each gap", RATE, ("gap",))]
    fitted_cpr_by_gap: Annotated[Array, Variable("Fitted CPR, at each gap", RATE, ("gap",))]
