"""Every Python name that the manual of 0.1.0 shows, called as a program of that release would.

This file passes on 0.1.0 itself. Add to it, and change nothing that is here.
"""

import sys
from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import Annotated

import numpy as np
import pytest

import pipeline
from models.borrower import Behaviour, Habits
from models.calibration.fit import fit
from models.contract import Charges, Fees, Loan, Mortgage
from models.equilibrium.case import Annuity, EquilibriumCase, Moving, RefinancingCost, States
from models.equilibrium.decisions import policy_iteration, successive_approximation
from models.equilibrium.intensity import cash_flow_value, swap_value
from models.equilibrium.market import market_of
from models.equilibrium.whole_loans import loan_step, whole_loan_cost
from models.flexible.case import FlexibleCase, FlexibleLoan, Patience, RefinancingFee
from models.flexible.solver import solve as solve_flexible
from models.parameters import Group, Parameter
from models.premium import monte_carlo
from models.premium.case import Engine, PremiumCase
from models.premium.decisions import Rule
from models.premium.ellipse import ellipse
from models.premium.pricing import price
from models.premium.terms import charges, lowest_premium, profits, rate_limits
from models.rates.cir2 import CIR2
from models.rates.grid import expect, fit_grid, share_below, share_between, transport
from models.rates.lattice import Lattice
from models.rates.one_factor import (
    ONE_FACTOR,
    Discount,
    GivenStart,
    Hybrid,
    OneFactor,
    RandomWalk,
    RateModel,
    Step,
    Vasicek,
    Volatility,
)
from models.rates.paths import rate_paths
from models.results import Estimate, Estimates, Outcome, Variable
from models.simulation import Risk, Simulation
from models.units import MONTHS, RATE, SHARE, YEARS
from models.valuation.case import PricedLoan, Sensitivity, ValuationCase
from models.valuation.solver import market_value
from models.valuation.solver import solve as solve_valuation
from pipeline import cli, studies
from pipeline.source import Source
from pipeline.study import Dimension, Effort, Picture, SplitStudy, Study
from pipeline.tables.history import HistoryFile

GRID = Engine(engine="grid")
GIVEN = Behaviour(differential=0.006)


def test_the_premium_on_both_engines():
    exact = price(PremiumCase(behaviour=GIVEN, simulation=GRID))
    assert exact.premium.value == pytest.approx(29.20e-4, abs=0.03e-4)
    assert exact.premium_error < 0.03e-4
    case = PremiumCase(Hybrid(), Mortgage(), GIVEN, Fees(), Engine(4000), Risk(0.9))
    sampled = monte_carlo.price(case).premium
    assert isinstance(sampled, Estimate)
    assert sampled.value == pytest.approx(exact.premium.value, abs=4 * sampled.stderr)
    parts = [monte_carlo.simulate([case], start, start + 2000) for start in (0, 2000)]
    assert monte_carlo.summarise([case], parts)[0].premium == sampled


def test_the_terms_of_the_contract():
    loan = Mortgage("interest_only", 30, 30, ((30, 0.0),), "none", 0.01, 0.025, lockout_months=1)
    case = PremiumCase(mortgage=loan, fees=Fees(0.003, 0.01, 0.02, fixed_cost=0.004))
    assert Loan("linear", 10, window_months=2).open_months(4).tolist() == [0, 0, 1, 0, 1]
    assert [set(limit) for limit in rate_limits(case)] == [{0.01}, {0.025}]
    assert charges(case, 0.5) == pytest.approx((0.02, 0.002))
    never = profits(case, 0.003, np.zeros(1))[-1, 0]
    assert never == pytest.approx(0.0593, abs=5e-5)  # Caspari (2018)
    assert -0.001 < lowest_premium(case) < 0
    assert ellipse(PremiumCase(), 0.006, 0.001)[180] == pytest.approx(0.029 - 0.006 * 0.75**0.5)
    assert Rule._fields == ("discount", "threshold", "floor", "ceiling")


def test_the_valuation():
    loan, rates = PricedLoan("interest_only", 10, 0.03, 0.98), Vasicek(0.035, 0.02, 0.3, 0.008)
    case = ValuationCase(rates, loan, Habits(attention=1), Charges(0, 0), Sensitivity(0.001))
    assert solve_valuation(case).value == pytest.approx(0.98941, abs=2e-5)
    assert market_value(ValuationCase(), refinement=2) == pytest.approx(0.97827, abs=2e-5)
    assert PricedLoan(years=20).rate == 0.04
    assert (Charges(0.01, 0.02).penalty, Charges(0.01, 0.02).cost) == (0.01, 0.02)


def test_the_flexible_mortgage():
    groups = Lattice(), FlexibleLoan("pro_rata", 15, 12, 4), RefinancingFee(0.01), Patience(0)
    outcome = solve_flexible(FlexibleCase(*groups, Simulation(100)))
    assert outcome.expected_cost == pytest.approx(1.46594925, abs=1e-8)


def test_the_equilibrium():
    groups = Annuity(5, 1), RefinancingCost(), Moving(0.0), States()
    market = market_of(EquilibriumCase(EquilibriumCase().rates, *groups))
    rates = np.array([2.473289, 3.077352, 3.982057, 4.546564]) / 100
    cost = pytest.approx([1, 1, 1.00193944, 1.0006325], abs=1e-7)
    best = policy_iteration(market, rates)
    assert best.cost == cost
    assert successive_approximation(market, rates).cost == cost
    assert whole_loan_cost(market, rates) == cost
    own, onward = loan_step(market, rates, best.policy)
    assert own + onward @ best.cost == cost
    assert cash_flow_value(market, 0.03, 0.1) == pytest.approx(swap_value(market, 0.03, 0.1))
    assert RefinancingCost(0.01).cost == Moving(0.01).turnover == 0.01


