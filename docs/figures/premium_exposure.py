"""Two lines through the base case of `+sweep=premium_exposure`, where 30 bp is charged."""

from docs.figures._style import panels, run, save

JOB = "+sweep=premium_exposure rates.sigma=2.23434554% behaviour.spread=0"
left, right = panels(2, sharey=True)
by_mean, by_bias = run(JOB, "behaviour.bias=0"), run(JOB, "rates.theta=4%")
for axes, cube, x in (
    (left, by_mean, 100 * by_mean.rates_theta),
    (right, by_bias, 1e4 * by_bias.behaviour_bias),
):
    axes.axhline(0, color="0.8", lw=1)
    axes.plot(x, 100 * cube.expected_profit, marker="o", label="Mean of all paths")
    axes.plot(x, -100 * cube.expected_shortfall, marker="o", label="Mean of the worst 5%")
left.set(title="If rates settle elsewhere than at 4%", xlabel="Long-term mean of the rate (%)")
left.set(ylabel="Profit at 30 bp (% of principal)")
right.set(title="If borrowers wait longer", xlabel="Extra fall that borrowers wait for (bp)")
left.legend(loc="lower right")
save(left, __file__)
