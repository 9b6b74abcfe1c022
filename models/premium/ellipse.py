"""The released path of this name."""

from models.engines.ellipse import ellipse

__all__ = ["ellipse"]
