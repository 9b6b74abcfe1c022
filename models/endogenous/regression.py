"""The method of levels on simulated paths (Goncharov 2008, section 7).

Paths start from evenly spread short rates, and serve every level. Each gives

    Y = ∫₀ᵀ (m − r_u)·P(u)·exp(−∫₀ᵘ (γ + r)) du,

and V(r; m) is the regression of Y on a cubic spline in the starting rate. Sums of the rate's
surprises, which have mean zero from any start, enter too, and take out most of the noise.

The paths fall into batches, and each batch builds a whole curve of its own. So the memory is that
of one batch, and the spread of the curves gives a standard error that includes what a level
inherits from those under it. It leaves out the bias, which has three sources:

- Batches put the jump in different places, so their mean rounds it off.
- The spline, which gains pieces as a batch grows, cannot follow the kinks of a low volatility.
- Borrowers look only at the steps: 36 in the first year, falling to 2 a year after the tenth.

Against the levels at a tolerance of 0.1 bp, the default curve differs by under 1 bp at 95% of the
short rates, and by 12 bp at the jump. With a rate that never moves, it differs by up to 6 bp.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil, sqrt

import numpy as np

from models.endogenous.case import SIGNAL_TENOR, EndogenousCase
from models.endogenous.crossings import Timeline, first_crossings, timeline
from models.endogenous.factor import yield_line
from models.numerics.jit import kernel
from models.numerics.roots import last_crossing
from models.numerics.shocks import RATE_STREAM, Singles, normals
from models.rates.one_factor import CIR, decay_integral
from models.rates.paths import advance
from models.results import Array, Estimates

BATCHES = 16  # at least
LARGEST_BATCH = 25_000
STATES = 401  # between which a level is interpolated
CONTROLS = 3


def mortgage_rates(case: EndogenousCase) -> Estimates:
    """m at each of `study.short_rates`."""
    paths = case.simulation.paths
    count = max(BATCHES, ceil(paths / LARGEST_BATCH))
    cuts = [paths * batch // count for batch in range(count + 1)]
    curves = np.array([_curve(case, start, stop) for start, stop in pairwise(cuts)])
    return Estimates(curves.mean(0), curves.std(0, ddof=1) / sqrt(count))


def _curve(case: EndogenousCase, start: int, stop: int) -> Array:
    from scipy.interpolate import BSpline

    model, behaviour, line = case.rates, case.behaviour, timeline(case.mortgage.years)
    assert isinstance(model, CIR)
    top = 1.15 * max(case.short_rates[-1], 0.05)  # a regression is worst at its ends
    starts, states = np.linspace(0, top, stop - start), np.linspace(0, top, STATES)
    rates, discounts, surprises = _simulate(model, line, starts, case.simulation.seed, start)
    pieces = round(len(starts) ** (1 / 3))  # so that more paths shrink the bias too
    knots = np.pad(np.linspace(0, top, pieces + 1), 3, mode="edge")
    basis = BSpline(knots, np.eye(pieces + 3), 3)
    design = np.vstack([basis(starts).T, np.empty((CONTROLS, len(starts)))])
    at_states, steps = basis(states), np.diff(line.times)
    base, slope = behaviour.turnover, yield_line(model, SIGNAL_TENOR)[1]
    staying = np.exp(-np.outer(line.weights, [base, behaviour.intensity]))
    before = np.exp(-np.outer(np.append(0, steps) / 2, [base, behaviour.intensity]))
    # A rough guess at how long a surprise lasts, to the loan: any guess leaves the mean at zero.
    lasting = np.array(
        [decay_integral(model.kappa + 0.1, left) for left in line.times[-1] - line.times]
    )

    def excess(rate: float, regions: Sequence[Array]) -> Array:
        balance, sums = line.weighted_balance(rate), np.zeros((1 + CONTROLS, len(starts)))
        exposure = lasting * balance / line.weights
        for region, (hurdle, weight) in zip(regions, case.pool, strict=True):
            if behaviour.signal == "treasury":
                bounds = starts - hurdle / slope
            else:
                bounds = np.full(len(starts), last_crossing(states, -region, 0.0, -1.0))
            paths = rates, discounts, surprises
            sums += weight * _follow(*paths, bounds, rate, balance, exposure, before, staying)
        design[-CONTROLS:] = sums[1:]
        fit = np.linalg.lstsq(design @ design.T, design @ sums[0], rcond=1e-12)[0]
        values: Array = at_states @ fit[:-CONTROLS]
        return values

    def read(values: Array) -> Array:
        return np.interp(case.short_rates, states, values)

    watched = behaviour.signal == "mortgage_rate"
    hurdles = [hurdle if watched else 1.0 for hurdle, _ in case.pool]
    return first_crossings(excess, (STATES,), read, hurdles, case.study.tolerance)[0]


def _simulate(
    model: CIR, line: Timeline, starts: Array, seed: int, first: int
) -> tuple[Singles, Singles, Singles]:
    """Over (time, path): the rate, the discount factor, and the surprise of the next step."""
    shocks = normals(seed, RATE_STREAM, first, first + len(starts), len(line.per_year))
    rates, discounts, surprises = np.zeros((3, len(line.times), len(starts)), np.float32)
    rate, discount = starts.copy(), np.ones(len(starts))
    rates[0], discounts[0] = rate, discount
    for t, per_year in enumerate(line.per_year):
        step, (offset, weight) = model.step(1, per_year), model.discount(1, per_year)
        last = rate.copy()
        advance(rate, shocks[t], step, 0)
        discount *= np.exp(-offset - weight * (last + rate))
        rates[t + 1], discounts[t + 1] = rate, discount
        surprises[t] = rate - step.drift - step.decay * last
    return rates, discounts, surprises


@kernel
def _follow(
    rates: Singles,
    discounts: Singles,
    surprises: Singles,
    bounds: Array,
    rate: float,
    balance: Array,
    exposure: Array,
    before: Array,
    staying: Array,
) -> Array:
    """Y and the controls of each path. Each time stands for the half steps around it: `staying` is
    the chance to outlast both, and `before` the first, without and with refinancing."""
    count = len(bounds)
    sums, alive = np.zeros((1 + CONTROLS, count)), np.ones(count)
    for t in range(len(rates)):
        owed, exposed = balance[t], exposure[t]
        half, half_paying = before[t, 0], before[t, 1]
        whole, whole_paying = staying[t, 0], staying[t, 1]
        for j in range(count):
            gap = rates[t, j] - bounds[j]
            worth = alive[j] * discounts[t, j]
            sums[0, j] += owed * worth * (half_paying if gap < 0 else half) * (rate - rates[t, j])
            shock = exposed * worth * surprises[t, j]
            sums[1, j] += shock
            sums[2, j] += shock if gap < 0 else 0.0
            sums[3, j] += shock * min(max(1 - 25 * gap, 0.0), 1.0)  # fades out 4% above the bound
            alive[j] *= whole_paying if gap < 0 else whole
    return sums
