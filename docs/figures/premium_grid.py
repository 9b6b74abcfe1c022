"""Draw the README's plot: after `make run`, `python docs/figures/premium_grid.py`."""

from pathlib import Path

import xarray
from matplotlib.figure import Figure

# Okabe and Ito's colours. The markers tell the lines apart without them.
STYLES = {
    "interest_only": ("#D55E00", "o"),
    "annuity": ("#0072B2", "s"),
    "linear": ("#009E73", "^"),
}

cube = xarray.open_zarr("outputs/premium_grid.zarr").sel(fees_penalty=0, behaviour_spread=0)
figure = Figure(figsize=(8, 3), layout="constrained")
left, right = figure.subplots(1, 2)
for kind, (colour, marker) in STYLES.items():
    style = {"color": colour, "marker": marker, "markersize": 5, "label": kind.replace("_", "-")}
    premium = cube.premium.sel(mortgage_type=kind, behaviour_bias=0)
    left.plot(100 * cube.rates_theta, 1e4 * premium, **style)
    shortfall = cube.expected_shortfall.sel(mortgage_type=kind, rates_theta=0.04)
    right.plot(1e4 * cube.behaviour_bias, 100 * shortfall, **style)
left.set(xlabel="Long-term mean of the rate (%)", ylabel="Fair premium (bp a year)")
left.set_title("What free refinancing costs", loc="left", size=11)
right.set(xlabel="Extra fall that borrowers wait for (bp)", ylabel="95% shortfall (% of principal)")
right.set_title("What the lender can lose (mean 4%)", loc="left", size=11)
right.set_xticks(1e4 * cube.behaviour_bias)
for axes in (left, right):
    axes.set_ylim(bottom=0)
    axes.spines[["top", "right"]].set_visible(False)
figure.get_layout_engine().set(wspace=0.06)
left.legend(frameon=False)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
