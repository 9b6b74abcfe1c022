"""One cell of the premium study, on the engine that it names."""

from models.premium import grid_engine, monte_carlo
from models.premium.case import PremiumCase, PremiumOutcome


def price(case: PremiumCase) -> PremiumOutcome:
    """Value `case` on `case.simulation.engine`.

    >>> from models.premium.case import Engine
    >>> price(PremiumCase(simulation=Engine(engine="grid"))).premium.stderr
    0.0
    """
    return (grid_engine if case.simulation.engine == "grid" else monte_carlo).price(case)
