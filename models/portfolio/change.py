"""What it takes to follow a book's value from one day's inputs to another's."""

from dataclasses import replace

import numpy as np

from models.engines.market_value import arrivals, value_pool
from models.portfolio.case import PortfolioCase
from models.rates.outlook import Outlook


def value_at_spread(case: PortfolioCase) -> float:
    """The value alone, with no risk figures, where `study.spread` is a number."""
    (present,) = value_pool(case.pool, case.offer, [Outlook(case.rates)]).present
    return float(present @ np.exp(-float(case.study.spread) * arrivals(case.pool)))


def index_yield(case: PortfolioCase) -> float:
    """The zero yield that the rate on offer follows."""
    years = case.mortgage.index_years
    return float(Outlook(case.rates).integral(years)) / years


def with_offer_following(before: PortfolioCase, after: PortfolioCase) -> PortfolioCase:
    """`after`, with the offer as far over its index as `before`, as under a shock to the curve."""
    offer = before.offer + (index_yield(after) - index_yield(before))
    return replace(after, mortgage=replace(after.mortgage, offer=offer))
