"""A book's value and all its risk figures, against a compiled simulation, loan by loan.

The peer does the same 28 revaluations on 256 paths. Each path has one borrower, drawn from those
whom burnout has left, and follows the chance that they are still there, so its loop over paths
vectorises. The paths of each curve, and each loan's schedule and borrowers, are made once. The
paths are left out of its time. That time is in proportion to the loans' months, so it is taken on
200 of the loans and scaled. It gives values alone, and no cash flows.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.special import ndtri

from benchmarks.harness import paired, product
from benchmarks.table import Benchmark, Row
from models.borrower.burnout import NODES, REACH, survivors
from models.contract.amortisation import balance
from models.contract.tape import Loans
from models.numerics.jit import kernel
from models.portfolio.case import PortfolioCase, Risk
from models.portfolio.solver import outlooks_of, solve
from models.rates.history import History
from models.rates.one_factor import Vasicek
from models.rates.paths import rate_paths
from models.results import Array

PATHS, SAMPLE = 256, 200
TODAY = np.datetime64("2024-12")
MONTHS = TODAY - np.arange(200)[::-1]
# Offers of 3% to 7%, so that most seasoned loans have been in the money.
HISTORY = History(MONTHS.astype("M8[D]"), 0.05 + 0.02 * np.cos(np.arange(200)[::-1] / 25))


def random_case(count: int, all_distinct: bool = False) -> PortfolioCase:
    """Annuities of 15, 20 or 30 years and up to 180 months old, at 2.5% to 8% in eighths."""
    random = np.random.default_rng(1)
    term = random.choice([180, 240, 360], count)
    age = np.minimum(random.integers(0, 181, count), term - 1)
    rate, fixed = random.integers(20, 65, count) / 800, term - age
    if all_distinct:
        rate, fixed = random.uniform(0.025, 0.08, count), random.integers(1, fixed + 1)
    ids, amounts = tuple(f"L{row}" for row in range(count)), random.uniform(5e4, 6e5, count)
    kind = np.full(count, "annuity")
    loans = Loans(ids, amounts.round(2), rate, kind, term - age, fixed, age.astype(float), TODAY)
    return PortfolioCase(loans, study=Risk(hedge="swaps_and_swaptions"), history=HISTORY)


def paths_of(case: PortfolioCase, spread: float, paths: int = PATHS) -> tuple[Array, Array]:
    """Each decision's offer and its payment's discount factor, over (curve, month, path)."""
    years, outlooks, offers, factors = np.arange(361) / 12, outlooks_of(case), [], []
    today = outlooks[0].integral(10.0) / 10
    for outlook in outlooks:
        x = rate_paths(Vasicek(0, 0, outlook.model.kappa, outlook.model.sigma), 1, 0, paths, 360)
        level, slope = outlook.zero_yields(years, 10.0)
        offers.append(case.offer + level[:-1, None] + slope * x[:-1] - today)
        offers[-1][0] = case.offer
        along = np.exp(-(x[1:] + x[:-1]).cumsum(axis=0) / 24)
        curve = outlook.discount(years[1:]) * np.exp(-spread * years[1:])
        factors.append(along * (curve / along.mean(axis=1))[:, None])
    return np.array(offers), np.array(factors)


def simulated_values(case: PortfolioCase, offers: Array, factors: Array) -> Array:
    """The book's value on each curve."""
    book, who, paths = case.book, case.behaviour, offers.shape[2]
    random, count = np.random.default_rng(2), len(book.rate)
    gaps = case.pool.past_gaps(np.arange(count))
    left, nodes = survivors(who, gaps, gaps), np.linspace(-REACH, REACH, NODES)
    normals = random.permuted(np.tile(ndtri((np.arange(paths) + 0.5) / paths), (count, 1)), axis=1)
    hurdles = [np.interp(own, nodes, row) for own, row in zip(normals, left.hurdles, strict=True)]
    strikes = book.rate[:, None] - np.maximum(hurdles, 0)
    strikes[random.random((count, paths)) < left.inert[:, None]] = -np.inf
    paid, last = np.arange(offers.shape[1] + 1), book.fixed_months_left
    owed = balance("annuity", book.rate[:, None] / 12, book.months_left[:, None], paid)
    owed *= case.pool.turnover.staying(book.age.astype(int)[:, None] + paid)
    owed *= book.balance[:, None] * (paid < last[:, None])
    return _walk(offers, factors, (strikes, owed, book.rate / 12, last), float(who.attention))


