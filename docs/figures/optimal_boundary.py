"""Draw the plot of docs/grid.md: `python docs/figures/optimal_boundary.py`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from models.borrower import Behaviour
from models.premium.case import Engine, PremiumCase
from models.premium.pricing import price

figure = Figure(figsize=(7, 3.4), layout="constrained")
axes = figure.subplots()
for name, behaviour in [("Ellipse", Behaviour()), ("Optimal rule", Behaviour(rule="optimal"))]:
    case = PremiumCase(behaviour=behaviour, simulation=Engine(engine="grid"))
    outcome = price(case)
    label = f"{name}: a premium of {outcome.premium.value * 1e4:.2f} bp"
    axes.plot(np.array(case.months) / 12, 100 * outcome.threshold, label=label)
axes.set(xlim=(0, 30), ylim=(0, 4.2), xlabel="Year", ylabel="Refinance under this market rate (%)")
axes.spines[["top", "right"]].set_visible(False)
axes.legend(loc="upper left", frameon=False)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
