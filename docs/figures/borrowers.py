"""`study=portfolio +borrowers=us_agency` for new loans at many rates, while the offer stays put."""

from warnings import filterwarnings

from docs.figures._style import panels, run, save

filterwarnings("ignore", "The key rate durations")  # which are not drawn
cube = run(
    "study=portfolio +borrowers=us_agency behaviour.seasonality=0 rates.sigma=0 "
    "mortgage.offer=5% mortgage.rate=4%..8%/10bp"
)
axes = panels()
for year in 1, 3, 8:
    cpr = cube.cpr.sel(year=year)
    axes.plot(1e4 * (cube.mortgage_rate - 0.05), 100 * cpr, label=f"In year {year} of the loan")
axes.set(title="US agency borrowers, while the rate on offer stays the same", ylim=0)
axes.set(xlabel="Incentive: the loan's rate less the rate on offer (bp)", ylabel="CPR (% a year)")
axes.legend(loc="upper left")
save(axes, __file__)
