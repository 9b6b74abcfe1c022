# @package _global_
# Goncharov (2008), section 5: the mortgage rate over a fast and a slow factor.
defaults:
  - override /study: endogenous
  - override /rates: cir2
study:
  short_rates: 0%..8%/25bp
behaviour:
  hurdle: [50bp, 100bp]