@kernel
def _walk(offers: Array, factors: Array, loans: tuple, attention: float) -> Array:
    """One curve at a time, so that its paths stay in the processor's cache."""
    (strikes, owed, rates, last), paths = loans, offers.shape[2]
    alive, value, total = np.empty(paths), np.empty(paths), np.zeros(len(offers))
    for curve in range(len(total)):
        for i in range(len(rates)):
            alive[:], value[:], strike = 1.0, 0.0, strikes[i]
            for n in range(last[i]):
                offer, factor = offers[curve, n], factors[curve, n]
                due, rest = owed[i, n] * (1 + rates[i]), owed[i, n + 1]
                for path in range(paths):
                    after = alive[path] * (1 - attention * (offer[path] < strike[path]))
                    value[path] += factor[path] * (alive[path] * due - after * rest)
                    alive[path] = after
            total[curve] += value.mean()
    return total


def _solved_afresh(case: PortfolioCase) -> None:
    solve(replace(case, book=replace(case.book)))  # a copy has not yet found its distinct loans


def _against_the_peer(count: int, all_distinct: bool) -> tuple[float, float]:
    case, sample = random_case(count, all_distinct), random_case(SAMPLE, all_distinct)
    paths = paths_of(sample, 0.0)
    own, peer = paired(lambda: _solved_afresh(case), lambda: simulated_values(sample, *paths))
    return own, peer * case.book.fixed_months_left.sum() / sample.book.fixed_months_left.sum()


def _peak_megabytes(book: Loans) -> float:
    columns = book.ids, book.balance, book.rate, book.months_left, book.age
    rows = (f"{i},{b:.2f},{r:.3%},{n},{a:.0f}\n" for i, b, r, n, a in zip(*columns, strict=True))
    rates = (f"{day},{rate:.3%}\n" for day, rate in zip(HISTORY.dates, HISTORY.rates, strict=True))
    with TemporaryDirectory() as folder:
        tape, history = Path(folder, "book.csv"), Path(folder, "history.csv")
        tape.write_text("id,balance,rate,months_left,age\n" + "".join(rows))
        history.write_text("date,rate\n" + "".join(rates))
        files = f"book.path={tape}", f"history.path={history}", f"book.as_of={TODAY}"
        market = "rates.curve=[[30,4%]]", "mortgage.offer=6%", "study.hedge=swaps_and_swaptions"
        words = "study=portfolio", "book.type=annuity", *files, *market
        return max(product(*words, workers=n, watch_memory=True).megabytes for n in (0, 2))


def measure() -> Iterator[Row]:
    name = "Portfolio of 100,000 loans, all risk figures, against a compiled simulation"
    yield Row(name, *_against_the_peer(100_000, False), floor=100, goal=1000)
    name = "The same, where each loan has its own rate, age and fixed period"
    yield Row(name, *_against_the_peer(100_000, True), floor=None)
    large, small = random_case(1_000_000), random_case(100_000)
    times = paired(lambda: _solved_afresh(large), lambda: _solved_afresh(small), runs=3)
    yield Row("Ten times the loans: 1,000,000", *times, floor=11, at_most=True)
    name = "Portfolio study's peak memory, 1,000,000 loans"
    yield Row(name, _peak_megabytes(large.book), None, floor=1000, unit="MB", at_most=True)


BENCHMARKS: dict[str, Benchmark] = {"portfolio": measure}
