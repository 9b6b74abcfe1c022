"""What each key of `premium` costs: `premium_grid` with that key changed, against the plain sweep.

The times are of whole processes on one core, for each cell, since a key can replace one of the
sweep's axes. A fair fee other than the premium needs a number for the premium.

A fair penalty, and an annuity's fair premium under compensation, move the decisions, so each cell
needs a pilot and a rule of its own. A fair penalty also calibrates the differential at each trial.
The grid engine takes a pass for each value of X where there is a spread.
"""

import re
from collections.abc import Iterator
from statistics import median

from benchmarks.harness import medians, product
from benchmarks.table import Benchmark, Row

GRID, CLIFF = "+sweep=premium_grid", 3
FAIR_PENALTY = "fees.premium=5bp fees.penalty=fair"
CHANGES = (
    "rates=vasicek",
    "rates=cir",
    "rates.r0=5%",
    "rates.kappa=0.03",
    "rates.sigma=5%",
    "rates.zeta=1%",
    "mortgage.years=40",
    "mortgage.fixed_years=10",
    "mortgage.lockout_months=60",
    "mortgage.window_months=12",
    "mortgage.term_discounts=[[0,0.5%],[30,0]]",
    "mortgage.discount_rule=linear",
    "mortgage.floor=1%",
    "mortgage.barrier=2%",
    "behaviour.attention=10%",
    "behaviour.turnover=6%",
    "behaviour.psa=150",
    "behaviour.rule=optimal",
    "behaviour.rule=flat",
    "behaviour.differential=60bp",
    "behaviour.bias=-200bp..-100bp/25bp",
    "behaviour.lag_months=3",
    "behaviour.tax_rate=30%",
    "behaviour.inert=25%",
    "behaviour.seasonality=0.15",
    "behaviour.peak_month=7",
    "fees.premium=30bp",
    "fees.premium=0 fees.upfront=fair",
    FAIR_PENALTY,
    "fees.cost=1%",
    "fees.fixed_cost=1%",
    "fees.fixed_penalty=1%",
    "fees.penalty=0 fees.penalty_steps=[3%,2%,1%]",
    "fees.free_share=10%",
    "fees.reinvest=without_premium",
    "fees.compensation=50%",
    "simulation.seed=1",
    "simulation.engine=grid",
    "study.confidence=99%",
)


def _per_cell(change: str = "") -> float:
    """Milliseconds."""
    run = product(GRID, *change.split())
    found = re.search(r"([\d,]+) cells", run.output)
    assert found, run.output
    return 1000 * run.seconds / int(found[1].replace(",", ""))


def each_key() -> Iterator[Row]:
    """A row for each key that costs over three times as much, and for the costliest of the rest."""
    costs, plain = {}, [_per_cell()]
    for number, change in enumerate(CHANGES):
        product(*change.split(), "mortgage.type=annuity", "simulation.paths=5000")  # to compile
        costs[change] = _per_cell(change)
        if number % 5 == 0:
            plain.append(_per_cell())
    base, ranked = median(plain), sorted(costs, key=costs.__getitem__, reverse=True)
    cliffs = sum(cost > CLIFF * base for cost in costs.values())
    for place, change in enumerate(ranked[: cliffs + 1]):
        others = f"The costliest of {len(ranked) - cliffs} other changes, " * (place == cliffs)
        measure = f"{others}`{change}`: a cell, against one of `premium_grid`"
        yield Row(measure, costs[change], base, None, unit="ms", at_most=True)


def fair_penalty() -> Iterator[Row]:
    cells = GRID, "behaviour.bias=[0,50bp]", "behaviour.spread=0"
    jobs = (*cells, *FAIR_PENALTY.split()), (*cells, "fees.penalty=0")
    product(*jobs[0], "simulation.paths=5000")  # to compile
    ours, plain = medians(*(lambda job=job: product(*job).seconds for job in jobs), runs=7)
    measure = f"24 cells with `{FAIR_PENALTY}`, against a fair premium"
    yield Row(measure, ours, plain, 3, 1.5, at_most=True)


BENCHMARKS: dict[str, Benchmark] = {"fair_penalty": fair_penalty, "keys": each_key}
