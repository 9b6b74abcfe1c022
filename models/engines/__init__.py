"""Ways to follow a contract and a borrower through a rate model, for every study.

They take a *deal*: one loan with its fees and its borrower, in a rate model. Its terms reach them
as arrays over months, so a new term needs no new kernel.

    Study        Takes                           Runs on
    premium      all terms, for a new loan       tails on its paths; or grid_pricing over forward
    backtest     the same                        grid_pricing, and the rule along the history
    book         the same, for each loan         tails, and its own search across loans
    portfolio    terms that need no new loan,    market_value over ladder
                 and the flat rule
    valuation    those, or the optimal rule      backward and forward; or as portfolio
    flexible     the penalty                     backward for one factor; or its own lattice
    prepayment   the flat rule's seven traits    its own likelihood

The first three find the optimal rule and the calibrated differential with `backward`. `threshold`,
`equilibrium` and `endogenous` follow their papers' own methods. The loans of `flexible` and
`equilibrium`, and the borrowers of `threshold` and `endogenous`, keep classes of their own.
"""
