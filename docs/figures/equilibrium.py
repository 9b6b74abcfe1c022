"""`+sweep=equilibrium_example`."""

from docs.figures._style import panels, run, save

cube = run("+sweep=equilibrium_example")
(left, right), short_rate = panels(2), 100 * cube.short_rate
left.plot(short_rate, 100 * cube.mortgage_rate, marker="o", label="With refinancing")
left.plot(short_rate, 100 * cube.hold_to_term_rate, marker="o", label="Held to the term")
left.set(title="Pliska's example", ylabel="Rate of a new loan (%)")
right.bar(short_rate, 1e4 * (cube.mortgage_rate - cube.hold_to_term_rate), 0.5)
right.set(title="What refinancing adds", ylabel="Difference (bp)")
for axes in left, right:
    axes.set(xlabel="Short rate (%)", xticks=short_rate)
left.legend()
save(left, __file__)
