"""`study=threshold` for a balance of 250,000, over `fees.amount`, at two volatilities."""

from warnings import filterwarnings

from docs.figures._style import panels, run, save

LINES = {
    "optimal_threshold": "Optimal threshold",
    "adl_threshold": "Closed form (ADL)",
    "break_even_rate": "Break-even rate",
}
filterwarnings("ignore", "A negative threshold")  # which is not drawn
cube = run(
    "study=threshold mortgage.balance=250000 fees.amount=[0,25,100,250..10000/250] "
    "rates.sigma=[0.2%,1.09%] simulation.paths=300"  # none of the lines is simulated
)
row = panels(2, sharey=True)
for axes, sigma in zip(row, cube.rates_sigma.values, strict=True):
    for name, label in LINES.items():
        axes.plot(cube.fees_amount, 100 * cube[name].sel(rates_sigma=sigma), label=label)
    axes.set(title=f"Volatility of {1e4 * sigma:.0f} bp per √year")
    axes.set(xlabel="Cost, on a balance of 250,000", xticks=[0, 5000, 10_000])
    axes.xaxis.set_major_formatter("{x:,.0f}")
row[0].set(ylabel="Refinance a 5% loan under (%)")
row[0].legend(loc="lower left")
save(row[0], __file__)
