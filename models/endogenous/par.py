"""The operator 𝒜 of Goncharov (2008), equations 6 and 14, for the CIR short rate.

    𝒜(m, r) = U/W,   U = ∫₀ᵀ P(u)·e^(uA) r du,   W = ∫₀ᵀ P(u)·e^(uA) 1 du,
    A = σ²r/2·∂² + κ(θ − r)·∂ − r − γ(r)

A loan at the rate m is worth par where 𝒜(m, r) = m. A does not change with time, so U and W are
convolutions in T, and up to a common factor their Laplace transforms are

    (s − A)⁻¹ r/(s(s + m))   and   (s − A)⁻¹ 1/(s(s + m)).

A Padé approximant of the exponential inverts them from four complex values of s. That is four
tridiagonal solves, and no time steps. The other studies step from month to month, since their
payments and decisions fall on dates; here both are continuous.

The balance is P(u) = (1 − e^(−m(T − u)))/(1 − e^(−mT)). In r the differences are central, on nodes
that are even in √r. Where the drift outweighs the volatility they are closer, and upwind.
"""

from math import comb, hypot, perm, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.endogenous.case import EndogenousCase
from models.numerics.jit import inlined, kernel
from models.rates.one_factor import CIR
from models.results import Array

NOWHERE = -1.0  # a boundary that the short rate never falls under
POLES = 4
FINEST = 5e-6  # the least distance between nodes, which bounds their number


class Lender(NamedTuple):
    """The short rate as a chain on `nodes`, and the pool that the lender prices."""

    nodes: Array
    down: Array  # the intensity of a move to the node below
    up: Array
    poles: NDArray[np.complex128]  # the values of s
    residues: NDArray[np.complex128]
    base_intensity: float
    intensity: float
    hurdles: Array
    weights: Array


def _pade() -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """z and w with exp(x) ≈ 2·Re Σ w/(z − x). The degrees (6, 8) damp the whole left half-plane,
    so the inversion is stable also where the drift outweighs the volatility."""
    high, low = 2 * POLES, 2 * POLES - 2
    above = [comb(low, k) / perm(low + high, k) for k in range(low, -1, -1)]
    below = [(-1) ** k * comb(high, k) / perm(low + high, k) for k in range(high, -1, -1)]
    poles = np.array([z for z in np.roots(below) if z.imag > 0])
    residues = -np.polyval(above, poles) / np.polyval(np.polyder(below), poles)
    return poles, residues.astype(np.complex128)


_POLES, _RESIDUES = _pade()


def lender_of(case: EndogenousCase) -> Lender:
    """The nodes are as close as `study.tolerance` needs: the error falls with their square."""
    model, behaviour, tolerance = case.rates, case.behaviour, case.study.tolerance
    assert isinstance(model, CIR)
    kappa, theta, sigma = float(model.kappa), float(model.theta), float(model.sigma)
    # The value bends over a distance of σ√(r/γ) around a boundary.
    bend = sigma / sqrt(max(behaviour.intensity, behaviour.turnover, 0.5))
    spacing = 7 * sqrt(tolerance) * min(bend, 0.15)
    core = max(theta, case.short_rates[-1]) + 0.005
    # The discounted chance of a high rate falls by a factor of e over the distance `tail`.
    tail = sigma**2 / (kappa + hypot(kappa, sqrt(2) * sigma)) if sigma**2 else 0.0
    top = (sqrt(core) + 3.5 * sqrt(tail)) ** 2
    nodes, down, up = _chain(kappa, theta, sigma, spacing, max(tolerance, FINEST), core, top)
    hurdles, weights = np.array(case.pool).T.copy()
    intensities = float(behaviour.turnover), float(behaviour.intensity)
    poles = _POLES / case.mortgage.years
    return Lender(nodes, down, up, poles, _RESIDUES, *intensities, hurdles, weights)


