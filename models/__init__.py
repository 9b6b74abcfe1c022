"""The mathematics: numbers and arrays in, numbers and arrays out. Usable alone from a notebook.

Each layer imports only those under it, and no study imports another:

    premium/, book/, …   one folder for each study
    engines/             along paths, backward and forward on a grid, fair fees, tails
    borrower/            the rule, hurdles, attention, turnover, burnout
    contract/            the loan, its fees, its schedule, a tape of loans
    rates/               rate models, paths, grids, curves, swaptions, histories
    numerics/            roots, interpolation, moments, shocks, compiling
    parameters.py, results.py, units.py, simulation.py   how keys and results are declared

A cell comes in as a *case*, a frozen dataclass with a field for each config group, and goes back as
an *outcome*. The part of a key's or a result's meaning before its first comma is its name on an
axis. Bad input raises `InputError`, and only that ends in the exit status 2.
"""
