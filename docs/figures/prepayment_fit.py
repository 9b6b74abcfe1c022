"""Draw the fit of docs/validation.md: `python docs/figures/prepayment_fit.py RECORD HISTORY`."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import pipeline

record, history = sys.argv[1:]
files = f"performance.path={record}", f"history.path={history}"
cube = pipeline.run(["study=prepayment", *files, "performance.until=2019-12"])

figure = Figure(figsize=(10, 3.4), layout="constrained")
by_date, by_gap = figure.subplots(1, 2, sharey=True, width_ratios=[2, 1])
for name, label, line in ("observed", "Observed", "-"), ("fitted", "Fitted until 2019", "--"):
    by_date.plot(cube.date, 100 * cube[f"{name}_cpr"], line, label=label)
    by_gap.plot(1e4 * cube.gap, 100 * cube[f"{name}_cpr_by_gap"], line)
later = cube.date.values[cube.after_fit.values == 1]
by_date.axvspan(later[0], later[-1], color="0.92", label="Not seen by the fit")
by_date.set(ylim=0, xlabel="Month of the payment", ylabel="CPR (%)")
by_date.legend(loc="upper left", frameon=False)
by_gap.set(xlabel="The loan's rate less the rate on offer (bp)")
for axes in by_date, by_gap:
    axes.spines[["top", "right"]].set_visible(False)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
