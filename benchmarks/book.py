"""A book of 100,000 loans on 2,000 paths, against NumPy, and how its time and memory grow.

Every loan has its own rate, term and fixed period, and its own X on each path; there is a penalty.
The peer takes one loan at a time, vectorised over months and paths in single precision. It finds
the losses alone, on paths that are given to it. Its time is in proportion to the loans, so it is
timed on 1,000 such loans and scaled by their months. The book of 10,000 runs ten times in a row,
so that a slow spell of the machine is as likely to hit it as the large one.

Tapes of 100,000 loans also run as whole processes on the default paths, once each, against the
median of the main job. The realistic one is that of `benchmarks.portfolio`, with about 24,000
distinct loans. A spread gives every loan its own X, so that none can share its work.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import portfolio
from benchmarks.harness import paired, product
from benchmarks.table import Benchmark, Row
from models.book.case import BookCase
from models.book.solver import solve
from models.borrower import Behaviour
from models.contract import Fees
from models.contract.amortisation import annuity_factor, balance
from models.contract.tape import Loans
from models.numerics.shocks import Singles
from models.rates.paths import rate_paths
from models.results import Array
from models.simulation import Simulation

MAIN_JOB, SPREAD = "+sweep=premium_grid", "behaviour.spread=50bp"


def random_case(count: int, paths: int = 2000) -> BookCase:
    random = np.random.default_rng(1)
    term = random.integers(60, 361, count)
    fixed = np.where(random.random(count) < 0.5, term, random.integers(12, term + 1))
    loans = Loans(
        tuple(f"L{row}" for row in range(count)),
        random.uniform(5e4, 6e5, count).round(2),
        random.uniform(0.015, 0.05, count).round(5),
        random.choice(["linear", "annuity", "interest_only"], count),
        term,
        fixed,
    )
    behaviour, fees = Behaviour(differential=0.006, spread=0.005), Fees(penalty=0.01)
    return BookCase(loans, behaviour=behaviour, fees=fees, simulation=Simulation(paths))


def market_of(case: BookCase) -> Singles:
    """The rates over (path, month)."""
    simulation = case.simulation
    rates = rate_paths(case.rates, simulation.seed, 0, simulation.paths, case.months)
    return np.ascontiguousarray(rates.T, np.float32)


def numpy_losses(case: BookCase, market: Singles) -> Array:
    """The book's loss on each path."""
    book, behaviour, r0, lag = case.book, case.behaviour, case.rates.r0, case.behaviour.lag_months
    random, path, total = np.random.default_rng(2), np.arange(len(market)), np.zeros(len(market))
    months = np.arange(case.months + 1)
    discounts, v = case.mortgage.listed_discount(months), (1 + r0 / 12) ** -months
    penalty, level = case.fees.penalty, annuity_factor(r0 / 12, months)
    fee = penalty + case.fees.cost / (1 - behaviour.tax_rate)
    columns = book.balance, book.rate, book.kind, book.months_left, book.fixed_months_left
    for amount, rate, kind, term, fixed in zip(*columns, strict=True):
        d = months[1 : max(fixed - lag, 1)]
        if not len(d):
            continue
        owed = balance(kind, rate / 12, term, months[:fixed])
        own = owed * (1 + rate / 12) ** -months[:fixed]
        duration = own[::-1].cumsum()[::-1] / own / (12 + rate)
        cap = rate + discounts[fixed - d]
        fall = behaviour.differential * np.sqrt(1 - (d / fixed) ** 2) + fee / duration[d + lag]
        x = behaviour.bias + behaviour.spread * random.standard_normal((len(path), 1), np.float32)
        limit = (cap - fall).astype(np.float32) - x
        under = market[:, 1 : fixed - lag] < np.minimum(limit, cap.astype(np.float32), out=limit)
        first = under.argmax(axis=1)
        e, offered = d[first] + lag, market[path, d[first]] - discounts[fixed - d[first]]
        strip = (owed * v[1 : fixed + 1])[::-1].cumsum()[::-1][e] / 12
        if kind == "annuity":
            value = level[fixed - e] + v[fixed - e] * annuity_factor(offered / 12, term - fixed)
            value /= annuity_factor(offered / 12, term - e)
            loss = (rate - r0) * strip + v[e] * owed[e] * (1 - penalty - value)
        else:
            loss = (rate - offered) * strip - penalty * v[e] * owed[e]
        total += amount * loss * under[path, first]
    return total


@contextmanager
def tape_of(book: Loans) -> Iterator[tuple[str, str]]:
    """The words that ask for this book, as a file."""
    columns = [book.ids, book.balance, book.rate, book.kind]
    columns += [book.months_left, book.fixed_months_left]
    rows = [f"{i},{b:.2f},{r:.3%},{k},{n},{t}" for i, b, r, k, n, t in zip(*columns, strict=True)]
    header = "id,balance,rate,type,months_left,fixed_months_left"
    if book.age is not None:
        header += ",age"
        rows = [f"{row},{age:.0f}" for row, age in zip(rows, book.age, strict=True)]
    with TemporaryDirectory() as folder:
        path = Path(folder, "book.csv")
        path.write_text("\n".join([header, *rows, ""]))
        yield "study=book", f"book.path={path}"


def measure() -> Iterator[Row]:
    large, small, sample = (random_case(count) for count in (100_000, 10_000, 1000))
    market = market_of(sample)
    own, tenths, peer = paired(
        # A copy of the book is new to the caches, so its ids are hashed and sorted again.
        lambda: solve(replace(large, book=replace(large.book))),
        lambda: [solve(replace(small, book=replace(small.book))) for _ in range(10)],
        lambda: numpy_losses(sample, market),
        runs=3,
    )
    peer *= large.book.fixed_months_left.sum() / sample.book.fixed_months_left.sum()
    yield Row("Book of 100,000 loans, 2,000 paths, against NumPy", own, peer, floor=30, goal=60)
    yield Row("Ten times the loans: 100,000", own, tenths / 10, floor=11, at_most=True)


def whole_jobs() -> Iterator[Row]:
    realistic, distinct = portfolio.random_case(100_000).book, random_case(100_000).book
    jobs = [
        ("realistic loans", realistic, ()),
        ("realistic loans, each with its own X", realistic, (SPREAD,)),
        ("distinct loans, each with its own X", distinct, (SPREAD,)),
    ]
    product("study=book", "simulation.paths=400")  # to warm the compile cache
    product(MAIN_JOB, "simulation.paths=1000")
    runs, main = [], []
    for _, book, words in jobs:
        with tape_of(book) as tape:
            runs.append(product(*tape, *words, watch_memory=True))
        main.append(product(MAIN_JOB).seconds)
    for (name, _, _), run in zip(jobs, runs, strict=True):
        name = f"`study=book` on 100,000 {name}, against `premium_grid`"
        yield Row(name, run.seconds, median(main), floor=30, at_most=True)
    name, peak = "Book study's peak memory, 100,000 loans", max(run.megabytes for run in runs)
    yield Row(name, peak, None, floor=1000, unit="MB", at_most=True)


BENCHMARKS: dict[str, Benchmark] = {"book": measure, "book_jobs": whole_jobs}
