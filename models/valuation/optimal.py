"""The borrower's right to repay, as an optimal stopping problem: Caspari (2018), equation 3.13.

Just after a payment, the borrower may pay what is owed and all fees. The lender gets that less the
costs of third parties, so where there are any, each side has a value of its own.
So it is where cash reaches the lender late: the borrower pays on time, and decides as before.

Both values go backwards on the grid, and the borrower foresees later turnover and inattention. A
forward pass under the boundaries gives the average life and the CPR, which is the share of the pool
at a year's start that is repaid ahead of schedule. A short last year is annualised, and the CPR is
NaN once fewer than one borrower in a million is left. The shift behind duration is added to r in
discounting, and against a floor or a barrier.

The boundary is NaN beyond the grid, some five deviations from the rate's mean. Either nobody or
everybody repays there, and the CPR tells which. With no volatility it is found directly.

With costs, the searches for the par rate and the OAS can step over a hump in the value that is
narrower than 2 bp, or a wider one where rates lie so far under zero that 1 a year is worth over
100. Where CIR's 2κθ is far under σ², the grid converges slowly: at κ = 0.1, θ = 10% and σ = 0.5, a
grid four times as fine moves the value by 0.04 per 100.
"""

from functools import lru_cache
from math import ceil, isfinite, nan
from typing import NamedTuple

import numpy as np

from models.contract.amortisation import CODES, fill_balances
from models.engines.backward import Option, Payments, roll_back
from models.engines.deal import Deal, over_months
from models.engines.forward import survival
from models.engines.risk import GONE, SPREADS
from models.numerics.roots import bisect, nearest_root, root_between
from models.rates.discounting import Discounting, fit_discounting
from models.rates.one_factor import OneFactor, Step
from models.results import Array
from models.units import SHARE
from models.valuation.case import COUPONS, STEEPEST, ValuationCase

TOLERANCE = 1e-5  # between the values on two grids, of which the finer is used
REFINEMENTS = (1.0, 1.5, 2.25, 3.5)
RIM = 4  # nodes at the grid's ends, where steps are cut off and a boundary is not to be trusted

_chain = lru_cache(maxsize=len(REFINEMENTS))(fit_discounting)


class Flows(NamedTuple):
    """Over the months 0..T, for a borrower who has not yet used the option."""

    cash: Array
    owed: Array
    staying: Array  # the share of borrowers whom turnover has left
    payoff: Array  # of the borrower, and of the lender if that differs
    limits: Array  # as in an `Option`
    attention: float
    inert: float = 0.0
    delay: tuple[float, Step] | None = None  # in years, and how the rate moves meanwhile

    def without_option(self) -> "Flows":
        never = np.full_like(self.limits, -np.inf)
        return self._replace(payoff=self.payoff[:1], limits=never, inert=0.0)


def flows_of(case: Deal, rate: float) -> Flows:
    """Turnover takes its share of what is owed before the borrower decides, and pays no fee."""
    loan, who, last = case.mortgage.unchecked(rate=rate), case.behaviour, case.horizon
    left = who.turnover_from(None).staying(loan.ages(last))
    monthly, owed, cash = float(loan.monthly_rate), np.zeros(last + 1), np.zeros(last + 1)
    fill_balances(owed[:-1], CODES[loan.type], monthly, loan.months - loan.age_months)
    owed *= left
    cash[1:] = owed[:-1] * (1 + monthly) - owed[1:]
    fees = [case.fees.charges(loan, last, weight) for weight in (who.cost_weight, 0.0)]
    payoff = np.array([(1 + share) * owed + amount * left for share, amount in fees])
    limits = over_months(loan.rate_limits(last), last)
    limits[1, ~(loan.open_months(last) & (owed > 0) & (who.attention > 0))] = limits[1, 0] = -np.inf
    parties = 1 if np.array_equal(*payoff) and not loan.delay else 2
    delay = (loan.delay, case.rates.step(last + 1 + ceil(12 * loan.delay))) if loan.delay else None
    return Flows(cash, owed, left, payoff[:parties], limits, float(who.attention), who.inert, delay)


