"""`python docs/examples.py` writes the synthetic rate history and loan book in conf/examples."""

from pathlib import Path

import numpy as np

from models.rates.one_factor import Hybrid
from models.rates.paths import rate_paths

FOLDER = Path(__file__).parent.parent / "conf" / "examples"
SEED, MONTHS, LOANS = 1, 600, 200
# Fifty years measure κ to about √(2κ/50) = 0.14, so this one stands 3.5 standard errors from zero.
MODEL = Hybrid(r0=0.06, theta=0.045, kappa=0.5, sigma=0.05)


def history() -> str:
    rates = rate_paths(MODEL, SEED, 0, 1, MONTHS - 1)[:, 0]
    dates = (np.datetime64("1975-01") + np.arange(MONTHS)).astype("datetime64[D]")
    rows = [f"{date},{100 * rate:.3f}%" for date, rate in zip(dates, rates, strict=True)]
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


if __name__ == "__main__":
    for name, text in {"synthetic_history.csv": history(), "synthetic_book.csv": book()}.items():
        (FOLDER / name).write_text(f"{text}\n", encoding="utf-8", newline="\n")