def test_the_grid_of_rates():
    grid = fit_grid(0.03, RandomWalk(sigma=0.01).step(12), refinement=1)
    mass, share = np.eye(1, grid.rates.shape[1]), np.empty(grid.rates.shape[1])
    values = grid.rates[12:].copy()
    for period in range(12):
        transport(grid, period, mass, mass)
        expect(grid, 11 - period, values, values)
    assert values[0, 0] == pytest.approx(0.03)
    share_below(grid, 12, 0.03, share)
    assert mass[0] @ share == pytest.approx(0.5)
    share_between(grid, 12, 0.02, 0.04, share)
    assert mass[0] @ share == pytest.approx(0.682689, abs=1e-6)


def test_a_fit_to_a_file():
    assert isinstance(HistoryFile(), Source)
    kappa = fit(Hybrid(), HistoryFile().read().data).kappa
    assert kappa.value == pytest.approx(0.5, abs=4 * kappa.stderr)  # that of the example's model


@dataclass(frozen=True)
class Question(Group, key="study"):
    level: Annotated[float, Parameter("The level", RATE, -0.2, 0.5)] = 0.02
    years: Annotated[int, Parameter("The horizon", YEARS, 1, 100)] = 10

    def check(self):
        if self.level > 0.1:
            raise ValueError("study.level is no dip.")


@dataclass(frozen=True)
class DipCase:
    rates: OneFactor = field(default_factory=Hybrid)
    simulation: Simulation = field(default_factory=Simulation)
    study: Question = field(default_factory=Question)


@dataclass(frozen=True)
class DipOutcome(Outcome):
    chance: Annotated[Estimates, Variable("Chance of a dip so far", SHARE, ("year",))]


def dip(case):
    paths = case.simulation.paths
    rates = rate_paths(case.rates, case.simulation.seed, 0, paths, 12 * case.study.years)
    chance = (np.minimum.accumulate(rates)[12::12] < case.study.level).mean(axis=1)
    return DipOutcome(Estimates(chance, np.sqrt(chance * (1 - chance) / paths)))


class Dip(Study):
    example = DipCase()
    models = ONE_FACTOR
    outcome = DipOutcome
    dimensions = (Dimension("year", "Year", YEARS, lambda case: range(1, case.study.years + 1)),)
    headline = ("chance",)
    pictures = (Picture("Dips over time", "A dip counts from then on.", ("chance",), "year"),)
    shared, unread = ("study",), ()

    def effort(self, case):
        return Effort(0.0, 1e-7 * case.study.years * case.simulation.paths)

    def compute(self, cases):
        return [dip(case) for case in cases]


def test_a_new_study(folder, monkeypatch, capsys):
    module = ModuleType("pipeline.studies.dip")
    module.STUDY = Dip()
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(studies.STUDIES, "dip", "How likely is the rate to fall under a level?")
    cube = pipeline.run(["study=dip", "study.level=[1%,2%]", "simulation.paths=500"], client=None)
    alone = dip(DipCase(simulation=Simulation(500))).chance.value
    assert cube.chance.sel(study_level=0.02).values.tolist() == alone.tolist()
    assert alone[-1] > 0 and issubclass(SplitStudy, Study)

    for name in ("signal.signal", "gc.set_threshold", "gc.freeze", "logging.disable"):
        monkeypatch.setattr(name, lambda *_: None)  # the command sets up its whole process
    assert cli.main(["study=dip", "study.level=20%"]) == 2
    assert capsys.readouterr().err == "Error: study.level is no dip.\n"


@dataclass(frozen=True)
class Trend(GivenStart):
    name = "trend"
    drift: Annotated[float, Parameter("The rise in a year", RATE, -0.05, 0.05)] = 0.001
    sigma: Volatility = 0.00387

    def step(self, periods: int, per_year: int = 12) -> Step:
        return Step(np.full(periods, self.drift / per_year), 1.0, self.sigma**2 / per_year)

    def discount(self, periods: int, per_year: int = 12) -> Discount:
        return RandomWalk(sigma=self.sigma).discount(periods, per_year)


def test_a_new_rate_model():
    assert isinstance(Trend(), RateModel) and isinstance(CIR2(), RateModel)
    case = PremiumCase(RandomWalk(), Mortgage(years=10), GIVEN, simulation=GRID)
    assert price(replace(case, rates=Trend(drift=0))).premium == price(case).premium
    assert market_value(ValuationCase(Trend())) < market_value(ValuationCase(RandomWalk()))


@dataclass(frozen=True)
class Expiring(Mortgage):
    expiry_months: Annotated[
        int, Parameter("No decision falls after this month", MONTHS, 0, 1200)
    ] = 1200

    def open_months(self, last):
        return super().open_months(last) & (np.arange(last + 1) <= self.expiry_months)


@pytest.mark.parametrize("engine", [GRID, Engine(2000)])
def test_a_new_contract_term(engine):
    years = price(PremiumCase(mortgage=Expiring(expiry_months=59), simulation=engine))
    chances = years.refinance_distribution.value
    assert chances[4] > 0 and not chances[5:].any()
