"""Vasicek paths of 360 steps, against QuantLib's `GaussianPathGenerator`.

Neither side keeps its paths, and QuantLib's are not copied into Python.
"""

from collections.abc import Iterator

import QuantLib as ql

from benchmarks.harness import paired
from benchmarks.table import Benchmark, Row
from models.rates.one_factor import Vasicek
from models.rates.paths import rate_paths

PATHS, BLOCK, STEPS = 51_200, 256, 360


def generation() -> Iterator[Row]:
    model = Vasicek()
    process = ql.OrnsteinUhlenbeckProcess(model.kappa, model.sigma, model.r0, model.theta)
    uniforms = ql.UniformRandomSequenceGenerator(STEPS, ql.UniformRandomGenerator(1))
    normals = ql.GaussianRandomSequenceGenerator(uniforms)
    generator = ql.GaussianPathGenerator(process, STEPS / 12, STEPS, normals, False)

    def ours() -> None:
        for start in range(0, PATHS, BLOCK):
            rate_paths(model, 1, start, start + BLOCK, STEPS)

    def peer() -> None:
        for _ in range(PATHS):
            generator.next()

    own, other = (seconds / (PATHS * STEPS) * 1e9 for seconds in paired(ours, peer))
    yield Row("A step of a path, against QuantLib", own, other, floor=25, goal=40, unit="ns")


BENCHMARKS: dict[str, Benchmark] = {"paths": generation}
