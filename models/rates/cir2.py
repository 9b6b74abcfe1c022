"""The short rate as the sum of two independent CIR factors (Cox, Ingersoll and Ross 1985).

r = x₁ + x₂,   dxᵢ = κᵢ(θᵢ − xᵢ)dt + σᵢ√xᵢ dWᵢ
"""

from dataclasses import dataclass
from typing import Annotated

from models.parameters import Parameter
from models.rates.one_factor import CIR, NonnegativeMean, RateModel, Reversion, root_volatility
from models.units import PER_YEAR, RATE


@dataclass(frozen=True)
class CIR2(RateModel):
    """By default a fast and a slow factor. Their sum has a long-run mean of 7% and a standard
    deviation of 3.7%, against 7% and 3.9% in the example of Goncharov (2008)."""

    name = "cir2"
    theta: NonnegativeMean = 0.04
    kappa: Reversion = 0.5
    sigma: Annotated[float, root_volatility("Volatility of the first factor", "that factor")] = 0.14
    theta_2: Annotated[float, Parameter("Long-term mean of the second factor", RATE, 0, 0.5)] = 0.03
    kappa_2: Annotated[
        float, Parameter("Speed of mean reversion of the second factor", PER_YEAR, 0, 12)
    ] = 0.2
    sigma_2: Annotated[float, root_volatility("Volatility of the second factor", "that factor")] = (
        0.09
    )

    @property
    def factors(self) -> tuple[CIR, CIR]:
        """Each factor as a model of its own, starting from zero."""
        return (
            CIR(0.0, self.theta, self.kappa, self.sigma),
            CIR(0.0, self.theta_2, self.kappa_2, self.sigma_2),
        )
