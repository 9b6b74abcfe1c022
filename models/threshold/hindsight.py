"""The paper's threshold, as a quantile of the paths' critical rates, and the best months.

Only the critical rates up to that quantile matter. A pilot on the first paths sets a cap a little
over it, and a path that is shown to lie over the cap is not solved.

As the paper's bisection does, this takes it that now, once best on a path, stays best at lower
offers. Cells share their shocks, so differences between cells are much less noisy than the cells.

The standard error comes from the order statistics around the quantile.
"""

from collections.abc import Iterator, Sequence
from math import ceil, sqrt

import numpy as np

from models.contract.amortisation import annuity_factor
from models.numerics.shocks import RATE_STREAM, normals
from models.results import Array, Estimate, Integers
from models.threshold.case import ThresholdCase
from models.threshold.kernels import Terms, count_best, critical_rates, fill_noise

BLOCK = 256  # paths whose noise stays in the processor's cache; the first block is the pilot
BAND = 2.0  # the density at the quantile is read over this many standard errors each way


def terms_of(case: ThresholdCase, offer: float) -> Terms:
    rates, due = case.rates, np.arange(case.remaining, 0, -1)
    decay = rates.decays(case.remaining)
    mean = rates.theta + decay * (offer - rates.theta)
    under, payment, over = 1 / annuity_factor((mean + np.array([[-1e-5], [0], [1e-5]])) / 12, due)
    owed = annuity_factor(case.mortgage.contract_rate / 12, due)
    growth = 1 + rates.discount_means(case.remaining) / 12
    slope = (over - under) / 2e-5
    fees = case.fee * owed + case.fixed_fee * owed[0]
    return Terms(float(offer), fees, owed, growth, decay, mean, payment, slope)


def low_critical_rates(cases: Sequence[ThresholdCase], start: int, stop: int) -> list[Array]:
    """For each case, the critical rates under its cap, of the paths start..stop."""
    return _under(cases, _caps(cases), start, stop)


def best_months(cases: Sequence[ThresholdCase], start: int, stop: int) -> list[Integers]:
    """For each case, on how many of those paths each month is best. The last count is of never."""
    terms = [terms_of(case, case.rates.r0) for case in cases]
    counts = [np.zeros(case.remaining + 1, np.int64) for case in cases]
    for cell, rate, growth in _blocks(cases, start, stop):
        count_best(terms[cell], rate, growth, counts[cell])
    return counts


def threshold(case: ThresholdCase, lowest: Array) -> Estimate:
    """The quantile, from the `lowest` critical rates of all paths. Its standard error is that of
    a share, √(q(1 − q)/n), times the slope of the quantile function."""
    paths, share = case.simulation.paths, 1 - case.behaviour.confidence
    error = sqrt(share * (1 - share) * paths)  # in ranks
    reach = max(BAND * error, 1.0)
    ranks = np.clip(share * paths - 0.5 + np.array([-reach, 0, reach]), 0, paths - 1)
    if ceil(ranks[2]) >= len(lowest):  # the pilot set the cap too low
        lowest = _under([case], [_top(case)], 0, paths)[0]
    low, value, high = np.interp(ranks, np.arange(len(lowest)), np.sort(lowest))
    return Estimate(float(value), float(error * (high - low) / (ranks[2] - ranks[0])))


def _caps(cases: Sequence[ThresholdCase]) -> list[float]:
    """Four of the pilot's standard errors over the quantile."""
    tops = [_top(case) for case in cases]
    caps = []
    for case, top, pilot in zip(cases, tops, _under(cases, tops, 0, BLOCK), strict=True):
        share = 1 - case.behaviour.confidence
        rank = ceil(share * BLOCK + 4 * sqrt(share * (1 - share) * BLOCK)) + 2
        caps.append(float(np.sort(pilot)[rank]) + 1e-6 if rank < len(pilot) else top)
    return caps


def _under(cases: Sequence[ThresholdCase], caps: list[float], start: int, stop: int) -> list[Array]:
    terms = [terms_of(case, cap) for case, cap in zip(cases, caps, strict=True)]
    found: list[list[Array]] = [[np.empty(0)] for _ in cases]
    for cell, rate, growth in _blocks(cases, start, stop):
        critical = np.empty(rate.shape[1])
        critical_rates(terms[cell], rate, growth, critical)
        found[cell].append(critical[critical < caps[cell]])
    return [np.concatenate(blocks) for blocks in found]


def _blocks(
    cases: Sequence[ThresholdCase], start: int, stop: int
) -> Iterator[tuple[int, Array, Array]]:
    """Each cell's noises, a block of paths at a time. Months count from today, so that cells share
    them whatever their month, contract, fees and levels of rates."""
    groups: dict[int, dict[tuple[float, ...], list[int]]] = {}
    for cell, case in enumerate(cases):
        r = case.rates
        law = r.kappa, r.sigma, r.discount_kappa, r.discount_sigma, r.correlation
        groups.setdefault(case.simulation.seed, {}).setdefault(law, []).append(cell)
    months = max(case.remaining for case in cases)
    for seed, laws in groups.items():
        for first in range(start, stop, BLOCK):
            shocks = normals(seed, RATE_STREAM, first, min(first + BLOCK, stop), 3 * months)
            rate, growth = np.empty((2, months, shocks.shape[1]))
            for cells in laws.values():
                step = cases[cells[0]].rates.step()
                fill_noise(shocks, step[:3], step.loadings, rate, growth)
                for cell in cells:
                    yield cell, rate, growth


def _top(case: ThresholdCase) -> float:
    """A cap over every critical rate: no offer over the contract rate saves anything."""
    return case.mortgage.contract_rate + 1e-6
