"""The registry. Each name is a module here with a `STUDY`, imported only when it is used."""

from importlib import import_module

from pipeline.study import Study

DEFAULT = "premium"
STUDIES = {
    "premium": "What does a free refinancing cost, and what can the lender lose?",
    "valuation": "What is one mortgage worth, with the borrower's option?",
    "portfolio": "What is my book worth today, and what hedges it?",
    "book": "What can refinancing cost my book, and which loans carry it?",
    "threshold": "Should this borrower refinance now?",
    "flexible": "When should a borrower spend each of several options?",
    "equilibrium": "What do mortgages cost if borrowers refinance optimally?",
    "endogenous": "What do mortgages cost if borrowers wait for a given fall?",
    "market": "What curve and volatility do today's quotes imply?",
    "calibration": "Which rate model fits this history?",
    "prepayment": "Which borrower fits these prepayments?",
    "backtest": "What would this product have earned in the past?",
}


def load(name: str) -> Study:
    if name not in STUDIES:
        raise KeyError(name)
    return import_module(f"{__name__}.{name}").STUDY
