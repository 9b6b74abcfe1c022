"""Ways to follow a contract and a borrower through a rate model, for every study."""
