"""The market value of a pool under the flat rule, on many curves at once and without noise.

The offer of month j ≥ 1 is today's, plus the change in the model's zero yield for the index.
A borrower's fate depends on the loan through one number, the strike. So for each curve, survival is
solved on a ladder of strikes (`ladder`), and a loan is a weighted sum of its rungs
(`models.borrower.hurdles`). The weights serve all curves. Summed over the loans, with their cash
flows (`cash_flows`), they leave one table of rungs by months, against which each curve is priced.

The panels of the ladder lie on a lattice, so no loan's value depends on the others. Where rates are
certain, a result is constant between two offers: each curve then has panels of its own.

Each pattern of open months has a ladder of its own (`patterns`), and so has each distinct loan that
is still within its penalty steps. A ladder three times as fine moves the default loan by under
0.0001 per 100, and by 0.002 years of duration where all borrowers are alike and act at once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.borrower import hurdles
from models.borrower.hurdles import AT_ONCE, INERT, RUNGS, Borrowers, Past, Traits
from models.borrower.pool import Pool
from models.engines.cash_flows import Sums, add_block, block_of, staying_by_age
from models.engines.ladder import Chain, chain_of, survivals
from models.engines.patterns import Pattern, by_pattern
from models.numerics.interpolation import chebyshev
from models.rates.nodes import NEGLIGIBLE, REACH, SPACING
from models.rates.one_factor import TIE
from models.rates.outlook import Outlook
from models.results import Array, Integers

TERMS = 8  # rungs in a panel
PANEL = 4.0  # its width, in deviations of the offer's monthly move
NARROWEST = 0.0008  # of a panel, which bounds the work where the offer hardly moves
BLOCK = 192  # loans at a time, whose shares stay in the processor's cache


class Values(NamedTuple):
    """The first three are in currency, and add up over loans."""

    present: Array  # over (outlook, payment), at no spread
    option_free: Array  # over payments, under the first outlook and at no spread
    flows: Array  # over (kind, payment), under the first outlook and undiscounted
    loans: Array  # over (mix, distinct loan), per unit of balance and at the spread


class Market(NamedTuple):
    """An outlook as a ladder sees it."""

    offers: Array  # the offer's mean, over the months of decision
    slope: float  # of the offer in x
    deviations: Array  # of the offer
    discounts: Array  # the curve's, over payments
    chain: Chain

    @property
    def month_deviation(self) -> float:
        return self.slope * self.chain.spacing / SPACING


def arrivals(pool: Pool) -> Array:
    """The years until each payment reaches the lender."""
    return np.arange(1, pool.horizon + 1) / 12 + pool.mortgage.delay


def value_pool(
    pool: Pool,
    offer: float,
    outlooks: Sequence[Outlook],
    mixes: Array | None = None,
    spread: float = 0.0,
    part: slice = slice(None),
) -> Values:
    """Value a `part` of the book's distinct loans. The first outlook is today's own.

    Each row of `mixes` weighs the outlooks into a figure that is wanted for every loan.
    """
    times, distinct = arrivals(pool), pool.book.distinct
    rows, balances, months = distinct.rows[part], distinct.balance[part], len(times)
    mixes = np.empty((0, len(outlooks))) if mixes is None else mixes
    markets = markets_of(pool, offer, outlooks)
    model = outlooks[0].model
    paths = markets[0]._replace(chain=chain_of(model.kappa, model.sigma, months, None))
    every = list(range(len(markets)))
    batches = [every] if paths.chain.spacing else [[k] for k in every]
    present, flows = np.zeros((len(markets), months)), np.zeros((4, months))
    option_free, loans = np.zeros(months), np.zeros((len(mixes), len(rows)))
    offers = pool.past_offers(int(pool.past_payments(rows).max()))
    past = Past(np.sort(offers), np.argsort(offers))
    staying, carry = staying_by_age(pool, months), np.exp(-spread * times)
    for pattern, places, borrowers in by_pattern(pool, rows, offer, months):
        last = int(pool.book.fixed_months_left[rows[places]].max())
        for batch in batches:
            ladder = _Ladder(pool, offer, pattern, borrowers, past, [markets[k] for k in batch])
            worth = {k: ladder.shares(markets[k], last) for k in batch}
            shares = np.zeros((len(worth[batch[0]]), 1 + 2 * len(mixes), last))
            shares[:, 0] = ladder.shares(paths, last)[:, 1] if batch[0] == 0 else 0.0
            for mix, k in np.argwhere(mixes[:, batch]).tolist():
                factors = mixes[mix, batch[k]] * markets[batch[k]].discounts * carry
                shares[:, 1 + 2 * mix : 3 + 2 * mix] += worth[batch[k]] * factors[:last]
            sums = ladder.weigh(rows[places], balances[places], staying, shares)
            loans[:, places] += sums.values
            for k, own in worth.items():
                present[k, :last] += np.einsum("rsn,rsn->n", sums.brackets, own)
            if batch[0] == 0:
                option_free[:last] += sums.brackets.sum(axis=(0, 1))
                flows[:, :last] += sums.flows
    discounts = np.array([market.discounts for market in markets])
    return Values(present * discounts, option_free * discounts[0], flows, loans)


def doubts(pool: Pool, outlook: Outlook) -> tuple[str, ...]:
    """Where the method is short of its usual accuracy."""
    (market,), found = markets_of(pool, 0.0, [outlook]), []
    if 0 < PANEL * market.month_deviation < NARROWEST / 2:
        found.append(
            f"The offer moves by only {1e4 * market.month_deviation:.2g} bp a month, so a loan "
            "within 5 bp of being refinanced is valued roughly. rates.sigma=0 is exact."
        )
    if not market.chain.covers:
        found.append(
            "rates.sigma is so high against rates.kappa that the value of late payments comes "
            "from rates under the grid. Values and risk figures are rough."
        )
    return tuple(found)


def markets_of(pool: Pool, offer: float, outlooks: Sequence[Outlook]) -> list[Market]:
    times = arrivals(pool)
    index, years = pool.mortgage.index_years, np.arange(len(times)) / 12
    today, found = float(outlooks[0].integral(index)) / index, []
    for outlook in outlooks:
        yields, slope = outlook.zero_yields(years, index)
        chain = chain_of(outlook.model.kappa, outlook.model.sigma, len(times), pool.mortgage.delay)
        deviations = slope * np.sqrt(outlook.variance(years))
        offers = offer + (yields - today)
        found.append(Market(offers, slope, deviations, outlook.discount(times), chain))
    return found


class _Ladder:
    """The rungs that the loans of one pattern stand on, in some markets."""

    def __init__(
        self,
        pool: Pool,
        offer: float,
        pattern: Pattern,
        borrowers: Borrowers,
        past: Past,
        markets: list[Market],
    ) -> None:
        who = pool.behaviour
        spread = float(who.spread) if who.spread > NEGLIGIBLE else 0.0
        self.pool, self.pattern, self.borrowers, self.past = pool, pattern, borrowers, past
        self.traits = Traits(spread, float(who.attention), float(who.inert))
        self.terms = TERMS if markets[0].chain.spacing else 1
        self.lowest = hurdles.lowest_strikes(borrowers, spread, past)
        highest = np.minimum(borrowers.top, borrowers.centre + hurdles.REACH * spread).max()
        edges = _edges(offer, pattern, markets)
        first, last = (edges.searchsorted([self.lowest.min(), highest]) - 1).clip(0, len(edges) - 2)
        self.edges = edges[first : last + 2]
        places = (chebyshev(self.terms)[0] + 1) / 2
        self.strikes = (self.edges[:-1, None] + np.diff(self.edges)[:, None] * places).ravel()

    def shares(self, market: Market, months: int) -> Array:
        """`survivals`, with rows for the inert and for those who decide today."""
        relief, floor, ceiling, offers = (a[:months] for a in (*self.pattern, market.offers))
        tops = np.minimum(self.strikes + relief[:, None], ceiling[:, None])
        tops = (tops - (offers + TIE)[:, None]) / market.slope
        floors = (floor + TIE - offers) / market.slope
        shares = np.zeros((RUNGS + len(self.strikes), 2, months))
        shares[INERT] = shares[AT_ONCE, 0, 0] = 1.0
        shares[RUNGS:] = survivals(market.chain, floors, tops, self.traits.attention)
        return shares

    def weigh(self, rows: Integers, balances: Array, staying: Array, shares: Array) -> Sums:
        """`add_block` for all loans, with `shares` and the brackets over rungs."""
        rungs, layers, months = shares.shape
        table, flows = np.zeros((rungs, 2 * months)), np.zeros((4, months))
        values, shares = np.empty((layers // 2, len(rows))), shares.reshape(rungs, -1)
        is_new = np.append(True, np.any([own[1:] != own[:-1] for own in self.borrowers], axis=0))
        is_new[::BLOCK] = True
        for start in range(0, len(rows), BLOCK):
            own = slice(start, start + BLOCK)
            weights, used = self._weights(start + np.flatnonzero(is_new[own]))
            loans = block_of(self.pool, rows[own], is_new[own].cumsum() - 1, balances[own], months)
            sums = Sums(np.zeros((len(weights), 2, months)), flows, np.empty(values[:, own].shape))
            add_block(sums, loans, staying, (weights @ shares[used]).reshape(-1, layers, months))
            table[used] += weights.T @ sums.brackets.reshape(len(weights), -1)
            values[:, own] = sums.values
        return Sums(table.reshape(rungs, 2, months), flows, values)

    def _weights(self, groups: Integers) -> tuple[Array, Integers]:
        """Over (group, rung that any of them stands on), and which rungs those are."""
        weights = np.zeros((len(groups), RUNGS + len(self.strikes)))
        own = Borrowers._make(field[groups] for field in self.borrowers)
        lowest = self.lowest[groups]
        hurdles.fill_weights(weights, self.edges, self.terms, own, lowest, self.traits, self.past)
        sums = weights[:, RUNGS:].reshape(-1, self.terms)
        weights[:, RUNGS:] = (sums @ chebyshev(self.terms)[1].T).reshape(len(groups), -1)
        used = np.flatnonzero(weights.any(axis=0))
        return weights[:, used], used


def _edges(offer: float, pattern: Pattern, markets: list[Market]) -> Array:
    """The panels' edges, over all strikes that the offer can reach. They break at each kink."""
    strikes = np.array([market.offers for market in markets]) - pattern.relief
    if not markets[0].chain.spacing:
        steps = np.unique(strikes.round(12)) + TIE
        return np.concatenate([steps[:1] - 1, steps, steps[-1:] + 1])
    width = max(PANEL * markets[0].month_deviation, NARROWEST)
    reach = REACH * np.array([market.deviations for market in markets])
    low, high = (
        (np.min(strikes - reach) - offer) // width,
        (np.max(strikes + reach) - offer) // width,
    )
    edges = offer + width * np.arange(low - 1, high + 3)
    kinks = np.array([pattern.floor, pattern.ceiling]) - pattern.relief
    return np.unique(np.append(edges, kinks[(edges[0] < kinks) & (kinks < edges[-1])]).round(12))
