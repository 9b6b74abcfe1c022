"""The interest-only loan of `+sweep=valuation_curve`."""

from docs.figures._style import panels, run, save

cube = run("+sweep=valuation_curve mortgage.type=interest_only")
axes = panels()
axes.axhline(100, color="0.8", lw=1)
axes.plot(100 * cube.rates_r0, 100 * cube.value, label="The borrower may repay")
axes.plot(100 * cube.rates_r0, 100 * cube.option_free_value, label="The borrower may not")
axes.set(title=f"An interest-only loan at {cube.mortgage_rate:.0%}")
axes.set(xlabel="Short rate today (%)", ylabel="Value (% of principal)")
axes.legend()
save(axes, __file__)
