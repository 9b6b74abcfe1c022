"""The thresholds of `simulation.engine=grid 'behaviour.rule=[ellipse,optimal]'`."""

from docs.figures._style import panels, run, save

cube = run("simulation.engine=grid behaviour.rule=[ellipse,optimal]")
axes = panels()
for rule, name in ("ellipse", "Ellipse"), ("optimal", "Optimal rule"):
    own = cube.sel(behaviour_rule=rule)
    label = f"{name}: a premium of {1e4 * own.premium:.2f} bp"
    axes.plot(cube.month / 12, 100 * own.threshold, "-", label=label)
axes.set(xlim=(0, 30), ylim=(0, 4.2), xlabel="Year", ylabel="Refinance under this market rate (%)")
axes.legend(loc="upper left")
save(axes, __file__)
