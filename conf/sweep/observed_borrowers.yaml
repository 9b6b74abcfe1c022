# @package _global_
# What the papers' borrower is worth as an assumption: the premium beside that of observed borrowers.
# Add +borrowers=fit and your files to compare with your own.
defaults:
  - override /borrowers: us_agency
rates:
  theta: [0%, 2%, 4%, 5.9%]
behaviour:
  seasonality: 0  # a new loan has no calendar
scenarios:
  papers:
    behaviour: {rule: ellipse, attention: 1, bias: 0, spread: 0, inert: 0, psa: 0}
  papers_with_turnover:
    behaviour: {rule: ellipse, attention: 1, bias: 0, spread: 0, inert: 0}
  observed: {}
