"""Two slices of `+sweep=premium_grid`, with no penalty and no spread among borrowers."""

from docs.figures._style import panels, run, save

cube = run("+sweep=premium_grid fees.penalty=0 behaviour.spread=0")
left, right = panels(2)
for kind in "interest_only", "annuity", "linear":
    own = cube.sel(mortgage_type=kind)
    premium, shortfall = own.premium.sel(behaviour_bias=0), own.expected_shortfall
    left.plot(100 * cube.rates_theta, 1e4 * premium, marker="o", label=kind.replace("_", "-"))
    right.plot(1e4 * cube.behaviour_bias, 100 * shortfall.sel(rates_theta=0.04), marker="o")
left.set(title="What free refinancing costs", ylim=0)
left.set(xlabel="Long-term mean of the rate (%)", ylabel="Fair premium (bp a year)")
right.set(title="What the lender can lose (mean 4%)", ylim=0, xticks=1e4 * cube.behaviour_bias)
right.set(xlabel="Extra fall that borrowers wait for (bp)", ylabel="95% shortfall (% of principal)")
left.legend()
save(left, __file__)
