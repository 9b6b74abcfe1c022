"""How a borrower decides (Caspari 2018, equations 3.17 and 4.1)."""

from dataclasses import dataclass
from typing import Annotated, Literal

from models.parameters import Group, Parameter
from models.units import MONTHS, SPREAD


@dataclass(frozen=True)
class Behaviour(Group, key="behaviour"):
    """The threshold lies X ~ N(bias, spread²) under the rule's. X is drawn once a path."""

    rule: Annotated[Literal["ellipse"], Parameter("The shape of the threshold")] = "ellipse"
    differential: Annotated[
        float | Literal["calibrate"],
        Parameter("How far under the starting rate the ellipse begins", SPREAD, 0, 0.2),
    ] = "calibrate"
    bias: Annotated[
        float, Parameter("Mean extra fall in rates that borrowers wait for", SPREAD, -0.2, 0.2)
    ] = 0.0
    spread: Annotated[float, Parameter("Standard deviation of that extra fall", SPREAD, 0, 0.2)] = (
        0.0
    )
    lag_months: Annotated[int, Parameter("From decision to execution", MONTHS, 0, 1200)] = 1
