"""The endogenous mortgage rate under two CIR factors (Goncharov 2008, section 5).

At one level γ depends on the state alone, so that a loan's value over par is

    V(x; m) = ∫₀ᵀ P(u)·w(u, x) du,   ∂w/∂u = (A₁ + A₂ − γ)·w,   w(0) = m − x₁ − x₂.

A step takes half of γ, each factor's own step, and the other half (Strang 1968). A node takes γ₁
for the share of its cell in which borrowers refinance. Under the Treasury signal that region is a
half-plane, fixed by the yield at the start, and the levels are those of the yield.

Each level is one valuation on 64 × 64 nodes. Twice the nodes and levels move the default cell by
under 0.3 bp at 99% of the states, but by up to 92 bp next to the jump.

With no second factor, it is within 0.7 bp of the reference values for one. Without mean reversion
too, it is within 1.6 bp of the one-factor solver.
"""

from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np
from numpy.typing import NDArray

from models.endogenous.case import SIGNAL_TENOR, TENORS, EndogenousCase, TwoFactorOutcome
from models.endogenous.crossings import PASSES, SPACING, first_crossings, timeline
from models.endogenous.factor import NODES, factor_nodes, generator, yield_line, zero_rates
from models.rates.cir2 import CIR2
from models.rates.curve_answer import curve_answer
from models.results import Array, Estimates
from models.units import SPREAD

CHEBYSHEV_RATES = 12  # through which a polynomial in m follows V, where γ is free of m


class Plane:
    def __init__(self, case: EndogenousCase, count: int) -> None:
        from scipy.interpolate import CubicSpline
        from scipy.linalg import expm

        assert isinstance(case.rates, CIR2)
        self.case, self.factors = case, case.rates.factors
        self.labels, years = np.array(case.short_rates), case.mortgage.years
        self.nodes = [factor_nodes(f, self.labels[-1], years, count) for f in self.factors]
        self.short = np.add.outer(*self.nodes)
        self.line = timeline(years)
        first, second = map(generator, self.factors, self.nodes)
        self.steps = {n: (expm(first / n), expm(second.T / n)) for n in set(self.line.per_year)}
        self.splines = [CubicSpline(x, np.eye(count))(self.labels) for x in self.nodes]

    def read(self, values: Array) -> Array:
        """From the nodes to the labels."""
        at_labels: Array = self.splines[0] @ values @ self.splines[1].T
        return at_labels

    def place(self, at: int) -> str:
        """The labels at a flat position, in words."""
        first, second = (f"{100 * self.labels[i]:.10g}%" for i in divmod(at, len(self.labels)))
        return f"with the factors at {first} and {second}"

    def groups(self, regions: Sequence[Array]) -> list[tuple[Array, float]]:
        """γ and the weight of each group, which refinances where its region is positive."""
        behaviour = self.case.behaviour
        base = behaviour.turnover
        return [
            (base + (behaviour.intensity - base) * _positive_share(region), weight)
            for region, (_, weight) in zip(regions, self.case.pool, strict=True)
        ]

    def flows(self, flow: Array, intensity: Array) -> Iterator[Array]:
        """w at each time, from w(0) = `flow`."""
        halves = {n: np.exp(-intensity / (2 * n)) for n in self.steps}
        yield flow
        for n in self.line.per_year:
            first, second = self.steps[n]
            flow = halves[n] * (first @ (halves[n] * flow) @ second)
            yield flow

    def excess(self, rate: float, regions: Sequence[Array]) -> Array:
        balance, total = self.line.weighted_balance(rate), np.zeros_like(self.short)
        for intensity, weight in self.groups(regions):
            for owed, flow in zip(balance, self.flows(rate - self.short, intensity), strict=True):
                total += weight * owed * flow
        return total

    def par_rates(self, groups: Sequence[tuple[Array, float]], wanted: NDArray[np.bool_]) -> Array:
        """m at the `wanted` labels where γ is free of m: the paper's equation 5, iterated."""
        start = np.stack([self.short, np.ones_like(self.short)])
        flows = sum(weight * np.array(list(self.flows(start, g))) for g, weight in groups)
        # m is an average of short rates, so that none lies above the highest on the grid.
        half = self.short.max() / 2
        points = np.polynomial.chebyshev.chebpts1(CHEBYSHEV_RATES)
        balances = self.line.weighted_balance(half * (1 + points) ** 2 / 2)
        series = np.polynomial.chebyshev.chebfit(points, balances, CHEBYSHEV_RATES - 1)
        terms = self.read(np.tensordot(series, flows, 1))[..., wanted]
        rates = np.zeros(terms.shape[-1])
        for _ in range(PASSES):
            place = np.sqrt(2 * np.maximum(rates, 0) / half) - 1
            cost, annuity = np.polynomial.chebyshev.chebval(place, terms, tensor=False)
            rates, last = cost / annuity, rates
            if np.abs(rates - last).max() < 1e-10:
                break
        return rates


