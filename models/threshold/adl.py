"""The closed form of Agarwal, Driscoll and Laibson (2013), "ADL".

The mortgage rate is a random walk with volatility σ. The borrower discounts at the real rate ρ,
deducts interest at the tax rate τ, and may refinance any number of times. The loan has no term: its
real balance M runs off at the rate λ. Refinancing costs κ, after any tax relief on it. It is then
best to refinance once the rate has fallen by

    (φ + W(−exp(−φ)))/ψ,      ψ = √(2(ρ + λ))/σ,      φ = 1 + ψ(ρ + λ)·κ/(M(1 − τ)),

where W is the principal branch of Lambert's function.
"""

from dataclasses import dataclass
from math import exp, sqrt
from typing import Annotated

from models.parameters import HIGHEST_RATE, Group, InputError, Parameter
from models.units import RATE, SHARE

NEAR_BRANCH = 1e-4  # of φ − 1; under it the series is right to 1e-11, and W loses its digits


@dataclass(frozen=True)
class ADL(Group, key="adl"):
    """The borrower of the closed form, by default the paper's. No other result reads these."""

    discount_rate: Annotated[
        float,
        Parameter("Real discount rate, the borrower's ρ in adl_threshold", RATE, 0, HIGHEST_RATE),
    ] = 0.05
    tax_rate: Annotated[
        float,
        Parameter(
            "Marginal tax rate, at which the borrower deducts interest in adl_threshold; the fees "
            "are taken as after tax",
            SHARE,
            0,
            0.99,
        ),
    ] = 0.28
    repayment_rate: Annotated[
        float,
        Parameter(
            "Real repayment rate, the λ of adl_threshold: the yearly chance of moving, plus the "
            "share of the balance repaid in a year, plus inflation",
            RATE,
            0,
            1,
        ),
    ] = 0.147233

    def check(self) -> None:
        if self.discount_rate + self.repayment_rate == 0:
            raise InputError(
                "adl.discount_rate=0 and adl.repayment_rate=0 give any saving an infinite value: "
                "one must be above 0. Example: adl.discount_rate=5%"
            )

    def fall(self, cost: float, sigma: float) -> float:
        """How far the rate must fall, where `cost` is κ/M.

        >>> round(1e4 * ADL().fall(9904.8 / 1_000_000, 0.0109))
        107
        """
        from scipy.special import lambertw

        decay = self.discount_rate + self.repayment_rate
        break_even = decay * cost / (1 - self.tax_rate)  # (φ − 1)/ψ
        scale = sigma / sqrt(2 * decay)  # 1/ψ
        if scale == 0:
            return break_even
        excess = break_even / scale  # φ − 1
        if excess < NEAR_BRANCH:
            root = sqrt(2 * excess)
            return scale * (root + root**2 / 6 + root**3 / 36 + root**4 / 270)
        return break_even + scale * (1 + float(lambertw(-exp(-1 - excess)).real))