def value_of(
    chain: Discounting, flows: Flows, spread: float = 0.0, boundary: Array | None = None
) -> float:
    """M today. `boundary`, from −inf, becomes the short rate under which the borrower repays."""
    carry, months = chain.between * np.exp(-spread / 12), len(flows.cash)
    payoff = flows.payoff.reshape(-1, months, 1)
    loan = Payments(carry * flows.cash[1:], carry, chain.ends, np.empty((0, 0)))
    if flows.delay:
        loan = loan._replace(late=_delay_factors(chain.grid.rates, *flows.delay, spread))
        payoff = np.repeat(payoff, chain.grid.nodes, axis=2)
        payoff[-1] *= loan.late
    option = Option(payoff, flows.limits, flows.attention, flows.staying)
    boundary = np.full(months, -np.inf) if boundary is None else boundary
    nodes = np.zeros((2, months), np.int64)
    nodes[1] = chain.grid.nodes - 1
    value = roll_back(chain.grid, option, boundary, nodes, loan)
    if flows.inert:
        value += flows.inert * (value_of(chain, flows.without_option(), spread) - value)
    return value


def _delay_factors(rates: Array, years: float, step: Step, spread: float) -> Array:
    """Discount along the rate's mean from each node. Its variance would add σ²·years³/6."""
    integral = np.full(rates.shape, spread * years)
    for month in range(ceil(12 * years)):
        part = min(12 * years - month, 1)
        following = step.drift[month : month + len(rates), None] + step.decay * rates
        integral += part / 12 * (rates + part / 2 * (following - rates))
        rates = following
    return np.exp(-integral)


def certain_boundary(
    chain: Discounting, flows: Flows, decay: float, weight: float, spread: float = 0.0
) -> Array:
    """The boundary where rates are certain, and the grid is one path that cannot show it.

    A rate that lies x off that path in month d lies x·decay^(t − d) off it in month t. All months
    bisect their x at once, within 100% of the path.
    """
    months, path, strike = len(flows.cash) - 1, chain.grid.rates[:, 0], flows.payoff[0]
    ends = np.array([chain.end(month)[0] for month in range(months + 1)])
    step = chain.between * ends[:-1] * ends[1:] * np.exp(-spread / 12)
    left = decay ** np.arange(months - 1.0, -1, -1)

    def holds_on(offset: Array) -> Array:
        cost = np.zeros(months + 1)  # of going on, on the path from each earlier month
        for month in range(months, 0, -1):
            earlier, off = cost[:month], offset[:month] * left[-month:]
            (floor, barrier), rate = flows.limits[:, month], path[month] + decay * off
            looks = flows.attention * ((floor < rate) & (rate < barrier))
            earlier += looks * np.minimum(strike[month] - earlier, 0) + flows.cash[month]
            earlier *= step[month - 1] * np.exp(-weight * (1 + decay) * off)
        return cost <= strike

    offset = bisect(holds_on, -np.ones(months + 1), np.ones(months + 1), 30) + 0.5**30
    return np.where(abs(offset) < 1 - 1e-8, path + offset, np.nan)