def _positive_share(values: Array) -> Array:
    """The share of each node's cell in which the plane that touches `values` there is positive."""
    rises = np.abs(np.gradient(values))
    rises[0, 0, :] = rises[1, :, 0] = 0  # a factor can rest at zero, so that cell has no width
    wide, narrow = np.maximum(rises.max(0), 1e-100), np.maximum(rises.min(0), 1e-100)
    # The sum of two uniforms has a trapezoid for its density: a flat top, and a corner each side.
    reach = np.maximum((wide + narrow) / 2 - np.abs(values), 0)
    beyond = np.where(reach < narrow, reach**2 / (2 * narrow), reach - narrow / 2) / wide
    return np.where(values > 0, 1 - beyond, beyond)


def solve(case: EndogenousCase, refinement: int = 1) -> TwoFactorOutcome:
    """A `refinement` of 2 halves the spacing of nodes and levels, which measures their error."""
    plane = Plane(case, NODES * refinement)
    spacing, settled = SPACING / refinement, True
    if case.behaviour.signal == "treasury":
        rates = _treasury_rates(plane, 2 * spacing)
    else:
        hurdles = [hurdle for hurdle, _ in case.pool]
        rates, settled = first_crossings(
            plane.excess, plane.short.shape, plane.read, hurdles, case.study.tolerance, spacing
        )
    plain = plane.par_rates([(np.zeros_like(plane.short), 1.0)], np.full(rates.shape, True))
    plain = plain.reshape(rates.shape)
    labels = [plane.labels] * 2
    unsettled = (
        f"A level had not settled within study.tolerance after {PASSES} passes. "
        f"A hurdle of {SPREAD.show(spacing)} or more needs one pass."
    )
    answer = curve_answer(rates.ravel(), plain.ravel(), "Prepayment", plane.place)
    return TwoFactorOutcome(
        mortgage_rate=Estimates(rates, np.zeros_like(rates)),
        no_prepayment_rate=plain,
        prepayment_spread=rates - plain,
        treasury_yield=np.stack([zero_rates(plane.factors, labels, t) for t in TENORS], -1),
        converged=settled,
        warnings=() if settled else (unsettled,),
        answer=answer if settled else "",
    )


def _treasury_rates(plane: Plane, spacing: float) -> Array:
    """Each label's m, interpolated between the two levels of the yield around its own."""
    signal = zero_rates(plane.factors, plane.nodes, SIGNAL_TENOR)
    own = zero_rates(plane.factors, [plane.labels] * 2, SIGNAL_TENOR)
    # Under fast reversion the yield hardly moves, and the levels must lie as much closer.
    spacing *= max(yield_line(factor, SIGNAL_TENOR)[1] for factor in plane.factors)
    places = (own - own.min()) / spacing
    rates = np.zeros_like(own)
    for level in range(ceil(places.max()) + 1):
        shares = 1 - np.abs(places - level)
        if (near := shares > 0).any():
            start = own.min() + level * spacing
            groups = plane.groups([start - hurdle - signal for hurdle, _ in plane.case.pool])
            rates[near] += shares[near] * plane.par_rates(groups, near)
    return rates
