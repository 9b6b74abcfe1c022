"""The premium study on a grid of rates: every result without sampling noise."""

from dataclasses import replace
from typing import Any

import numpy as np

from models.contract.fees import PREMIUM_LIMIT
from models.engines import grid_pricing
from models.engines.deal import lowest_premium
from models.engines.grid_pricing import LEAST_ERROR, TIMING_GOAL, timing
from models.engines.passage import Chain
from models.premium.case import PremiumCase, PremiumOutcome
from models.premium.outcome import outcome_of, unsolved
from models.results import Array, Estimate, Estimates

UNRESOLVED = (
    "The finest grid did not settle: see premium_error, expected_profit_error and "
    "expected_shortfall_error."
)
ROUGH_TIMING = (
    f"On the two finest grids, a year of refinance_distribution differs by over {TIMING_GOAL:.1%}: "
    "compare with simulation.engine=monte_carlo."
)


def price(case: PremiumCase) -> PremiumOutcome:
    found = grid_pricing.price(case, 1 - case.study.confidence)
    if isinstance(found, str):
        return outcome_of(case, unsolved(case, found) | _timing_at_any_premium(case))
    held, level, errors, settled, timed = found
    names = "premium_error", "expected_profit_error", "expected_shortfall_error"
    results = {
        "fee": Estimate(level.fee),
        "expected_profit": Estimate(level.mean),
        "expected_shortfall": Estimate(level.shortfall),
        "value_at_risk": Estimate(level.value_at_risk),
        "profit_quantile": level.quantiles,
        "warnings": (UNRESOLVED,) if not settled else () if timed else (ROUGH_TIMING,),
        **dict(zip(names, errors.tolist(), strict=True)),
    }
    return outcome_of(replace(case, behaviour=held.behaviour), results | _timing(case, level.share))


def _timing(case: PremiumCase, share: Array) -> dict[str, Any]:
    means = np.maximum(timing(case, share), 0.0)
    return {
        "refinance_probability": Estimate(min(float(means[0]), 1.0)),
        "refinance_time": Estimate(float(means[1])),
        "refinance_distribution": Estimates(means[2:], np.zeros(len(means) - 2)),
    }


def _timing_at_any_premium(case: PremiumCase) -> dict[str, Any]:
    """When borrowers refinance, if no premium is fair and none would move them."""
    if case.fees.premium != "fair":
        return {}
    chain, ends = Chain(case, 1.0), (lowest_premium(case), PREMIUM_LIMIT)
    low, high = (chain.walk(case.with_fee(premium)).share for premium in ends)
    return _timing(case, low) if np.abs(high - low).max() < LEAST_ERROR else {}