class Optimal:
    """One loan on the grid, at any spread."""

    def __init__(self, case: ValuationCase) -> None:
        self.case, self.flows = case, flows_of(case, case.rate)
        self.chain, self.warnings = _settled_grid(case, self.flows)
        self._passes: dict[tuple[float, float], tuple[float, Array]] = {}

    def value(self, spread: float, shift: float = 0.0) -> float:
        return self._solved(spread, shift)[0]

    def option_free_value(self, spread: float) -> float:
        return value_of(self.chain, self.flows.without_option(), spread)

    def spread_at(self, price: float) -> float:
        """The spread nearest 0. No cash flow's duration is longer than the term."""
        value = self.value(0.0)
        return nearest_root(
            lambda spread: self.value(spread) - price,
            0.0,
            SPREADS[value > price],
            max(value, price) * (len(self.flows.cash) / 12 + self.case.mortgage.delay),
            monotone=len(self.flows.payoff) == 1,
        )

    def par_rate(self, spread: float) -> float:
        return _par_rate(self.case, self.chain, spread)

    def boundary(self, spread: float) -> Array:
        best = self._solved(spread)[1]
        return _reported(self.case.rates, self.chain, self.flows, best, spread)[1:]

    def speeds(self, spread: float) -> tuple[float, Array]:
        flows = self.flows
        limits = np.array([flows.limits[0], np.minimum(self._solved(spread)[1], flows.limits[1])])
        # Quadrature weights can leave a chance a rounding error outside its bounds.
        alive = np.minimum.accumulate(survival(self.chain.grid, limits, flows.attention, None))
        alive = flows.inert + (1 - flows.inert) * alive.clip(0)
        life = float((alive * flows.owed).sum() / 12) + self.case.mortgage.delay
        return life, _cpr(alive, flows.staying)

    def _solved(self, spread: float, shift: float = 0.0) -> tuple[float, Array]:
        """M and the boundary. A shifted rate lies as much nearer to a floor or a barrier."""
        if (spread, shift) not in self._passes:
            flows = self.flows._replace(limits=self.flows.limits - shift)
            best = np.full(len(flows.cash), -np.inf)
            self._passes[spread, shift] = value_of(self.chain, flows, spread + shift, best), best
        return self._passes[spread, shift]


def _settled_grid(case: ValuationCase, flows: Flows) -> tuple[Discounting, tuple[str, ...]]:
    """The first grid on which B and M agree with those on the one before."""
    before = (nan, nan)
    for refinement in REFINEMENTS:
        with np.errstate(over="ignore"):  # `solve` reports a value that overflows
            chain = _chain(case.rates, case.horizon, 12, refinement)
        values = value_of(chain, flows), value_of(chain, flows.without_option())
        if all(abs(new - old) < TOLERANCE for new, old in zip(values, before, strict=True)):
            return chain, ()
        before = values
    return chain, (
        f"The values on the two finest grids differ by more than {SHARE.show(TOLERANCE)} of the "
        "principal: the rate's volatility is extreme, or all but vanishes near zero.",
    )


def _par_rate(case: ValuationCase, chain: Discounting, spread: float) -> float:
    """M ≤ B, so the search starts where B = 1, and M cannot rise faster than an annuity.

    With third-party costs the lender loses whenever more borrowers repay, so M is not monotone.
    """
    flows = flows_of(case, 0.0).without_option()
    annuity = value_of(chain, flows._replace(cash=np.full(len(flows.cash), 1 / 12)), spread)

    def above_par(rate: float) -> float:
        return value_of(chain, flows_of(case, rate).without_option(), spread) - 1

    # Where rates spread far under zero, B is above par at any contract rate.
    start = COUPONS[0] if above_par(COUPONS[0]) > 0 else root_between(above_par, *COUPONS)
    if not isfinite(start):
        return nan
    return nearest_root(
        lambda rate: value_of(chain, flows_of(case, rate), spread) - 1,
        start,
        COUPONS[1],
        min(annuity, STEEPEST),
        monotone=len(flows_of(case, case.rate).payoff) == 1,
    )


def _reported(
    model: OneFactor, chain: Discounting, flows: Flows, boundary: Array, spread: float
) -> Array:
    step, rates, (floor, barrier) = model.step(1), chain.grid.rates, flows.limits
    if chain.grid.nodes == 1:
        boundary = certain_boundary(chain, flows, step.decay, model.discount(1).weight, spread)
        lowest, highest = np.where(step.nonnegative, 0, -np.inf), np.array(np.inf)
    else:
        lowest = np.where(step.nonnegative & (rates[:, 0] == 0), 0, rates[:, RIM])
        highest = rates[:, -1 - RIM]
    boundary = np.minimum(boundary, barrier)
    shown = (boundary >= lowest) & (boundary <= highest) & (boundary > floor)
    return np.where(shown, boundary, nan)


def _cpr(alive: Array, staying: Array) -> Array:
    """The share of the pool that a year takes beyond the schedule; a short year is annualised."""
    months, pool = len(alive) - 1, alive * staying
    first = np.arange(0, months, 12)
    last = np.minimum(first + 12, months)
    kept = pool[last] / np.where(alive[first] > GONE, pool[first], nan)
    return 1 - kept ** (12 / (last - first))
