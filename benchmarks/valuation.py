"""The value of the default mortgage to 0.01 per 100, against QuantLib's trinomial tree.

Ours is `market_value`: fitting the grid, the cash flows and one backward pass, with nothing cached.
QuantLib's is `NPV` of a bond that is already built, on a new engine: its tree and one rollback.
Its tree that is fitted to the zero bonds converges steadily. Its plain Vasicek tree is quicker and
oscillates: at 360 steps it is within the error by chance, at 720 and 1,080 it is not.
"""

from collections.abc import Iterator

import QuantLib as ql

from benchmarks.harness import paired
from benchmarks.table import Benchmark, Row
from models.rates.one_factor import HullWhite, Vasicek
from models.valuation.case import ValuationCase
from models.valuation.solver import market_value

TODAY = ql.Date(1, 1, 2020)
DAYS = ql.Thirty360(ql.Thirty360.BondBasis)
ERROR = 1e-4
STEPS = 1440  # the fewest, in whole steps a month, from which on each tree stays within ERROR
REPEATS = 25  # of ours, which is too short to time alone


def flat_curve(rate: float) -> ql.YieldTermStructureHandle:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAYS))


def callable_bond(rate: float, months: int, calls: range, price: float = 100) -> ql.CallableBond:
    """An interest-only loan of 100, callable at `price` just after the payments `calls`."""
    ql.Settings.instance().evaluationDate = TODAY
    dates = [TODAY + ql.Period(month, ql.Months) for month in range(months + 1)]
    schedule = ql.MakeSchedule(TODAY, dates[-1], ql.Period(ql.Monthly))
    strike, rights = ql.BondPrice(price, ql.BondPrice.Clean), ql.CallabilitySchedule()
    for month in calls:
        rights.append(ql.Callability(strike, ql.Callability.Call, dates[month]))
    return ql.CallableFixedRateBond(
        0, 100, schedule, [rate], DAYS, ql.Unadjusted, 100, TODAY, rights
    )


def tree_value(bond: ql.CallableBond, model: ql.ShortRateModel, steps: int) -> float:
    """On a principal of 1. The engine takes only its dates from the flat curve."""
    bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(model, steps, flat_curve(0.03)))
    return bond.NPV() / 100


def fitted_model(model: Vasicek | HullWhite, months: int) -> ql.HullWhite:
    """The same dynamics, on a tree that QuantLib fits to the model's zero bonds."""
    dates = [TODAY + ql.Period(month, ql.Months) for month in range(months + 2)]
    curve = ql.DiscountCurve(dates, [model.zero_bond(k / 12) for k in range(months + 2)], DAYS)
    return ql.HullWhite(ql.YieldTermStructureHandle(curve), model.kappa, model.sigma)


def default_peers() -> tuple[ql.CallableBond, ql.HullWhite, ql.Vasicek]:
    fitted, plain = fitted_model(Vasicek(sigma=0.01), 360), ql.Vasicek(0.03, 0.12, 0.04, 0.01)
    return callable_bond(0.04, 360, range(1, 360)), fitted, plain


def value() -> Iterator[Row]:
    case, (bond, fitted, plain) = ValuationCase(), default_peers()
    own, *others = paired(
        lambda: [market_value(case) for _ in range(REPEATS)],
        lambda: tree_value(bond, fitted, STEPS),
        lambda: tree_value(bond, plain, STEPS),
        runs=9,
    )
    for tree, other in zip(("fitted", "plain Vasicek"), others, strict=True):
        measure = f"A mortgage's value to 0.01 per 100, against QuantLib's {tree} tree"
        yield Row(measure, 1e3 * own / REPEATS, 1e3 * other, floor=60, goal=200, unit="ms")


BENCHMARKS: dict[str, Benchmark] = {"valuation": value}
