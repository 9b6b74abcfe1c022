"""A block of loans along a run of paths: its tables are made once, and serve all the paths."""

from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int32

from models.book.annuities import SPAN, fill_ratios, nodes_of
from models.book.decisions import Exact, Found, link_back, reverse, search_back, search_on
from models.book.draws import Draws, draw_attention, draw_hurdles
from models.book.losses import AT_ONCE, CHUNK, ROW, Outcomes, add_losses, add_years, transpose
from models.book.rules import Bounds, Rule, fill_bounds, fill_compensation, fill_limits, fill_rule
from models.book.schedules import Plan, Table, fill_plan, fill_table
from models.book.terms import BLOCK, Rows, Shared, Terms
from models.numerics.jit import kernel, lean
from models.numerics.lanes import LANES, aligned_zeros
from models.numerics.lanes_book import FIELDS
from models.numerics.shocks import Singles
from models.results import Array, Integers


class Paths(NamedTuple):
    """Chunks of paths. The last is filled up with paths of no weight."""

    market: Singles  # r − r0, over (chunk, vector, month, lane)
    number: Integers  # over (chunk, vector, lane)
    weights: Array  # over (chunk, w or w', path)


class Sums(NamedTuple):
    by_loan: Array  # Σw·loss, Σw·loss², Σw'·loss and Σw·refinanced, on a balance of 1
    by_path: Array  # over (chunk, row, path): the loss, and then the rows of `Scratch.sums`


class Room(NamedTuple):
    """Memory that every block uses in turn, so that it stays in the processor's caches."""

    plan: Plan
    table: Singles
    years: Singles
    rule: Rule
    bounds: Bounds
    draws: Draws
    links: Singles
    found: Found  # over (path, loan)
    outcomes: Outcomes
    looked_up: Any
    scale: Singles
    offsets: Any
    ratios: Singles


def room_for(months: int, nodes: int, who: Shared) -> Room:
    years, steps = (months + 11) // 12 + AT_ONCE, np.arange(LANES, dtype=int32)
    draws = Draws(*aligned_zeros(2, LANES, BLOCK), aligned_zeros(4, BLOCK))
    return Room(
        Plan(*aligned_zeros(4, months + 1, BLOCK, dtype=float)),
        aligned_zeros(BLOCK * (months + 1) * (FIELDS + nodes)),
        aligned_zeros(BLOCK, 2 * years),
        Rule(*aligned_zeros(len(Rule._fields), months + 1, BLOCK)),
        Bounds(*aligned_zeros(3, months + 1)),
        draws,
        aligned_zeros(months + 1, LANES),
        Found(*aligned_zeros(2, LANES, BLOCK)),
        Outcomes(*aligned_zeros(4, BLOCK, ROW)),
        np.zeros(CHUNK, int32),
        aligned_zeros(BLOCK),
        steps,
        aligned_zeros(2 * LANES),
    )


@kernel
def follow(rows: Rows, terms: Terms, who: Shared, is_limited: bool, paths: Paths, sums: Sums, room: Room) -> None:
    """Add each loan's outcome on each path to the sums."""
    for block in range(len(rows.key)):
        last, count, is_drawn = 0, 0, who.attention < 1
        for j in range(BLOCK):
            last, count = max(last, rows.fixed[block, j]), max(count, rows.nodes[block, j])
            is_drawn |= rows.inert[block, j] > 0
            room.scale[j] = SPAN / rows.reach[block, j] if rows.nodes[block, j] else 0.0
        end, width, open_end = last + 1, FIELDS + count, max(last - who.lag, 1)
        p, r, b = room.plan, room.rule, room.bounds
        plan = Plan(p[0][:end], p[1][:end], p[2][:end], p[3][:end])
        rule = Rule(r[0][:open_end], r[1], r[2], r[3], r[4], r[5], r[6], r[7])
        bounds = Bounds(b[0][:open_end], b[1], b[2])
        table = room.table[: BLOCK * end * width].reshape(BLOCK, end, width)
        nodes = nodes_of(count)
        for j in range(LANES):
            room.offsets[j] = j * end * width
        exact = Exact(table, nodes, plan, rows, block, room.scale, room.offsets, room.ratios)
        fill_plan(plan, rows, terms, block, who.r0)
        fill_table(Table(table, room.years), plan, rows.balance[block], terms, block)
        if count:
            fill_ratios(table, nodes, plan, rows, block, who.r0)
        fill_rule(rule, plan, rows, terms, block, who)
        if is_limited:
            fill_limits(rule, terms, block, who.r0)
        if who.deterred:
            fill_compensation(rule, plan, table, nodes, rows, block, who)
        fill_bounds(bounds, rule, is_limited, who)
        _run(rule, bounds, exact, who, is_limited, is_drawn, paths, sums, room)


@lean
def _run(rule, bounds, exact, who, is_limited, is_drawn, paths, sums, room) -> None:
    rows, block, last = exact.rows, exact.block, len(exact.plan.balance) - 1
    keys, draws, links, found = rows.key[block], room.draws, room.links, room.found
    for chunk in range(len(paths.number)):
        for vector in range(CHUNK // LANES):
            numbers, market = paths.number[chunk, vector], paths.market[chunk, vector]
            if who.spread or is_drawn or chunk + vector == 0:
                draw_hurdles(draws, keys, numbers, rows.hurdles[block], who)
            if is_drawn:
                draw_attention(draws, keys, numbers, rows.inert[block], who.attention)
            link_back(links, market, bounds)
            if is_limited or who.deterred or who.attention < 1:
                reverse(links, len(bounds.top))
                search_on(found, draws, links, market, rule, is_limited, exact, who)
            else:
                search_back(found, draws.hurdle, links, market, rule, who.lag, last)
            transpose(room.outcomes.paid, vector * LANES, found.paid)
            transpose(room.outcomes.fall, vector * LANES, found.fall)
        by_loan, by_path = sums.by_loan[block * BLOCK : (block + 1) * BLOCK], sums.by_path[chunk]
        add_losses(by_loan, by_path, room.outcomes, paths.weights[chunk], room.looked_up, exact, who)
        add_years(by_path, room.outcomes, room.years, len(by_loan))
