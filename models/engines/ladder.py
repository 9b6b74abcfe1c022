"""Survival for a whole ladder of thresholds at once, where the rate is Hull and White's.

It is the pass of `models.engines.forward`, with a rung of the ladder in each vector lane. The state
x is the short rate less its mean, so one grid serves every curve, and a curve only moves the
thresholds. Each month j ≥ 1 the share q of the borrowers with floor < x < top decides to leave.

With A(j) the share that has not yet decided to before month j, and D(j) the discount factor of the
day on which payment j arrives, the pass gives

    before(j + 1) = E[D(j + 1)·A(j)]/E[D(j + 1)],   after(j + 1) = E[D(j + 1)·A(j + 1)]/E[D(j + 1)].

So a payment is worth the curve's discount factor, times one of these.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from models.numerics.jit import inlined, kernel, lean
from models.numerics.lanes import LANES, add_product, aligned_zeros, lesser, load, repeat, store
from models.rates.discounting import fit_discounting
from models.rates.grid import SHARES, STENCIL
from models.rates.one_factor import Vasicek, decay_integrals
from models.results import Array, Integers

REACH = 5.0  # deviations of x within which it is followed
ABREAST = 4  # nodes that a step fills at a time, which spares most of its loads
COVERED = 3.5  # deviations under the mean that the grid must hold, under any forward measure


class Chain(NamedTuple):
    """The steps of x, with or without discounting. Its nodes are even, and centred on 0."""

    band: Array  # over (i, k, n): from the node ABREAST·i + k − `under` to ABREAST·i + n
    under: int
    bond: Array  # at each node, the value of the next payment, but for a factor of the month
    reach: Integers  # over (month, first or past the last), the nodes that x can be on
    spacing: float  # 0 where rates are certain
    covers: bool  # false where discounting gives weight to rates under the grid
    nodes: int


@lru_cache(maxsize=16)
def chain_of(kappa: float, sigma: float, months: int, delay: float | None) -> Chain:
    """Payments arrive `delay` years late. With None, nothing is discounted."""
    model = Vasicek().unchecked(r0=0.0, theta=0.0, kappa=kappa, sigma=sigma)
    grid, factors, _ = fit_discounting(model, max(months, 2))
    nodes, under = grid.rates[1], grid.forward_under
    band = grid.forward[0, :, : len(nodes)].T
    bond, pull = np.ones(len(nodes)), np.zeros(months)
    years = np.arange(months) / 12
    deviation = sigma * np.sqrt(decay_integrals(2 * kappa, years))
    if delay is not None:
        ends = factors[1]
        origins = np.arange(len(nodes))[:, None] + np.arange(band.shape[1]) - under
        band = band * ends[:, None] * ends[origins.clip(0, len(nodes) - 1)]
        bond = np.exp(-decay_integrals(kappa, 1 / 12 + delay) * nodes)
        # How much lower x lies under the last payment's forward measure.
        pull = (sigma * decay_integrals(kappa, years)) ** 2 / 2
        pull += deviation**2 * decay_integrals(kappa, months / 12 - years)
    spacing = float(nodes[1] - nodes[0]) if len(nodes) > 1 else 0.0
    high = REACH * deviation + spacing
    low = np.minimum.accumulate(-high - pull)
    reach = np.stack([nodes.searchsorted(low), nodes.searchsorted(high, "right") + ABREAST - 1], 1)
    reach = np.minimum(reach // ABREAST * ABREAST, len(nodes))
    covers = not spacing or bool((pull + COVERED * deviation < -nodes[0]).all())
    return Chain(
        _abreast(band), under, np.pad(bond, (0, ABREAST)), reach, spacing, covers, len(nodes)
    )


def _abreast(band: Array) -> Array:
    """From weights over (node, diagonal)."""
    band = np.pad(band, ((0, -len(band) % ABREAST), (0, 0)))
    shifted = [np.pad(band[n::ABREAST], ((0, 0), (n, ABREAST - 1 - n))) for n in range(ABREAST)]
    return np.ascontiguousarray(np.stack(shifted, axis=2))


def survivals(chain: Chain, floors: Array, tops: Array, attention: float) -> Array:
    """`before` and `after`, over (rung, either, payment). `tops` lies over (month, rung), and
    both limits are values of x. Month 0 has no decision here."""
    months, rungs = tops.shape
    out = np.empty((rungs, 2, months))
    masses = aligned_zeros(2, (chain.nodes + chain.band.shape[1] + ABREAST) * LANES, dtype=float)
    _follow(chain, (floors, tops), attention, masses, out)
    return out


@kernel
def _follow(
    chain: Chain, bounds: tuple[Array, Array], attention: float, masses: Array, out: Array
) -> None:
    """The very first lane keeps all its borrowers, and so gives E[D]."""
    (floors, tops), count, under = bounds, chain.nodes, chain.under
    months, rungs = tops.shape
    sums, wholes = np.empty((3, LANES)), np.empty(months)
    limits, edge = np.empty((4, LANES)), np.empty((2, STENCIL * LANES))
    for first in range(-1, rungs, LANES):
        masses[:] = 0.0
        masses[0, (under + count // 2) * LANES : (under + count // 2 + 1) * LANES] = 1.0
        sums[:2] = chain.bond[count // 2]
        for month in range(months):
            mass = masses[month % 2]
            if month:
                low, high = chain.reach[month, 0], chain.reach[month, 1]
                store(sums, 0, _step(chain, masses[1 - month % 2], mass, low, high))
                floor = _place(chain, floors[month])
                for lane in range(LANES):
                    rung = min(first + lane, rungs - 1)
                    limits[0, lane] = floor
                    limits[1, lane] = max(_place(chain, tops[month, rung]), floor)
                if first < 0:
                    limits[1, 0] = floor
                _decide(chain, mass[under * LANES :], low, high, limits, edge, attention, sums)
            if first < 0:
                wholes[month] = sums[0, 0]
            scale = 1 / wholes[month]
            for lane in range(first < 0, min(LANES, rungs - first)):
                out[first + lane, 0, month] = sums[0, lane] * scale
                out[first + lane, 1, month] = sums[1, lane] * scale


@inlined
def _step(chain: Chain, old: Array, new: Array, low: int, high: int) -> Array:
    """Move the mass a month on, and return its value."""
    band, bond, total = chain.band, chain.bond, repeat(0.0)
    for i in range(low // ABREAST, (high - 1) // ABREAST + 1):
        a = b = c = d = repeat(0.0)
        node, weights = i * ABREAST, band[np.uint64(i)]
        for k in range(len(weights)):
            mass, row = load(old, (node + k) * LANES), np.uint64(k)
            a = add_product(a, repeat(weights[row, 0]), mass)
            b = add_product(b, repeat(weights[row, 1]), mass)
            c = add_product(c, repeat(weights[row, 2]), mass)
            d = add_product(d, repeat(weights[row, 3]), mass)
        for n, mass in enumerate((a, b, c, d)):
            store(new, (node + n + chain.under) * LANES, mass)
            total = total + mass * repeat(bond[np.uint64(node + n)])
    return total


@inlined
def _place(chain: Chain, x: float) -> float:
    """A value of x as a node's number, with a fraction. Beyond the grid, its distance is moot."""
    count = chain.nodes
    if chain.spacing == 0:
        return count + STENCIL + 0.5 if x > 0 else -STENCIL - 0.5
    return min(max(x / chain.spacing + count // 2, -STENCIL - 0.5), count + STENCIL + 0.5)


@lean
def _decide(
    chain: Chain,
    mass: Array,
    low: int,
    high: int,
    limits: Array,
    edge: Array,
    attention: float,
    sums: Array,
) -> None:
    """Take out those who leave between the places limits[0] and limits[1], and set sums[1] to the
    value of the rest. The other rows of `limits` and `sums`, and `edge`, are room to work in."""
    floored, highest = limits[0, 0] > low - STENCIL, 0
    for lane in range(LANES):
        sums[2, lane] = 0.0
        highest = max(highest, int(limits[1, lane]) + 1)
    for side in range(1 - floored, 2):
        _near_limit(mass, low, high, limits[side], limits[2 + side], edge[side])
    tops, gone, looks = load(limits, 3 * LANES), repeat(0.0), repeat(attention)
    zero, one = repeat(0.0), repeat(1.0)
    for node in range(max(low, int(limits[2, 0]) if floored else 0), min(high, highest)):
        below = zero - lesser(zero, zero - lesser(one, tops - repeat(float(node))))
        own = load(mass, node * LANES)
        leaving = own * looks * below
        store(mass, node * LANES, own - leaving)
        gone = gone + leaving * repeat(chain.bond[np.uint64(node)])
    for side in range(1 - floored, 2):
        for lane in range(LANES):
            start, lost = int(limits[2 + side, lane]) - STENCIL // 2, 0.0
            for node in range(max(start, low), min(start + STENCIL, high)):
                part = edge[side, np.uint64((node - start) * LANES + lane)]
                part *= attention if side else -attention
                mass[np.uint64(node * LANES + lane)] -= part
                lost += part * chain.bond[np.uint64(node)]
            sums[2, lane] += lost
    store(sums, LANES, load(sums, 0) - gone - load(sums, 2 * LANES))


@inlined
def _near_limit(mass: Array, low: int, high: int, places: Array, above: Array, edge: Array) -> None:
    """Set `above` to the first node over each limit, and `edge` to what the nodes around it have
    under the limit beyond their plain count, as in `models.rates.grid.share_below`."""
    for lane in range(LANES):
        above[lane] = np.floor(places[lane]) + 1
    fraction = load(places, 0) - load(above, 0) + repeat(1.0)
    for k in range(STENCIL):
        share = repeat(0.0)
        for power in range(STENCIL + 1):
            share = add_product(repeat(SHARES[power, k]), share, fraction)
        store(edge, k * LANES, share - repeat(1.0 * (k < STENCIL // 2)))
    for lane in range(LANES):
        start = int(above[lane]) - STENCIL // 2
        for node in range(max(start, low), min(start + STENCIL, high)):
            edge[np.uint64((node - start) * LANES + lane)] *= mass[np.uint64(node * LANES + lane)]
