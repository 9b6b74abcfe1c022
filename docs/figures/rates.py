"""Paths of the one-factor models, as `study=premium` simulates them. No cube holds paths."""

from docs.figures._style import fan, panels, save
from models.rates.one_factor import CIR, HullWhite, Hybrid, RandomWalk, Vasicek

ABSOLUTE = 0.01
ROOT = ABSOLUTE / 0.03**0.5  # the same volatility at today's rate
MODELS = (
    Hybrid(sigma=ROOT),
    Vasicek(sigma=ABSOLUTE),
    CIR(sigma=ROOT),
    RandomWalk(sigma=ABSOLUTE),
    HullWhite(((1, 0.03), (5, 0.04), (20, 0.035)), sigma=ABSOLUTE),
)
row = panels(len(MODELS), sharey=True)
for axes, model in zip(row, MODELS, strict=True):
    axes.axhline(0, color="0.8", lw=1)
    fan(axes, model, 20)
    axes.set(title=model.name, xlabel="Year", xticks=[0, 10, 20])
row[0].set(ylabel="Rate (%)")
figure = row[0].figure
figure.suptitle("Each model with a volatility of 100 bp per √year at the start", size=11)
figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
save(row[0], __file__)
