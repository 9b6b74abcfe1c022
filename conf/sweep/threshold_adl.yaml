# @package _global_
# Agarwal, Driscoll and Laibson (2013): a smaller loan needs a larger fall. The costs are after tax.
defaults:
  - override /study: threshold
rates:
  sigma: 1.09%
simulation:
  paths: 10000
scenarios:
  1m: {mortgage.balance: 1000000, fees.amount: 9904.8}
  500k: {mortgage.balance: 500000, fees.amount: 5952.4}
  250k: {mortgage.balance: 250000, fees.amount: 3976.2}
  100k: {mortgage.balance: 100000, fees.amount: 2790.5}
