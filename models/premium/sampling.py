"""Cells to records. Cells share what they can: the paths, and the margins under one rule."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from models.premium.block import Paths
from models.premium.case import PremiumCase
from models.premium.decisions import Borrowers, decide
from models.premium.margins import Conditions, conditions_of
from models.premium.outcome import bottom_of, without_borrower
from models.premium.records import Band, Record, joined
from models.premium.sample import Sample, Valuation


def recorded(
    cases: Sequence[PremiumCase], bands: Sequence[Band | None], start: int, stop: int
) -> list[Record]:
    """The decisions on paths start..stop. A cell whose fair fee moves them needs a band."""
    groups: dict[Any, dict[Any, list[int]]] = {}
    for index, (case, band) in enumerate(zip(cases, bands, strict=True)):
        by_rule = groups.setdefault((case.rates, case.simulation.seed), {})
        by_rule.setdefault((without_borrower(case), band and band[:2]), []).append(index)

    found: dict[int, Record] = {}
    for (rates, seed), by_rule in groups.items():
        rules: list[Conditions] = []
        places, bottoms, order = [], [], []
        for (deal, _), indices in by_rule.items():
            band, bottom, first = bands[indices[0]], bottom_of(deal), len(rules)
            if band:
                rules += [band.possible, band.certain]
            else:
                rules.append(conditions_of(deal, bottom, capped=deal.fees.premium != "fair"))
            places += [(first, len(rules) - 1)] * len(indices)
            bottoms += [band.low if band and deal.fees.premium == "fair" else bottom] * len(indices)
            order += indices
        who = [cases[index].behaviour for index in order]
        traits = np.array([(own.bias, own.spread, _score(own.inert)) for own in who], np.float32)
        (rule, sure), (bias, spread, inert) = np.array(places).T.copy(), traits.T.copy()
        months = np.array([cases[index].horizon for index in order])
        cells = Borrowers(rule, sure, months, bias, spread, inert, np.array(bottoms, np.float32))
        paths = Paths(rates.step(int(months.max())), float(rates.r0), seed, start, stop)
        found.update(zip(order, decide(paths, rules, cells), strict=True))
    return [found[index]._replace(band=band) for index, band in enumerate(bands)]


def simulated(case: PremiumCase) -> Valuation:
    """All paths, for a case with every fee known."""
    return valued(case, joined(recorded([case], [None], 0, case.simulation.paths)))


def valued(case: PremiumCase, record: Record) -> Valuation:
    premium = float(case.fees.premium)
    return Sample(case, premium, record).at(premium)


def _score(chance: float) -> float:
    """The level under which a standard normal falls with this chance."""
    return NormalDist().inv_cdf(chance) if 0 < chance < 1 else np.inf if chance else -np.inf
