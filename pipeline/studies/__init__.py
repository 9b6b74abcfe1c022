"""The registry. Each name is a module here with a `STUDY`, imported only when it is used."""

from importlib import import_module

from pipeline.study import Study

DEFAULT = "premium"
STUDIES = {
    "premium": "What premium pays for one free refinancing, and what can the lender lose?",
    "valuation": "What is a mortgage worth in the market, with the borrower's option?",
    "equilibrium": "What do mortgages cost when borrowers refinance optimally and lenders compete?",
    "flexible": "When should a borrower spend each of N options, and what does the loan cost?",
    "endogenous": "What mortgage rate prices the refinancing that it brings about itself?",
    "threshold": "Under what rate on offer should this borrower refinance now?",
    "calibration": "Which parameters of the rate model fit this history?",
    "backtest": "What would this product have earned, month by month of a history?",
    "book": "What can refinancing cost a whole book of loans, and which loans carry the risk?",
    "prepayment": "Which borrower fits this record of prepayments, and how well does it forecast?",
    "market": "What curve, and what volatility of rates, do today's quotes imply?",
    "portfolio": "What is a book of loans worth today, what can it lose, and what hedges it?",
}


def load(name: str) -> Study:
    if name not in STUDIES:
        raise KeyError(name)
    return import_module(f"{__name__}.{name}").STUDY
