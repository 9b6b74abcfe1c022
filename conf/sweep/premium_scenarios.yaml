# @package _global_
# Caspari (2018), Table 6.1: four views of the long-term mean, for each type of mortgage.
scenarios:
  historic: {rates.theta: 5.9%}
  expected: {rates.theta: 4%}
  negative: {rates.theta: 2%}
  worst: {rates.theta: 0%}
mortgage:
  type: [linear, annuity, interest_only]
