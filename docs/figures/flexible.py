"""`+sweep=flexible_options`."""

from docs.figures._style import panels, run, save

cube = run("+sweep=flexible_options")
left, right = panels(2)
left.plot(cube.mortgage_options, 100 * cube.expected_cost, marker="o")
left.set(title="What the borrower pays in all", ylabel="Expected cost (% of principal)")
right.plot(cube.mortgage_options, 1e4 * cube.premium, marker="o")
right.set(title="What the lender must charge", ylabel="Fair premium (bp a year)")
for axes in left, right:
    axes.set(xlabel="Number of options to refinance")
save(left, __file__)
