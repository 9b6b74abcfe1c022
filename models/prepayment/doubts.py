"""What a record cannot tell, in plain words.

It tells nothing if the fit sees fewer than 12 months or no prepaid loan, or does not settle.

It tells nothing of refinancing if the rate on offer never fell by 25 bp, the largest gap is under
25 bp or under the bias, attention is within two standard errors of 0, or the spread is under 3 bp.

It does not tell one trait if its standard error passes `WIDEST_ERRORS`, or if a second maximum that
fits about as well lies over three standard errors away.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from models.prepayment.record import Record
from models.prepayment.search import Summit, apart
from models.rates.history import History
from models.results import Estimate

REFINANCING = ("attention", "bias", "spread", "inert")
FEWEST_MONTHS, FEW_MONTHS = 12, 36
LEAST_FALL, LEAST_SPREAD = 0.0025, 0.0003
# With a standard error over these, a trait's 95% interval holds most values that are plausible.
WIDEST_ERRORS = {"psa": 100, "bias": 0.005, "spread": 0.005, "inert": 0.25, "seasonality": 0.25}


def doubts_of(
    record: Record,
    history: History,
    traits: Mapping[str, Estimate],
    fitted: Sequence[str],
    top: Summit,
    lower: Sequence[Summit],
) -> tuple[list[str], str]:
    """Those of the `fitted` traits that the record cannot tell, and the sentences that say why."""
    errors = np.array([trait.stderr for trait in traits.values()])
    widest = np.array([WIDEST_ERRORS.get(name, np.inf) for name in traits])
    is_vague = ~(errors < widest)
    for rival in lower:  # one that a test at about 5% cannot reject, outside the error bars
        if top.at.log - rival.at.log < 2 * top.dispersion:
            is_vague |= apart(top.point, rival.point, errors) > 3
    vague = [name for name, own in zip(traits, is_vague, strict=True) if own]
    if reason := _too_little(record):
        doubts = [(list(fitted), reason)]
    elif reason := _no_refinancing(record, history, traits, fitted):
        doubts = [(list(REFINANCING), reason), ([n for n in vague if n not in REFINANCING], "")]
    elif not top.settled and not set(vague) & set(fitted):
        doubts = [(list(fitted), "the search for the best fit did not settle")]
    else:
        doubts = [(vague, "")]
    doubts = [([name for name in names if name in fitted], why) for names, why in doubts]
    sentences = [
        f"The record cannot tell {_listed(names)}: "
        f"{why or 'values far apart fit it about equally well'}."
        for names, why in doubts
        if names
    ]
    return [name for names, _ in doubts for name in names], " ".join(sentences)


def _too_little(record: Record) -> str:
    if (months := len(np.unique(record.month))) < FEWEST_MONTHS:
        return f"a fit needs {FEWEST_MONTHS} months at least, and this one has {months}"
    return "" if record.prepaid.any() else "no loan in it is prepaid"


def _no_refinancing(
    record: Record, history: History, traits: Mapping[str, Estimate], fitted: Sequence[str]
) -> str:
    """Why the record shows too little of refinancing, if it does."""
    gaps, lead = record.gaps(history), "rates never fell far enough"
    offers = history.seen_in(np.unique(record.month))
    if (np.maximum.accumulate(offers) - offers).max() < LEAST_FALL:
        return f"{lead}. In its months, the rate on offer never fell by {_points(LEAST_FALL)}"
    if gaps.max() < LEAST_FALL:
        return f"{lead}. No loan's rate was {_points(LEAST_FALL)} over the rate on offer"
    if gaps.max() < traits["bias"].value:
        return f"{lead}. The largest gap is {_points(gaps.max())}, and most borrowers wait for more"
    attention = traits["attention"]
    if "attention" in fitted and not attention.value > 2 * attention.stderr:
        return (
            "attention is within two standard errors of 0. Too few loans refinanced, or the record "
            "is too short to tell slow borrowers from inert ones, and needs behaviour.inert held"
        )
    if "spread" in fitted and traits["spread"].value < LEAST_SPREAD:
        return "the spread runs to 0, where the standard errors mean nothing"
    return ""


def warnings_of(record: Record, told: Mapping[str, Estimate]) -> Iterator[str]:
    if told and (months := len(np.unique(record.month))) < FEW_MONTHS:
        yield f"The fit sees only {months} months, so its standard errors may be far too small."
    size = told.get("seasonality")
    if size and "peak_month" in told and size.value < 2 * size.stderr:
        yield "The seasonality is within two standard errors of 0, so its peak month means little."


def _points(rate: float) -> str:
    return f"{1e4 * rate:.0f} bp"


def _listed(names: Sequence[str]) -> str:
    *first, last = (f"behaviour.{name}" for name in names)
    return " or ".join(filter(None, [", ".join(first), last]))
