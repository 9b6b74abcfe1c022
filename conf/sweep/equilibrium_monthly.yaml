# @package _global_
# What Pliska leaves open: equilibrium rates for 360 monthly payments, over the cost of refinancing.
defaults:
  - override /study: equilibrium
  - override /rates: hybrid
mortgage:
  years: 30
  payments_per_year: 12
fees:
  cost: 0.5%..5%/50bp
