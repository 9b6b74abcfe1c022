"""A block of loans along a run of paths: its tables are made once, and serve all the paths."""

from typing import NamedTuple

import numpy as np
from numpy import int32
from numpy.typing import NDArray

from models.book.annuities import Ratios, fill_ratios
from models.book.decisions import Found, Search, search_back, search_hindered, search_on
from models.book.draws import Draws, draw_attention, draw_hurdles
from models.book.losses import AT_ONCE, CHUNK, ROW, Outcomes, add_losses, add_years, transpose
from models.book.months import Bounds, empty_trials, fill_bounds, list_months
from models.book.rules import Rule, fill_compensation, fill_limits, fill_rule
from models.book.schedules import Plan, Table, fill_plan, fill_table
from models.book.terms import BLOCK, Rows, Shared, Terms
from models.numerics.jit import lean
from models.numerics.lanes import FIELDS, LANES, aligned_zeros
from models.numerics.shocks import Singles
from models.results import Array, Integers


class Paths(NamedTuple):
    """Chunks of paths. The last is filled up with paths of no weight."""

    market: Singles  # r − r0, over (chunk, vector, month, lane)
    number: Integers  # over (chunk, vector, lane)
    weights: Array  # over (chunk, w or w', path)


class Sums(NamedTuple):
    by_loan: Array  # Σw·loss, Σw·loss², Σw'·loss and Σw·refinanced, on a balance of 1
    by_path: Array  # over (chunk, row, path), with the rows that `losses` names


class Room(NamedTuple):
    """Memory that every block uses in turn, so that it stays in the processor's caches."""

    plan: Plan
    table: Singles  # flat, since each block has rows of its own size
    years: Singles
    bounds: Bounds
    search: Search
    outcomes: Outcomes
    singles: Singles  # three rows for `Ratios`
    offsets: NDArray[int32]  # a row for `Ratios`, and one for `add_losses`


def room_for(months: int, panels: int) -> Room:
    """For loans with up to so many fixed months and panels."""
    found, (hurdle, missed) = Found(*aligned_zeros(2, LANES, BLOCK)), aligned_zeros(2, LANES, BLOCK)
    rule = Rule(*aligned_zeros(len(Rule._fields), months + 1, BLOCK))
    rule.gearing[:] = 1  # as it is without compensation
    draws = Draws(hurdle, missed, aligned_zeros(4, BLOCK))
    return Room(
        Plan(*aligned_zeros(4, months + 1, BLOCK, dtype=float)),
        aligned_zeros(BLOCK * (months + 1) * FIELDS * (1 + panels)),
        aligned_zeros(BLOCK, 2 * (months // 12 + AT_ONCE)),
        Bounds(*aligned_zeros(4, months + 1)),
        Search(found, draws, empty_trials(months + 1), rule),
        Outcomes(*aligned_zeros(4, BLOCK, ROW)),
        aligned_zeros(3, CHUNK),
        np.zeros((2, CHUNK), int32),
    )


@lean
def follow(rows: Rows, terms: Terms, who: Shared, paths: Paths, sums: Sums, room: Room) -> None:
    """Add each loan's outcome on each path to the sums."""
    search, outcomes, bounds, scale = room.search, room.outcomes, room.bounds, room.singles[0]
    for block in range(len(rows.key)):
        last, panels, is_drawn = 0, 0, who.attention < 1
        for j in range(BLOCK):
            last, panels = max(last, rows.fixed[block, j]), max(panels, rows.panels[block, j])
            is_drawn |= rows.inert[block, j] > 0
        for j in range(BLOCK):
            scale[j] = panels / rows.reach[block, j] if rows.panels[block, j] else 0.0
            for path in range(LANES):
                search.draws.missed[path, j] = 0
        months, (balance, weight, strip, own_strip) = max(last - who.lag, 1), room.plan
        plan = Plan(balance[: last + 1], weight, strip, own_strip)
        size = BLOCK * (last + 1) * FIELDS * (1 + panels)
        table = room.table[:size].reshape(BLOCK, last + 1, -1)
        located = room.offsets[0], room.singles[1], room.singles[2]
        amounts = rows.balance[block]
        loans = rows.rate[block], rows.term[block], rows.fixed[block]
        ratios = Ratios(table, panels, scale, *located, plan, *loans, who.r0)

        fill_plan(plan, rows, terms, block, who.r0)
        fill_table(Table(table, room.years), plan, amounts, terms, block)
        if panels:
            fill_ratios(ratios)
        fill_rule(search.rule, plan, rows, terms, block, months, who)
        if who.limited:
            fill_limits(search.rule, terms, block, months, who.r0)
        if who.deterred:
            fill_compensation(search.rule, ratios, months, who)
        fill_bounds(bounds, search.rule, months, who)

        keys, by_loan = rows.key[block], sums.by_loan[block * BLOCK : (block + 1) * BLOCK]
        for chunk in range(len(paths.number)):
            for vector in range(CHUNK // LANES):
                numbers, market = paths.number[chunk, vector], paths.market[chunk, vector]
                if who.spread or is_drawn or chunk + vector == 0:
                    draw_hurdles(search.draws, keys, numbers, rows.hurdles[block], who)
                if is_drawn:
                    draw_attention(search.draws, keys, numbers, rows.inert[block], who.attention)
                list_months(search.trials, market, search.draws.hurdle, bounds, months)
                if who.limited or who.deterred:
                    search_hindered(search, market, last, who, ratios)
                elif who.attention < 1:
                    search_on(search, market, last, who)
                else:
                    search_back(search, market, last, who)
                transpose(outcomes.paid, vector * LANES, search.found.paid)
                transpose(outcomes.fall, vector * LANES, search.found.fall)
            by_path, weights = sums.by_path[chunk], paths.weights[chunk]
            add_losses(by_loan, by_path, outcomes, weights, amounts, room.offsets[1], ratios, who)
            add_years(by_path, outcomes, room.years, len(by_loan))