@kernel
def _chain(
    kappa: float, theta: float, sigma: float, spacing: float, least: float, core: float, top: float
) -> tuple[Array, Array, Array]:
    """Nodes even in √r up to `core`, and closer where central differences would turn negative."""
    nodes, count = np.empty(int(top / least) + 3), 1
    nodes[0] = 0.0
    while nodes[count - 1] < top:
        rate = nodes[count - 1]
        stretch = 1 + 8 * max(sqrt(rate / core) - 1, 0.0)
        central = sigma**2 * rate / (kappa * abs(theta - rate) + 1e-300)
        nodes[count] = rate + max(min(spacing * sqrt(rate) * stretch, central), least * stretch)
        count += 1
    down, up = np.zeros(count), np.zeros(count)
    up[0] = kappa * theta / nodes[1]
    down[count - 1] = kappa * (nodes[count - 1] - theta) / (nodes[count - 1] - nodes[count - 2])
    for i in range(1, count - 1):
        below, above = nodes[i] - nodes[i - 1], nodes[i + 1] - nodes[i]
        drift = kappa * (theta - nodes[i])
        variance = max(sigma**2 * nodes[i], drift * above, -drift * below)
        down[i] = (variance - drift * above) / (below * (below + above))
        up[i] = (variance + drift * below) / (above * (below + above))
    return nodes[:count], down, up


@kernel
def _share_under(nodes: Array, i: int, boundary: float) -> float:
    """How much of node i's hat function lies under the boundary."""
    low, high = nodes[max(i - 1, 0)], nodes[min(i + 1, len(nodes) - 1)]
    if boundary <= low:
        return 0.0
    if boundary >= high:
        return 1.0
    if boundary < nodes[i]:
        return (boundary - low) ** 2 / ((nodes[i] - low) * (high - low))
    return 1 - (high - boundary) ** 2 / ((high - nodes[i]) * (high - low))


@kernel
def par_rates(lender: Lender, rate: float, boundaries: Array) -> Array:
    """𝒜(`rate`, r) on the nodes, if each group refinances while r is under its boundary."""
    nodes, down, up, poles = lender.nodes, lender.down, lender.up, lender.poles
    count, extra = len(nodes), lender.intensity - lender.base_intensity
    funding, balance = np.zeros(count), np.zeros(count)  # U and W
    # The Thomas algorithm, with the poles side by side so that their divisions overlap.
    rows = np.zeros((count + 2, 3, POLES), np.complex128)
    for group in range(len(boundaries)):
        for i in range(count):
            leaving = down[i] + up[i] + nodes[i] + lender.base_intensity
            leaving += extra * _share_under(nodes, i, boundaries[group])
            for k in range(POLES):
                pivot = poles[k] + leaving - down[i] * rows[i, 0, k]
                inverse = pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
                rows[i + 1, 0, k] = up[i] * inverse
                rows[i + 1, 1, k] = (nodes[i] + down[i] * rows[i, 1, k]) * inverse
                rows[i + 1, 2, k] = (1 + down[i] * rows[i, 2, k]) * inverse
        for k in range(POLES):
            weight = lender.weights[group] * lender.residues[k] / (poles[k] * (poles[k] + rate))
            paid = owed = 0j
            for i in range(count, 0, -1):
                paid = rows[i, 1, k] + rows[i, 0, k] * paid
                owed = rows[i, 2, k] + rows[i, 0, k] * owed
                funding[i - 1] += (weight * paid).real
                balance[i - 1] += (weight * owed).real
    for i in range(count):
        funding[i] /= balance[i]
    return funding


@inlined
def interpolate(rising: Array, values: Array, point: float) -> tuple[float, int]:
    """The value at `point` on the first segment that reaches it, or else on the last; and the
    position at which that segment starts."""
    low, high = 0, len(rising) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if rising[middle] < point else (low, middle)
    share = (point - rising[low]) / (rising[high] - rising[low])
    return values[low] + share * (values[high] - values[low]), low


@kernel
def par_rate(lender: Lender, rate: float, boundaries: Array, short_rate: float) -> float:
    """𝒜(`rate`, `short_rate`)."""
    return interpolate(lender.nodes, par_rates(lender, rate, boundaries), short_rate)[0]


@kernel
def plain_roots(lender: Lender, short_rates: Array, falls: Array) -> Array:
    """m at each short rate, if each group refinances once r has fallen by its entry of `falls`.

    Then m enters 𝒜 through the balance alone, and so weakly that m ← 𝒜(m, r) soon settles.
    """
    roots, boundaries, rate = np.empty(len(short_rates)), np.empty(len(falls)), 0.0
    for point in range(len(short_rates)):
        for group in range(len(falls)):
            boundaries[group] = short_rates[point] - falls[group]
        roots[point] = np.nan
        for _ in range(200):
            rate, last = par_rate(lender, rate, boundaries, short_rates[point]), rate
            if abs(rate - last) < 1e-8:
                roots[point] = rate
                break
    return roots
