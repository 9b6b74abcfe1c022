"""`+sweep=endogenous_curve`."""

from docs.figures._style import panels, run, save

SCENARIOS = {
    "one_hurdle": "Borrowers wait for a fall of 100 bp",
    "mixed_pool": "They wait for 70, 100 or 130 bp",
    "treasury": "They watch the Treasury yield",
}
cube = run("+sweep=endogenous_curve")
axes, short_rate = panels(), 100 * cube.short_rate
for scenario, label in SCENARIOS.items():
    axes.plot(short_rate, 100 * cube.mortgage_rate.sel(scenario=scenario), label=label)
axes.plot(short_rate, 100 * cube.no_prepayment_rate.isel(scenario=0), label="They never prepay")
axes.set(xlabel="Short rate (%)", ylabel="Rate of a new loan (%)")
axes.legend()
save(axes, __file__)
