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
from typing import Any, NamedTuple

import numpy as np

from models.numerics.jit import inlined, kernel, lean
from models.numerics.lanes import (
    LANES,
    add_product,
    aligned_zeros,
    less,
    load,
    repeat,
    store,
    where,
)
from models.rates.discounting import fit_discounting
from models.rates.grid import SHARES, STENCIL
from models.rates.one_factor import Vasicek, decay_integrals
from models.results import Array, Integers

REACH = 5.0  # deviations of x within which it is followed
ABREAST = 4  # nodes that a step fills at a time, which spares most of its loads
MARGIN = 2 * STENCIL  # nodes beyond each end of the grid, on which a stencil can lie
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
    wholes: Array  # E[D], over payments and but for that factor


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
    bond, never = np.pad(bond, (0, ABREAST)), np.full((months, 1), -np.inf)
    chain = Chain(_abreast(band), under, bond, reach, spacing, covers, len(nodes), np.ones(months))
    return chain._replace(wholes=survivals(chain, never.ravel(), never, 0.0)[0, 0])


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
    near = aligned_zeros((chain.nodes + 2 * MARGIN) * LANES, dtype=float)
    _follow(chain, (floors, tops), attention, (masses, near), out)
    return out


@kernel
def _follow(
    chain: Chain,
    bounds: tuple[Array, Array],
    attention: float,
    room: tuple[Array, Array],
    out: Array,
) -> None:
    (floors, tops), (masses, near), count, under = bounds, room, chain.nodes, chain.under
    months, rungs = tops.shape
    sums, places = np.empty((2, LANES)), np.empty((STENCIL + 2, LANES))
    for first in range(0, rungs, LANES):
        for node in range(0, masses.size, LANES):
            store(masses, node, repeat(1.0 * (node == (under + count // 2) * LANES)))
        before = after = repeat(chain.bond[count // 2])
        for month in range(months):
            if month:
                mass, low, high = masses[month % 2], chain.reach[month, 0], chain.reach[month, 1]
                floor = _place(chain, floors[month])
                for lane in range(LANES):
                    rung = np.uint64(min(first + lane, rungs - 1))
                    places[0, lane] = max(_place(chain, tops[month, rung]), floor)
                start, stop = _fill_near(near, places, floor, low)
                before = _step(chain, masses[1 - month % 2], mass, low, high)
                span = low if floor <= low - STENCIL else max(low, start), start, min(stop, high)
                after = before - _leave(chain, mass, near, span, attention)
            scale = repeat(1 / chain.wholes[month])
            store(sums, 0, before * scale)
            store(sums, LANES, after * scale)
            for lane in range(min(LANES, rungs - first)):
                rung = np.uint64(first + lane)
                out[rung, 0, month], out[rung, 1, month] = sums[0, lane], sums[1, lane]


@inlined
def _step(chain: Chain, old: Array, new: Array, low: int, high: int) -> Any:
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
            total = add_product(total, mass, repeat(bond[np.uint64(node + n)]))
    return total


@inlined
def _place(chain: Chain, x: float) -> float:
    """A value of x as a node's number, with a fraction. Beyond the grid, its distance is moot."""
    count = chain.nodes
    if chain.spacing == 0:
        return count + STENCIL + 0.5 if x > 0 else -STENCIL - 0.5
    return min(max(x / chain.spacing + count // 2, -STENCIL - 0.5), count + STENCIL + 0.5)


@lean
def _fill_near(near: Array, places: Array, floor: float, low: int) -> tuple[int, int]:
    """Fill in each node's share between the `floor` and the tops places[0], as `share_between` of
    `models.rates.grid` would, for the nodes near them. Return the first and past the last.

    `near` begins `MARGIN` nodes under the grid. The other rows of `places` are room to work in.
    """
    floored, bottom = floor > low - STENCIL, np.floor(floor)
    lowest, highest = bottom if floored else np.inf, -np.inf
    for lane in range(LANES):
        places[1, lane] = under = np.floor(places[0, lane])
        lowest, highest = min(lowest, under), max(highest, under)
    start, stop = int(lowest) + 1 - STENCIL // 2, int(highest) + 1 + STENCIL // 2
    unders = load(places, LANES)
    for node in range(start, stop):
        over = less(unders, repeat(float(node)))
        store(near, (node + MARGIN) * LANES, where(over, repeat(0.0), repeat(1.0)))
    fraction = load(places, 0) - unders
    for k in range(STENCIL):
        store(places, (2 + k) * LANES, _share(k, fraction))
    for lane in range(LANES):
        here = (int(places[1, lane]) + 1 - STENCIL // 2 + MARGIN) * LANES + lane
        for k in range(STENCIL):
            near[np.uint64(here + k * LANES)] = places[2 + k, lane]
    for k in range(STENCIL if floored else 0):
        here = (start + k + MARGIN) * LANES
        store(near, here, load(near, here) - _share(k, repeat(floor - bottom)))
    return start, stop


@inlined
def _share(k: int, fraction: Any) -> Any:
    share = repeat(0.0)
    for power in range(STENCIL + 1):
        share = add_product(repeat(SHARES[power, k]), share, fraction)
    return share


@inlined
def _leave(
    chain: Chain, mass: Array, near: Array, span: tuple[int, int, int], attention: float
) -> Any:
    """Take out those who decide to, and return their value. `span` is the first node to look at,
    the first that is in `near`, and past the last. Under `near`, all who look leave."""
    (node, start, stop), gone, looks = span, repeat(0.0), repeat(attention)
    while node < stop:
        here = (node + chain.under) * LANES
        own = load(mass, here)
        leaving = own * (looks if node < start else looks * load(near, (node + MARGIN) * LANES))
        store(mass, here, own - leaving)
        gone, node = add_product(gone, leaving, repeat(chain.bond[np.uint64(node)])), node + 1
    return gone
