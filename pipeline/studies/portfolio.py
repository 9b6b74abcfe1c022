"""`study=portfolio`."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from models.engines.market_value import Values
from models.portfolio.case import PortfolioCase, PortfolioOutcome
from models.portfolio.change import index_yield, value_at_spread, with_offer_following
from models.portfolio.solver import items, summarise, value_part
from models.rates.curve_shocks import KEY_TENORS, SHOCKS
from models.rates.one_factor import HullWhite
from models.units import MONTHS, NUMBER, RATE, YEARS
from pipeline.attribution import Attribution, Step
from pipeline.loan_words import book_in_words, loan_in_words
from pipeline.study import (
    AS_CPR,
    CPR_PICTURE,
    Dimension,
    Effort,
    Picture,
    SplitStudy,
    Table,
    example_of,
)
from pipeline.tables.book import OptionalBook
from pipeline.tables.history import OptionalHistory
from pipeline.terms import Cell, has_no_option, has_penalty, is_at_par, is_book

FLOWS = ("interest", "scheduled_principal", "prepayment", "penalty_income", "present_value")
CHANGES = ("shock_change", "hedged_shock_change")
WORST = ("worst_shock_change", "worst_hedged_change")
BY_COUPON = ("coupon_loans", "coupon_balance", "coupon_value")
PICTURES = (
    Picture(
        "Change in value under each shock",
        "",
        CHANGES,
        "shock",
        kind="bars",
    ),
    Picture("Duration by key rate", "", ("key_rate_duration",), "tenor", kind="bars"),
    Picture("The balance over time", "", ("remaining_balance",), "month"),
    CPR_PICTURE,
    Picture("Balance by coupon", "", ("coupon_balance",), "coupon", kind="bars"),
)
TABLES = (
    Table(
        "Value",
        "The spread is held fixed in every figure of this page.",
        (
            *("balance", "value", "price", "oas", "option_free_value", "option_value"),
            *("duration", "convexity", "vega", "average_life", "swaption_notional", "hedge_cost"),
        ),
    ),
    Table(
        "Shocks",
        "The Basel Committee's six shocks to the curve, which the rate on offer follows. The worst "
        "is marked.",
        ("shock_at_1_year", "shock_at_10_years", *CHANGES),
        PICTURES[0].title,
        worst=CHANGES,
    ),
    Table(
        "Key rates",
        "A duration of 1 loses 1% of the value when that rate rises by 100 bp. A hedge's swaps "
        "cancel each of them; a positive notional pays fixed.",
        ("key_rate_duration", "hedge_notional"),
        PICTURES[1].title,
        summed=("key_rate_duration",),
    ),
    Table(
        "Run-off",
        "The mean over the model's paths. Only the present value is discounted.",
        (*FLOWS, "remaining_balance"),
        PICTURES[2].title,
        summed=FLOWS,
        step=12,
    ),
    Table(
        "Coupons",
        "The book by its loans' rates. Each row runs from its rate to half a point more.",
        (*BY_COUPON, "coupon_price", "coupon_duration"),
        PICTURES[4].title,
        summed=BY_COUPON,
    ),
)
# The book goes first, so that no step needs the old tape, which a month's end often overwrites.
STEPS = (
    Step("book", "The loans, their terms, ageing and burnout, in the old market", ()),
    Step(
        "curve",
        "The curve, which the offer follows",
        ("rates.curve", "curve"),
        lambda case: f"{index_yield(case):z.3%} at {case.mortgage.index_years:g}Y",
        with_offer_following,
    ),
    Step(
        "offer",
        "The offer's margin over the curve",
        ("mortgage.offer", "mortgage.index_years"),
        lambda case: f"{1e4 * (case.offer - index_yield(case)):z.1f} bp",
    ),
    Step("volatility", "σ and κ, given or implied", ("rates.sigma", "rates.kappa")),
    Step("behaviour", "The borrowers, given or fitted", ("behaviour",)),
    Step(
        "spread",
        "The spread, given or solved",
        ("study.spread", "mortgage.price"),
        lambda case: f"{1e4 * case.study.spread:z.1f} bp",
    ),
)
ATTRIBUTION = Attribution(
    "value",
    value_at_spread,
    STEPS,
    {"study.spread": "oas"},
    "Each step keeps those above it. The change is not a profit: it leaves out cash paid and lent.",
)


class Portfolio(SplitStudy):
    case = PortfolioCase
    groups = example_of(PortfolioCase, book=OptionalBook(), history=OptionalHistory())
    models = (HullWhite(),)
    outcome = PortfolioOutcome
    dimensions = (
        Dimension("shock", "Shock", NUMBER, lambda case: SHOCKS),
        Dimension("tenor", "Key tenor", YEARS, lambda case: KEY_TENORS),
        Dimension("month", "Time from today", MONTHS, lambda case: case.months),
        Dimension("year", "Year from today", YEARS, lambda case: case.years),
        Dimension("coupon", "Coupon, floored to half a point", RATE, lambda case: case.coupons),
        Dimension("loan", "The loan's id", NUMBER, lambda case: case.pool.book.ids),
    )
    headline = ("value", "price", "option_value", "oas", "duration", "convexity", *WORST)
    readings = {
        "price": "By default the spread makes a new loan at the offer worth 100%, so the price of"
        " such a loan is no finding.",
        "oas": "It comes from mortgage.price only if that is given; otherwise it is study.spread,"
        " by default the par spread.",
    }
    pictures = PICTURES
    tables = TABLES
    needs = {"book.path": {"rates.curve": "swaps.csv", "mortgage.offer": "6.2%"}}
    notes = {
        **AS_CPR,
        "curve.date": "Here null is the curve of the book's date, if the file has it.",
        "rates.curve": "Here it is the market's discount curve, and book.path needs it.",
        "book.path": "Here null values the one loan of mortgage.*, with a balance of 1.",
        "mortgage.offer": "It serves every loan, and book.path needs it.",
        **dict.fromkeys(
            ["mortgage.type", "mortgage.years"],
            "With book.path, it describes the new loan that sets the par spread.",
        ),
        **dict.fromkeys(["mortgage.floor", "mortgage.barrier"], "Here that is the rate on offer."),
        **dict.fromkeys(
            ["fees.fixed_penalty", "fees.fixed_cost"], "The principal is each loan's balance today."
        ),
        "history.path": "Here it is the rate on offer that seasoned loans have been through, for "
        "their burnout; null is none.",
        "behaviour.seasonality": "It needs the book's date, from the file or book.as_of.",
        "study.spread": "Here auto is solved from mortgage.price, or without one it is par.",
    }
    apart = ("book",)
    attribution = ATTRIBUTION
    curve_follows_book = True

    def doubts(self, dates: Mapping[str, Sequence[str]]) -> Iterator[str]:
        curves, books = ([d[:7] for d in dates.get(key, ()) if d] for key in ("curve", "book"))
        if curves and books:
            apart = abs(np.array(curves, "M8[M]") - np.datetime64(books[0])).astype(int)
            if apart.min() > 1:
                yield (
                    f"The curve is of {curves[apart.argmin()]}, and the loans are of {books[0]}: "
                    f"{apart.min()} months apart. Check curve.date and book.as_of."
                )

    def foregone(self, cell: Cell) -> Mapping[str, float]:
        spread, price, found = cell["study.spread"], cell["mortgage.price"], {}
        if not isinstance(spread, str):
            found["oas"] = spread
        elif spread == "auto" and price is not None:
            found["price"] = price
        elif not is_book(cell) and is_at_par(cell):
            found["price"] = 1.0
        if "price" in found and not is_book(cell):  # whose balance is 1
            found["value"] = found["price"]
        if has_no_option(cell):
            found |= {"option_value": 0.0, "vega": 0.0}
        if not has_penalty(cell):
            found["penalty_income"] = 0.0
        if cell["study.hedge"] == "swaps":
            found |= {"swaption_notional": 0.0, "hedge_cost": 0.0}
        return found

    def loan_of(self, cell: Cell) -> str:
        return book_in_words(cell) if is_book(cell) else loan_in_words(cell)

    def effort(self, case: PortfolioCase) -> Effort:
        loan, distinct = case.mortgage, items(case)
        patterns = min(distinct, (1 + loan.lockout_months) * loan.window_months)
        if case.fees.penalty_steps:  # a young loan is a pattern of its own
            patterns = max(patterns, distinct // 4)
        each = 1e-5 if case.rates.sigma else 3e-4
        return Effort(0.0, 0.08 * patterns + each * distinct, 100 * len(case.book.ids))

    def size(self, case: PortfolioCase) -> int:
        return items(case)

    def part(self, cases: Sequence[PortfolioCase], start: int, stop: int) -> list[Values]:
        return [value_part(case, start, stop) for case in cases]

    def finish(
        self, cases: Sequence[PortfolioCase], parts: Sequence[list[Values]]
    ) -> Sequence[PortfolioOutcome]:
        return [summarise(case, own) for case, *own in zip(cases, *parts, strict=True)]


STUDY = Portfolio()
