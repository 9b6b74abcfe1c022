# @package _global_
# A lender's rate sheet: the par rate of a 30-year annuity, by fixed period and penalty.
# The curve is made up. Give your own in rates.curve, and your margin in study.spread.
defaults:
  - override /study: valuation
  - override /rates: hull_white
rates:
  curve: [[1, 3.4%], [2, 3.45%], [5, 3.65%], [10, 4%], [30, 4.3%]]
  kappa: 0.03
  sigma: 1%
mortgage:
  type: annuity
  fixed_years: [2, 5, 10, 15, 20, 30]
fees:
  penalty: [0, 1%, 2%, 3%, 5%]
