"""The paper's threshold on its surface, against Algorithm 1 in NumPy, and the study's peak memory.

Both sides take 10,000 independent paths and estimate one quantile, so their standard errors are
equal. The peer steps daily, and keeps one set of paths for all its bisection steps. Its time is in
proportion to the months left, so it is timed on five cells across the surface and scaled by them.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.harness import paired, product
from benchmarks.table import Benchmark, Row
from models.rates.two_factor import TwoFactor
from models.simulation import Simulation
from models.threshold import hindsight
from models.threshold.case import ThresholdCase, Today

DAYS = 30


def _cell(month: int, percent: int) -> ThresholdCase:
    rates = TwoFactor(discount_r0=percent / 100)
    return ThresholdCase(rates, study=Today(month), simulation=Simulation(10_000))


SURFACE = [_cell(month, percent) for month in range(1, 230, 12) for percent in range(1, 6)]
SAMPLE = [_cell(*cell) for cell in [(13, 1), (61, 2), (121, 3), (169, 4), (217, 5)]]


def numpy_threshold(case: ThresholdCase) -> float:
    """Xie, Zhang and Edwards (2017), Algorithm 1, with its bracket and its least width."""
    rates, months, paths = case.rates, case.remaining, case.simulation.paths
    random, dt = np.random.default_rng(case.simulation.seed), 1 / (12 * DAYS)
    noise, discounts = np.empty((2, months, paths))
    x, f = np.zeros(paths), np.full(paths, rates.discount_r0)
    for month in range(months):
        u, v = random.standard_normal((2, DAYS, paths), np.float32) * np.float32(dt**0.5)
        v = rates.discount_sigma * (rates.correlation * u + (1 - rates.correlation**2) ** 0.5 * v)
        u *= rates.sigma
        v += rates.discount_kappa * rates.discount_theta * dt
        noise[month], total = x, np.zeros(paths)
        for day in range(DAYS):
            total += f
            x *= 1 - rates.kappa * dt
            x += u[day]
            f *= 1 - rates.discount_kappa * dt
            f += v[day]
        discounts[month] = 1 / (1 + total * dt)
    tails = np.cumprod(discounts, axis=0)[::-1].cumsum(axis=0)[::-1]
    due, contract = np.arange(months, 0, -1)[:, None], case.mortgage.rate / 12
    owed = (1 - (1 + contract) ** -due) / contract
    decay = (1 - rates.kappa * dt) ** (DAYS * (months - due))
    low, high = 0.0, case.mortgage.rate
    while high - low > 1e-5:
        offer = (low + high) / 2
        c = (noise + (rates.theta + decay * (offer - rates.theta))) / 12
        savings = (1 + owed * c / np.expm1(-due * np.log1p(c))) * tails
        share = np.mean(savings[0] >= savings[1:].max(axis=0, initial=0))
        if abs(share - case.behaviour.confidence) <= 0.001:
            return offer
        low, high = (offer, high) if share > case.behaviour.confidence else (low, offer)
    return (low + high) / 2


def thresholds(cases: Sequence[ThresholdCase]) -> list[float]:
    lowest = hindsight.low_critical_rates(cases, 0, cases[0].simulation.paths)
    return [hindsight.threshold(*cell).value for cell in zip(cases, lowest, strict=True)]


def measure() -> Iterator[Row]:
    own, peer = paired(
        lambda: thresholds(SURFACE), lambda: [numpy_threshold(case) for case in SAMPLE], runs=3
    )
    peer *= sum(case.remaining for case in SURFACE) / sum(case.remaining for case in SAMPLE)
    name = "Threshold surface, 100 cells, 10,000 paths, against Algorithm 1 in NumPy"
    yield Row(name, own, peer, floor=30, goal=300)
    words = "study=threshold", "rates.discount_r0=1%..5%/1%", "simulation.paths=1000000"
    peak = product(*words, watch_memory=True).megabytes
    name = "Threshold study's peak memory, 5 cells, 1,000,000 paths"
    yield Row(name, peak, None, floor=1000, unit="MB", at_most=True)


BENCHMARKS: dict[str, Benchmark] = {"threshold": measure}
