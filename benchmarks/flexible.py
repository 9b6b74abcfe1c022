"""The flexible study: its backward pass against vectorised NumPy, and its peak memory.

Both sides build the schedule, and keep the whole policy. NumPy works in place on one layer of
options at a time, which stays in the processor's cache.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from benchmarks.harness import paired, product
from benchmarks.table import Benchmark, Row
from models.flexible.case import TIE, FlexibleCase, FlexibleLoan
from models.flexible.lattice_policy import optimise
from models.rates.lattice import Lattice
from models.results import Array

WEEKLY = FlexibleCase(Lattice(step=0.0005), FlexibleLoan(payments_per_year=52))


def numpy_pass(case: FlexibleCase) -> tuple[Array, NDArray[np.bool_]]:
    """V(0, r, r, n) over (n, r), and the decisions over (t, n − 1, market rate, contract rate)."""
    lattice, loan = case.rates, case.mortgage
    assert isinstance(lattice, Lattice)
    count, discount = lattice.count, loan.discount(case.study.discount_rate)
    payment, left = (discount * flow for flow in loan.flows(lattice.levels()))
    plain, values = np.zeros(count), np.zeros((loan.options, count, count))
    keep, policy = np.empty((count, count)), np.empty((loan.periods, *values.shape), bool)
    for t in reversed(range(loan.periods)):
        fresh = plain = payment[t] + left[t] * plain
        for value, decisions in zip(values, policy[t], strict=True):
            np.add(value[:-1], value[1:], out=keep[:-1])
            keep[-1] = 1.5 * keep[-2]
            keep[0] *= 1.5
            keep[1:-1] += value[:-2]
            keep *= left[t] / 3
            keep += payment[t]
            switch, fresh = (case.fees.penalty + fresh)[:, None], keep.diagonal().copy()
            np.greater(keep, switch + TIE, out=decisions)
            np.minimum(keep, switch, out=value)
    return np.vstack([plain, values.diagonal(0, 1, 2)]), policy


def measure() -> Iterator[Row]:
    own, peer = paired(lambda: optimise(WEEKLY), lambda: numpy_pass(WEEKLY), runs=9)
    name = "Flexible backward pass, 780 weeks, 161 rates, 4 options, against NumPy"
    yield Row(name, 1e3 * own, 1e3 * peer, floor=8, goal=20, unit="ms")
    words = "study=flexible", "mortgage.payments_per_year=52", "rates.step=1.6bp"
    peak = product(*words, watch_memory=True).megabytes
    name = "Flexible study's peak memory, 780 weeks, 501 rates"
    yield Row(name, peak, None, floor=1000, unit="MB", at_most=True)


BENCHMARKS: dict[str, Benchmark] = {"flexible": measure}
