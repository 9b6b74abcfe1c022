"""The shocks of `study=portfolio study.hedge=swaps_and_swaptions`."""

import numpy as np

from docs.figures._style import panels, run, save

cube = run("study=portfolio study.hedge=swaps_and_swaptions")
axes, rows = panels(), np.arange(cube.sizes["shock"])
for name, label, offset in (
    ("shock_change", "Unhedged", -0.2),
    ("hedged_shock_change", "Hedged", 0.2),
):
    axes.barh(rows + offset, 100 * cube[name] / cube.balance, 0.4, label=label)
axes.axvline(0, color="0.8", lw=1)
axes.set_yticks(rows, [name.replace("_", " ") for name in cube.shock.values])
axes.invert_yaxis()
axes.set(title=f"One loan at {cube.mortgage_rate:.0%}, hedged with swaps and swaptions")
axes.set(xlabel="Change in value (% of the balance)", ylabel="Shock to the curve")
axes.legend()
save(axes, __file__)
