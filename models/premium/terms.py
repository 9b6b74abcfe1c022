"""The released path of these names."""

from models.engines.deal import charges, lowest_premium, profits, rate_limits

__all__ = ["charges", "lowest_premium", "profits", "rate_limits"]
