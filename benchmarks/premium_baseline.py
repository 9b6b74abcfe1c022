"""The premium study in plain vectorised NumPy: the peer of the compiled kernels.

    python -m benchmarks.premium_baseline PATHS '[{"theta": 0.04, "differential": 0.006}]'

It prices the default 30-year loan under the hybrid model, and is given each differential. Cells
with one theta share their paths. A path is walked once a cell and reduced to its month and rate, on
which brentq solves; only paths that the cap can bind are walked again.
It imports nothing of the project.
"""

import json
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

Array = NDArray[Any]

R0, KAPPA, SIGMA, ZETA, T = 0.03, 0.01, 0.00645, 0.03, 360  # κ and σ a month
LOWEST, HIGHEST = -0.001, 0.03  # the premiums that brentq brackets
BLOCK = 2000
MONTHS = np.arange(T + 1)
DISCOUNT = (1 + R0 / 12) ** -MONTHS
TERM_DISCOUNT = np.array([5, 15, 30, 60, 100, 100, 100])[MONTHS // 60] / 1e4
PROBABILITIES = [0.001, 0.005, 0.01, 0.025, *np.arange(5, 100, 5) / 100, 0.99]


@dataclass(frozen=True)
class Cell:
    theta: float
    differential: float
    type: str = "interest_only"
    penalty: float = 0.0
    bias: float = 0.0
    spread: float = 0.0


def available_rates(theta: float, paths: int) -> Iterator[tuple[Array, Array]]:
    """Blocks of a_d over (path, month), and of each path's standard normal for X."""
    random = np.random.Generator(np.random.SFC64(2018))
    for start in range(0, paths, BLOCK):
        rates = random.standard_normal((T, min(BLOCK, paths - start)))
        rates[0] = R0
        for last, rate in pairwise(rates):
            rate *= SIGMA * np.sqrt(np.maximum(last, ZETA))
            rate += (1 - KAPPA) * last + KAPPA * theta
        rates -= TERM_DISCOUNT[:T, None]
        yield np.ascontiguousarray(rates.T), random.standard_normal(rates.shape[1:])


def annuity(rate: Array | float, payments: Array) -> Array:
    return -np.expm1(-payments * np.log1p(rate / 12)) / (rate / 12)


def schedule(kind: str, rate: float) -> tuple[Array, Array]:
    """The balances, and the value today of a unit of rate on them up to each month."""
    if kind == "annuity":
        owed = annuity(rate, T - MONTHS) / annuity(rate, MONTHS[-1])
    else:
        owed = 1 - MONTHS / T if kind == "linear" else (MONTHS < T).astype(float)
    return owed, np.append(0, np.cumsum(owed[:-1] * DISCOUNT[1:] / 12))


def first(below: Array, rates: Array) -> tuple[Array, Array]:
    """The month of execution, T for none, and the rate at the decision."""
    month = below.argmax(1)
    return np.where(month, month + 1, T), rates[np.arange(len(rates)), month]


def price(cell: Cell, blocks: Iterable[tuple[Array, Array]]) -> dict[str, Any]:
    owed, accrued = schedule(cell.type, R0)
    duration = np.append((accrued[-1] - accrued[:-1]) / (owed * DISCOUNT)[:-1], 1)
    threshold = R0 - cell.differential * np.sqrt(1 - (MONTHS[:T] / T) ** 2) - cell.bias
    threshold -= cell.penalty / duration[1:]
    threshold[[0, -1]] = -np.inf

    records, doubtful = [], []
    for rates, normal in blocks:
        below = rates < (threshold - cell.spread * normal[:, None] if cell.spread else threshold)
        month, rate = first(below, rates)
        high = (month < T) & (rate >= R0 + LOWEST)
        records.append((month, rate, high))
        doubtful.append(np.where(below[high], rates[high], np.inf))
    months, decided, high = map(np.concatenate, zip(*records, strict=True))
    offers, doubted = np.concatenate(doubtful), np.flatnonzero(high)
    remaining = annuity(R0, T - MONTHS)

    def profits(premium: float) -> tuple[Array, Array]:
        month, rate = months.copy(), decided.copy()
        capped = decided[doubted] >= R0 + premium
        again, paths = offers[capped], doubted[capped]
        month[paths], rate[paths] = first(again < R0 + premium, again)
        rate = np.where(month < T, rate + premium, R0)
        owed, accrued = schedule(cell.type, R0 + premium)
        if cell.type == "annuity":
            gain = remaining[month] / annuity(rate, np.maximum(T - month, 1)) - 1
        else:
            gain = (rate - R0) * duration[month]
        return (premium * accrued)[month] + (DISCOUNT * owed)[month] * (cell.penalty + gain), month

    premium = brentq(lambda p: profits(p)[0].mean(), LOWEST, HIGHEST, xtol=1e-6)
    profit, month = profits(premium)
    slope = (profits(premium + 1e-4)[0].mean() - profit.mean()) / 1e-4
    quantiles, root = np.quantile(profit, PROBABILITIES), np.sqrt(len(profit))
    edge = quantiles[PROBABILITIES.index(0.05)]
    excess = np.maximum(edge - profit, 0) / 0.05
    years = np.bincount((month[month < T] - 1) // 12, minlength=T // 12) / len(month)
    return {
        "premium": premium,
        "premium_stderr": profit.std() / root / slope,
        "expected_profit": profit.mean(),
        "expected_shortfall": excess.mean() - edge,
        "expected_shortfall_stderr": excess.std() / root,
        "value_at_risk": -edge,
        "refinance_probability": years.sum(),
        "refinance_time": month.mean() / 12,
        "refinance_time_stderr": month.std() / 12 / root,
        "refinance_distribution": years.tolist(),
        "profit_quantile": quantiles.tolist(),
    }


def sweep(cells: list[Cell], paths: int) -> Iterator[dict[str, Any]]:
    """Each cell's results, and its `seconds`: without those of the paths, where it shares them."""
    for theta, group in groupby(cells, lambda cell: cell.theta):
        sharing = list(group)
        stream = available_rates(theta, paths)
        blocks = list(stream) if len(sharing) > 1 else stream
        for cell in sharing:
            start = perf_counter()
            yield price(cell, blocks) | {"seconds": perf_counter() - start}


if __name__ == "__main__":
    asked = [Cell(**cell) for cell in json.loads(sys.argv[2])]
    json.dump(list(sweep(asked, int(sys.argv[1]))), sys.stdout)
