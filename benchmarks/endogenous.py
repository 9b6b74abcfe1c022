"""The endogenous curve, against Crank-Nicolson levels on SciPy and against the fixed point.

Each method runs at the quickest of its resolutions that errs by at most 0.5 bp, further than 15 bp
from the jump. All share the nodes in r. The Crank-Nicolson peer has our adaptive levels, and takes
one banded solve a time step. The iteration runs on our compiled solver, so its ratio is that of the
methods alone.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product
from timeit import repeat

import numpy as np
from scipy.linalg import solve_banded

from benchmarks.harness import paired
from benchmarks.table import Benchmark, Row
from models.endogenous import iteration, levels
from models.endogenous.case import SHORT_RATES, EndogenousCase, Method
from models.endogenous.par import Lender, lender_of
from models.results import Array

RATES = np.array(SHORT_RATES)
YEARS = EndogenousCase().mortgage.years
ERROR = 0.5e-4
Curve = Callable[[], Array]


def lender_at(tolerance: float) -> Lender:
    return lender_of(EndogenousCase(study=Method(tolerance=tolerance)))


def crank_nicolson(lender: Lender, tolerance: float, steps: int) -> Array:
    """m on `RATES` for one hurdle, with `steps` time steps a level."""
    nodes, half = lender.nodes, YEARS / steps / 2
    edges = np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])
    widths, left = np.diff(edges), (2 * np.arange(steps) + 1) * half
    diagonal = 1 + half * (lender.down + lender.up + nodes + lender.base_intensity)
    bands = np.array([-half * np.roll(lender.up, 1), diagonal, -half * np.roll(lender.down, -1)])
    extra = half * (lender.intensity - lender.base_intensity)

    def excess(rate: float, boundary: float) -> Array:
        """The loan's value over par, up to a factor."""
        bands[1] = diagonal + extra * ((boundary - edges[:-1]) / widths).clip(0, 1)
        value = np.zeros(len(nodes))
        for flow in np.outer(-np.expm1(-rate * left), rate - nodes):
            middle = solve_banded((1, 1), bands, value + flow, overwrite_b=True, check_finite=False)
            value = 2 * middle - value
        return value

    def root(rate: float) -> float:
        boundary = np.interp(rate - lender.hurdles[0], rates, np.maximum.accumulate(roots), -1)
        value = excess(rate, float(boundary))
        i = np.argmax(value < 0)
        return float(np.interp(0, value[[i, i - 1]], nodes[[i, i - 1]]))

    last, rate = 0.04, 0.06
    before = excess(last, -1)[0]
    while abs(rate - last) > tolerance / 10:
        now = excess(rate, -1)[0]
        last, rate, before = rate, rate - now * (rate - last) / (now - before), now
    rates, roots, width = [rate], [0.0], levels.WIDEST / 4
    while max(roots) < RATES[-1]:
        pair = [rates[-1] + width / 2, rates[-1] + width]
        low, middle, high = roots[-1], root(pair[0]), root(pair[1])
        error = abs(middle - (low + high) / 2) / max(abs(high - low) / width, levels.FLATTEST)
        if error <= tolerance or width <= tolerance:
            rates, roots = [*rates, *pair], [*roots, middle, high]
        factor = min(max(0.8 * (tolerance / (error + 1e-20)) ** 0.5, 0.25), 2)
        width = min(max(width * factor, tolerance), levels.WIDEST)
    ms, rs = np.array([rates, roots])
    k = np.searchsorted(np.maximum.accumulate(rs), RATES).clip(1)
    return ms[k - 1] + (RATES - rs[k - 1]) / (rs[k] - rs[k - 1]) * (ms[k] - ms[k - 1])


def _levels(lender: Lender, tolerance: float) -> Array:
    return levels.mortgage_rates(lender, RATES, tolerance)[0]


def _iteration(lender: Lender, points: int, settled: float) -> Array:
    mesh = np.linspace(0, RATES[-1], points)
    return np.interp(RATES, mesh, iteration.iterate(lender, mesh, settled, 1000)[0])


def measure() -> Iterator[Row]:
    exact = _levels(lender_at(1e-6), 1e-6)
    jump = np.diff(exact).argmax()
    away = np.abs(RATES - RATES[jump : jump + 2].mean()) > 0.0015

    def quickest(method: Callable[..., Array], *choices: Iterable[float]) -> Curve:
        lenders = [lender_at(tolerance) for tolerance in (0.5e-4, 1e-4, 2e-4, 4e-4)]
        calls = [partial(method, *settings) for settings in product(lenders, *choices)]
        good = [call for call in calls if np.abs(call() - exact)[away].max() <= ERROR]
        return min(good, key=lambda call: min(repeat(call, number=1, repeat=3)))

    tolerances = 0.5e-4, 1e-4, 2e-4, 4e-4
    own, stepped, iterated = paired(
        quickest(_levels, tolerances),
        quickest(crank_nicolson, tolerances, (8, 12, 16, 24, 32, 48, 64)),
        quickest(_iteration, (51, 101, 151, 201, 301, 401), (3e-6, 1e-5, 3e-5)),
        runs=15,
    )
    name = "The endogenous curve to 0.5 bp, against"
    yield Row(f"{name} Crank-Nicolson levels on SciPy", own, stepped, 10)
    yield Row(f"{name} the fixed-point iteration", own, iterated, 20)


BENCHMARKS: dict[str, Benchmark] = {"endogenous": measure}
