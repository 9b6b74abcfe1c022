"""A record of prepayments, from a table of cohorts or from loan-months, by the parts of `tape`."""
