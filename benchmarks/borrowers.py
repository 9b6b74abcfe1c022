"""The fit of a record against NumPy and SciPy, and what the observed borrower costs the main job.

Both sides of the fit have the record in memory. The peer takes one start of our four. It keeps each
cohort's borrowers on a grid of hurdles, vectorised over cohorts and hurdles, and climbs by L-BFGS-B
with numerical slopes. It finds no standard errors. The record is Freddie Mac's where that lies
beside the repository, and else a simulated one of about its size.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr, xlog1py, xlogy

from benchmarks.harness import medians, paired, product
from benchmarks.table import Benchmark, Row
from models.borrower.behaviour import TRAITS, Behaviour
from models.prepayment.fit import fit
from models.prepayment.record import Record
from models.prepayment.search import START
from models.rates.history import History, calendar_month
from models.results import Array
from pipeline.tables.history import HistoryFile
from pipeline.tables.performance import PerformanceFile

DATA = Path(__file__).parents[2] / "shared" / "data"
FREDDIE = DATA / "prepayment" / "freddie_cohorts.csv.gz"
FRED = DATA / "rates" / "fred_MORTGAGE30US_observation_date.csv"
TRUTH = Behaviour("flat", bias=0.007, spread=0.004, attention=0.04, inert=0.25, psa=160)
TRUTH = replace(TRUTH, seasonality=0.15, peak_month=7)
SCALE = np.array([100, 0.01, 0.001, 0.001, 0.1, 0.1, 2])  # so that the peer's slopes are alike
BOUNDS = np.array([(1, 800), (0, 1), (-0.02, 0.05), (1e-4, 0.05), (0, 0.99), (0, 1), (0, 13)])


def real_record() -> tuple[Record, History]:
    return PerformanceFile(str(FREDDIE)).read().data, HistoryFile(str(FRED)).read().data


def waves(months: int) -> History:
    """A rate on offer, in whole basis points, that falls and rises by turns."""
    at = np.arange(months)
    rates = 0.06 - 0.02 * at / months + 0.008 * np.sin(at / 9) + 0.003 * np.sin(at / 2.3)
    return History((np.datetime64("2000-01") + at).astype("M8[D]"), rates.round(4))


def expected_record(who: Behaviour, history: History, every: int, coupons: int = 1) -> Record:
    """Cohorts of one loan in the mean, by the backtest's borrower. One starts `every` months."""
    (months, offers), parts = history.monthly(), []
    for start in range(0, len(months) - 1, every):
        ages = np.arange(len(months) - start)
        turnover = who.turnover_from(int(calendar_month(months[start]))).staying(ages)
        for rate in (np.round(offers[start] * 800) + np.arange(coupons) - coupons // 2) / 800:
            gaps = rate - offers[start:-1]
            left = turnover * np.append(1, who.waiting(np.where(gaps > 1e-9, gaps, -np.inf)))
            own = months[start + 1 :], np.full(len(gaps), rate), ages[1:], left[:-1], -np.diff(left)
            parts.append(own)
    month, rate, age, loans, prepaid = map(np.concatenate, zip(*parts, strict=True))
    return Record(month, rate, age, loans, prepaid, np.arange(len(age)) + 2)


def drawn_record(expected: Record, size: int, seed: int, shock: float = 0.0) -> Record:
    """Cohorts of `size` loans. All chances of a month are off by one factor, of this deviation."""
    random, month = np.random.default_rng(seed), (expected.month - expected.month.min()).astype(int)
    factors = np.exp(shock * random.standard_normal(month.max() + 1) - shock**2 / 2)
    chances = expected.prepaid / expected.loans * factors[month]
    loans, prepaid = np.full(len(month), size), np.zeros(len(month), int)
    for age in range(1, expected.age.max() + 1):
        rows = np.flatnonzero(expected.age == age)
        loans[rows] = size if age == 1 else loans[rows - 1] - prepaid[rows - 1]
        prepaid[rows] = random.binomial(loans[rows], chances[rows])
    columns = expected.month, expected.rate, expected.age, 1.0 * loans, 1.0 * prepaid, expected.row
    return Record(*(own[loans > 0] for own in columns))


def numpy_chances(record: Record, history: History, step: float) -> Callable[[Array], Array]:
    """Each entry's chance to prepay, as a function of the traits, with hurdles `step` apart."""
    keys, cohort = np.unique(record.first.astype(int) + 1j * record.rate, return_inverse=True)
    lives = np.zeros(len(keys), int)
    np.maximum.at(lives, cohort, record.age)
    order = np.argsort(-lives)  # so that the cohorts of an age come first
    keys, cohort, ages = keys[order], np.argsort(order)[cohort], np.arange(lives.max())
    gaps = keys.imag - history.seen_in((keys.real.astype(int) + ages[:, None]).astype("M8[M]"))
    edges = np.arange(0, np.nanmax(gaps) + 2 * step, step)
    hurdles = np.maximum(edges - step / 2, 1e-9)
    passes = [gaps[age, : (lives > age).sum(), None] > hurdles for age in ages]
    ramp, angle = 2e-5 * np.minimum(record.age, 30), np.pi / 6 * calendar_month(record.month)

    def chances(traits: Array) -> Array:
        psa, attention, bias, spread, inert, seasonality, peak = traits
        shares = (1 - inert) * np.diff(ndtr((edges - bias) / spread), prepend=0)
        weights, left, due = np.tile(shares, (len(keys), 1)), np.ones(len(keys)), 0 * gaps
        for age, passed in enumerate(passes):
            alive = slice(len(passed))
            gone = attention * weights[alive] * passed
            weights[alive] -= gone
            due[age, alive] = gone.sum(axis=1) / left[alive]
            left[alive] *= 1 - due[age, alive]
        cpr = psa * ramp * (1 + seasonality * np.cos(angle - np.pi / 6 * peak))
        return 1 - (1 - cpr) ** (1 / 12) * (1 - due[record.age - 1, cohort])

    return chances


def log_likelihood(record: Record, chances: Array) -> float:
    stayed = record.loans - record.prepaid
    return float((xlogy(record.prepaid, chances) + xlog1py(stayed, -chances)).sum())


def scipy_fit(record: Record, history: History, step: float = 5e-4) -> Array:
    chances, count = numpy_chances(record, history, step), record.prepaid.sum()
    found = minimize(
        lambda x: -log_likelihood(record, chances(x * SCALE)) / count,
        START / SCALE,
        method="L-BFGS-B",
        bounds=BOUNDS / SCALE[:, None],
        options={"ftol": 1e-11, "gtol": 1e-6},
    )
    return found.x * SCALE


def fitting() -> Iterator[Row]:
    if FREDDIE.exists():
        name, (record, history) = "Freddie Mac's record", real_record()
    else:
        name, history = "a simulated record", waves(212)
        record = drawn_record(expected_record(TRUTH, history, 1, 8), 8000, 0)
    ours, found = fit(record, history, {}).traits, []
    seconds = paired(
        lambda: fit(record, history, {}), lambda: found.append(scipy_fit(record, history)), runs=1
    )
    for trait, value in zip(TRAITS, found[0], strict=True):
        if abs(value - ours[trait].value) > max(ours[trait].stderr, 0.02 * value):
            raise RuntimeError(f"The peer finds another {trait}, so its time says nothing.")
    measure = f"The fit of {name}, {len(record.row):,} rows, against NumPy and SciPy"
    yield Row(measure, *seconds, 15, 60)


def observed_grid() -> Iterator[Row]:
    for engine, runs in ("monte_carlo", 5), ("grid", 1):
        job = "+sweep=premium_grid", f"simulation.engine={engine}"
        product(job[1], "+borrowers=us_agency")  # to compile
        product(job[1], "behaviour.spread=1%")
        ours, plain = medians(
            lambda job=job: product(*job, "+borrowers=us_agency").seconds,
            lambda job=job: product(*job).seconds,
            runs=runs,
        )
        measure = f"`premium_grid +borrowers=us_agency` on `{engine}`, against the plain sweep"
        yield Row(measure, ours, plain, 2.5, 1.2, at_most=True)


BENCHMARKS: dict[str, Benchmark] = {"prepayment": fitting, "observed_grid": observed_grid}
