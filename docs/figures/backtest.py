"""`study=backtest fees.premium=30bp`, on its synthetic history."""

from docs.figures._style import panels, run, save

cube = run("study=backtest fees.premium=30bp")
axes = panels()
axes.axhline(0, color="0.8", lw=1)
for is_open, label in (0, "Settled"), (1, "Still open: a projection"):
    own = cube.realised_profit.where(cube.open == is_open)
    axes.plot(cube.vintage, 100 * own, "o" if is_open == 0 else "x", markersize=3, label=label)
axes.set(title="Lifetime profit with a premium of 30 bp, on a synthetic history")
axes.set(xlabel="Start of the loan", ylabel="Profit (% of principal)")
axes.figure.legend(loc="outside lower center", ncols=2)
save(axes, __file__)
