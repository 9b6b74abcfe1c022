"""`python docs/examples.py` writes the synthetic files in conf/examples."""

from pathlib import Path

import numpy as np

from models.borrower import Behaviour
from models.market.case import MarketCase
from models.rates.one_factor import Hybrid
from models.rates.paths import rate_paths

FOLDER = Path(__file__).parent.parent / "conf" / "examples"
SEED, MONTHS, LOANS = 1, 600, 200
# Fifty years measure κ to about √(2κ/50) = 0.14, so this one stands 3.5 standard errors from zero.
MODEL = Hybrid(r0=0.06, theta=0.045, kappa=0.5, sigma=0.05)
BORROWER = Behaviour(
    "flat", bias=0.006, spread=0.004, attention=0.05, inert=0.25, psa=150, seasonality=0.2
)
FIRST_MONTH, COHORT_LOANS, RECORD_MONTHS = np.datetime64("1975-01"), 5000, 180


def rates() -> np.ndarray:
    return rate_paths(MODEL, SEED, 0, 1, MONTHS - 1)[:, 0].round(5)


def history() -> str:
    dates = (FIRST_MONTH + np.arange(MONTHS)).astype("datetime64[D]")
    rows = [f"{date},{100 * rate:.3f}%" for date, rate in zip(dates, rates(), strict=True)]
    return "\n".join(["Synthetic rates from the hybrid model: not market data", "date,rate", *rows])


def book() -> str:
    # Uniform numbers alone: NumPy may change how it draws from other laws.
    size, level, kind, age, fixed = np.random.default_rng(SEED).random((5, LOANS))
    kinds = ("annuity", "annuity", "annuity", "interest_only", "linear")
    rows = []
    for i in range(LOANS):
        balance, rate = 60_000 * 10 ** size[i], 1.8 + 1.8 * level[i]
        passed = int(108 * age[i])
        left, fixed_left = 360 - passed, (120, 240, 360)[int(3 * fixed[i])] - passed
        rows.append(
            f"L{i + 1:03},{balance:.2f},{rate:.2f}%,{kinds[int(5 * kind[i])]},{left},{fixed_left},"
            f"{passed}"
        )
    header = "id,balance,rate,type,months_left,fixed_months_left,age"
    return "\n".join(["Synthetic loans drawn at random: not a lender's book", header, *rows])


def record() -> str:
    """A cohort each year, for the history's last 15 years. Each loan draws its own fate."""
    offers, draws, rows = rates(), np.random.default_rng(SEED), []
    for start in range(MONTHS - RECORD_MONTHS - 1, MONTHS - 12, 12):
        rate, ages = round(offers[start] * 800) / 800, np.arange(MONTHS - start)
        gaps = rate - offers[start:-1]
        left = BORROWER.turnover_from(start % 12 + 1).staying(ages)
        left[1:] *= BORROWER.waiting(np.where(gaps > 0, gaps, -np.inf))
        alive = (draws.random(COHORT_LOANS) < left[:, None]).sum(axis=1)
        for age in ages[1:]:
            months = FIRST_MONTH + start + 1, FIRST_MONTH + start + age
            counts = f"{alive[age - 1]},{alive[age - 1] - alive[age]}"
            rows.append(f"{months[0]},{months[1]},{100 * rate:.3f}%,{age},{counts}")
    title = "Synthetic prepayments of a modelled borrower: not a lender's record"
    return "\n".join([title, "cohort,month,rate,age,loans,prepaid", *rows])


def curve() -> str:
    """Nelson and Siegel's form, on the last days of the history's last three months."""
    tenors, rows = np.array([1, 2, 3, 5, 7, 10, 15, 20, 30]), []
    for day, level in {"2024-10-31": 2.9, "2024-11-29": 3.0, "2024-12-31": 2.7}.items():
        rates = level + 0.9 * np.expm1(-tenors / 3) / (tenors / 3)
        rows.append(",".join([day, *(f"{rate:.3f}%" for rate in rates)]))
    header = ",".join(["date", *(f"{tenor}Y" for tenor in tenors)])
    return "\n".join(["Synthetic par swap rates: not market data", header, *rows])


def swaptions() -> str:
    case = MarketCase()
    points = np.reshape([quote.volatility for quote in case.quotes], (len(case.expiries), -1))
    header = ",".join(["expiry", *(f"{tenor:g}Y" for tenor in case.tenors)])
    rows = [
        ",".join([f"{expiry:g}Y", *(f"{1e4 * point:.0f}" for point in row)])
        for expiry, row in zip(case.expiries, points, strict=True)
    ]
    return "\n".join(["Synthetic normal volatilities in bp: not market data", header, *rows])


if __name__ == "__main__":
    for make in history, book, record, curve, swaptions:
        file = FOLDER / f"synthetic_{make.__name__}.csv"
        file.write_text(f"{make()}\n", encoding="utf-8", newline="\n")
