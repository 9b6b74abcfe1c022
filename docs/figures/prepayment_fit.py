"""`study=prepayment performance.until=2019-12`, on Freddie Mac's record and FRED's MORTGAGE30US.

Neither is shipped: `python -m docs.figures.prepayment_fit RECORD HISTORY`.
"""

import sys

from matplotlib.dates import YearLocator

from docs.figures._style import panels, run, save

record, history = sys.argv[1:]
files = f"performance.path={record}", f"history.path={history}"
cube = run("study=prepayment performance.until=2019-12", *files)
by_date, by_gap = panels(2, sharey=True, width_ratios=[2, 1])
for name, label in ("observed", "Observed"), ("fitted", "Fitted until 2019"):
    by_date.plot(cube.date, 100 * cube[f"{name}_cpr"], label=label)
    by_gap.plot(1e4 * cube.gap, 100 * cube[f"{name}_cpr_by_gap"])
later = cube.date.values[cube.after_fit.values == 1]
by_date.axvspan(later[0], later[-1], color="0.92", label="Not seen by the fit")
by_date.set(ylim=0, xlabel="Month of the payment", ylabel="CPR (% a year)")
by_date.xaxis.set_major_locator(YearLocator(4))
by_date.legend(loc="upper left")
by_gap.set(xlabel="Loan's rate less the offer (bp)")
save(by_date, __file__)
