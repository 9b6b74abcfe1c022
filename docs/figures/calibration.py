"""`study=calibration rates=vasicek` on its synthetic history, and the paths of the fitted model."""

from docs.figures._style import GREY, fan, panels, run, save
from models.rates.one_factor import Vasicek

cube = run("study=calibration rates=vasicek")
years = (cube.date.dt.year + (cube.date.dt.month - 1) / 12).values
fitted = Vasicek(*(float(cube[name]) for name in ("r0", "theta", "kappa", "sigma")))
axes = panels()
axes.plot(years, 100 * cube.observed_rate, color=GREY, lw=1, label="History")
fan(axes, fitted, 15, years[-1])
axes.set(title="A synthetic history, and the Vasicek model fitted to it", ylim=0)
axes.set(xlabel="Year", ylabel="Rate (%)")
axes.legend(loc="lower left", ncols=4)
save(axes, __file__)
