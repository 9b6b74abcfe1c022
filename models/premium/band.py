"""Solving for a fee that moves the decisions, without simulating all paths at each trial value.

A pilot on the first few paths says in which band the fair fee lies. One pass over all paths then
lists the months whose outcome varies within the band, and a trial revisits only those. It finds
what a simulation would, and a trial outside the band is simply simulated.

Such fees are a fair penalty, and a fair premium under compensation, for an annuity off the optimal
rule or with fees.reinvest=without_premium. The pilot only says where the search begins: the fee is
solved on all paths. If it cannot rule out an earlier zero, or the band would take over 120 MB,
each trial simulates all of the cell's paths, on one worker.
"""

from dataclasses import replace
from math import ceil, floor, sqrt

import numpy as np
from numpy import float32, uint64

from models.borrower.behaviour import WIDEST
from models.contract.fees import PENALTY_LIMIT, PREMIUM_LIMIT
from models.engines.deal import lowest_premium
from models.engines.optimal import PER_UNIT, differential_of
from models.engines.tails import variance_of
from models.numerics.jit import lean
from models.numerics.roots import first_zero
from models.numerics.shocks import Singles
from models.premium.case import PremiumCase
from models.premium.margins import THRESHOLD, Conditions, conditions_of, effective_rate, tables_of
from models.premium.outcome import bottom_of
from models.premium.records import SURE, Band, Candidates, Months, Record
from models.premium.sample import Valuation
from models.premium.sampling import recorded, simulated, valued
from models.results import Estimate
from models.simulation import Risk

PILOT_SHARE, PILOT_PATHS = 32, (1024, 65_536)  # one path in so many; the fewest and the most
REACH = 3.5  # the pilot's standard errors, to each side
# The memory of a band: its candidates for each path on average, and for all paths.
MOST_CANDIDATES, MOST_IN_ALL = 20, 12_000_000
STAIRS = 0.005  # a change in the penalty that spans several steps of a calibrated differential
# A band's ends are multiples of these, so that cells with like fees have the same conditions.
PENALTY_GRAIN, PREMIUM_GRAIN = 0.0025, 0.0005


def band_of(case: PremiumCase) -> Band | None:
    """None where the paths are too few for a pilot to save anything, the pilot is unsure, or the
    band would take too much memory."""
    fewest, most = PILOT_PATHS
    if case.simulation.paths < 4 * fewest:
        return None
    paths = min(max(case.simulation.paths // PILOT_SHARE, fewest), most)
    pilot = replace(case, simulation=case.simulation.unchecked(paths=paths), study=Risk())
    if case.fees.penalty == "fair":
        bottom, top, grain, slope = 0.0, PENALTY_LIMIT, PENALTY_GRAIN, 0.5
    else:
        bottom, top, grain = lowest_premium(case), PREMIUM_LIMIT, PREMIUM_GRAIN
        slope = case.premium_worth
    tried: dict[float, Estimate] = {}

    def mean(fee: float) -> float:
        at = simulated(pilot.with_fee(fee))
        tried[fee] = Estimate(at.mean, sqrt(variance_of(at.profits(), at.mean) / paths))
        return at.mean

    fee = first_zero(mean, bottom, slope, top, grain)
    fee = top if fee is None else fee
    (profit, error), step = tried[fee], -4 * grain if fee - 4 * grain > bottom else 4 * grain
    slope = max((mean(fee + step) - profit) / step, slope / 20)
    stairs = STAIRS * (case.fees.penalty == "fair" and case.behaviour.calibrated)
    reach = max(REACH * error / slope, 2 * error / slope + stairs)
    fee -= profit / slope
    ends = floor((fee - reach) / grain - 0.01), ceil((fee + reach) / grain + 0.01)
    low, high = (min(max(grain * end, bottom), top) for end in ends)
    if any(profit + 2 * error >= 0 for fee, (profit, error) in tried.items() if fee < low):
        return None  # an earlier zero may hide there
    band = Band(low, high, slope, *_conditions(case, low, high))
    [[candidates]] = (record.candidates for record in recorded([pilot], [band], 0, fewest))
    allowed = min(MOST_CANDIDATES, MOST_IN_ALL / case.simulation.paths)
    return band if len(candidates.month) <= allowed * fewest else None


def _conditions(case: PremiumCase, low: float, high: float) -> list[Conditions]:
    """Those at the two ends. A higher premium raises the compensation, and so deters too."""
    if case.fees.premium == "fair":
        return [conditions_of(case, premium, capped=False) for premium in (low, high)]
    ends = [case.with_fee(penalty) for penalty in (low, high)]
    if case.behaviour.calibrated:
        least, most = sorted(map(differential_of, ends))
        held = max(least - 1 / PER_UNIT, 0.0), min(most + 1 / PER_UNIT, WIDEST)
        ends = [end.with_differential(own) for end, own in zip(ends, held, strict=True)]
    return [conditions_of(end, bottom_of(case), capped=False) for end in ends]


def trial_of(case: PremiumCase, record: Record, trial: PremiumCase) -> Valuation:
    """All paths for `trial`, which is the record's `case` with a value for its fair fee."""
    band, premium = record.band, float(trial.fees.premium)
    if band is None or (case.fees.premium == "fair" and not band.low <= premium <= band.high):
        return simulated(trial)
    own = conditions_of(trial, premium)
    lowest, threshold, highest = (c.rule.threshold for c in (band.certain, own, band.possible))
    if not ((lowest <= threshold) & (threshold <= highest)).all():
        return simulated(trial)
    [candidates], bottom = record.candidates, band.low if case.fees.premium == "fair" else premium
    room = len(candidates.month) + 1
    month, rate = np.empty(room, np.uint16), np.empty(room, float32)
    caps = float32(bottom), float32(premium)
    count = _choose((month, rate), candidates, tables_of([own]).rows[0], caps)
    chosen = Candidates(month[:count], rate[:count], candidates.hurdle[:0])
    return valued(trial, Record(record.settled, (chosen,)))


@lean
def _choose(
    out: tuple[Months, Singles], among: Candidates, rows: Singles, caps: tuple[float32, float32]
) -> uint64:
    """Write each path's first candidate that passes under the table `rows`, and count them."""
    (month, rate), (bottom, cap), count, waiting = out, caps, uint64(0), True
    for k in range(len(among.month)):
        d, a, hurdle = among.month[k], among.rate[k], among.hurdle[k]
        passes = (hurdle == SURE) | (hurdle < rows[THRESHOLD, d] - effective_rate(rows, d, a))
        passes &= a < cap
        month[count], rate[count] = d, a
        count += uint64(passes & waiting)
        waiting = (waiting & ~passes) | ((hurdle == SURE) & (a < bottom))
    return count
