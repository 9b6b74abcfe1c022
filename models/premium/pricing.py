"""One cell of the premium study, on the engine that it names."""

from models.engines import grid_pricing
from models.premium import monte_carlo
from models.premium.case import PremiumCase, PremiumOutcome
from models.premium.outcome import outcome_of


def price(case: PremiumCase) -> PremiumOutcome:
    """Value `case` on `case.simulation.engine`.

    >>> from models.premium.case import Engine
    >>> price(PremiumCase(simulation=Engine(engine="grid"))).premium.stderr
    0.0
    """
    if case.simulation.engine == "grid":
        return outcome_of(*grid_pricing.price(case, 1 - case.study.confidence))
    return monte_carlo.price(case)
